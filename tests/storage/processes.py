"""Other processes around a database."""

import multiprocessing
import os
import signal
import sqlite3
import subprocess
import sys
import traceback

import beeopt


class Actor:
    """A process that calls the functions it is sent, each with a dict that it keeps.

    Make it before the test opens a database, so that it inherits none.
    """

    def __init__(self, user=None):
        self._pipe, theirs = multiprocessing.Pipe()
        self.pid = os.fork()
        if not self.pid:
            try:
                self._pipe.close()
                if user:
                    os.setgroups([])
                    os.setgid(user)
                    os.setuid(user)
                _obey(theirs)
            finally:
                os._exit(1)
        theirs.close()

    def __call__(self, function, *arguments):
        self._pipe.send((function, arguments))
        value = self._pipe.recv()
        if isinstance(value, Exception):
            raise value
        return value

    def kill(self):
        if self.pid:
            os.kill(self.pid, signal.SIGKILL)
            os.waitpid(self.pid, 0)
            self._pipe.close()
            self.pid = None


def _obey(pipe):
    kept = {}
    while True:
        function, arguments = pipe.recv()
        try:
            pipe.send(function(kept, *arguments))
        except Exception as error:
            error.add_note(traceback.format_exc())
            pipe.send(error)


def python(code, *arguments):
    """Starts an interpreter, which unlike an actor ends as programs do."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def own(kept, path):
    kept["client"] = beeopt.open(path)


def watch(kept, path):
    kept["client"] = beeopt.open(path, read_only=True)


def close(kept):
    kept.pop("client").close()


def add(kept, count):
    add_results(kept["client"], count)


def seen(kept):
    return kept["client"].study("s").status().completed


def glance(kept, path):
    return stored(path)


def query(kept, path, options=""):
    """As any other program would read it."""
    db = sqlite3.connect(f"{path.as_uri()}?{options}", uri=True)
    try:
        return db.execute("SELECT count(*) FROM trials WHERE state = 'completed'").fetchone()[0]
    finally:
        db.close()


def add_results(client, count):
    study = client.create_study({"name": "s", "benchmark": "zdt1", "algorithm": "nsga2", "seed": 1})
    for _ in range(count):
        (candidate,) = study.ask(1)
        (receipt,) = study.tell(beeopt.Result(candidate.id, {"f1": candidate.id, "f2": 1}))
        assert receipt.status == "accepted"


def stored(path):
    with beeopt.open(path, read_only=True) as client:
        return len(list(client.study("s").trials("completed")))
