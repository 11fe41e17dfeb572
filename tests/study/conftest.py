"""An algorithm that tests control, installed as any outside package's would be."""

import contextlib
import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

from beeopt.algorithms import registry
from beeopt.study import service, transactions
from beeopt.study.trials import states
from tests.servers import Server
from tests.studies import spec

PLUGIN = str(Path(__file__).parent / "plugin")


class Strings:
    """What pulls the puppet: files, which reach it in a server too."""

    def __init__(self, folder):
        self.folder = folder

    def spec(self, name="s", schedule="async", **changes):
        options = {"folder": str(self.folder)}
        algorithm = {"name": "puppet", "schedule": schedule, "options": options}
        return spec(name, **changes) | {"algorithm": algorithm}

    def pull(self, name):
        (self.folder / name).touch()

    def let_go(self, name):
        (self.folder / name).unlink()

    def told(self):
        """The results that it knew at its latest ask."""
        return [int(id) for id in (self.folder / "told").read_text().split()]

    @contextlib.contextmanager
    def stuck_in(self, call, action):
        """Runs `action` in a thread, and holds it in that call of the algorithm for the block."""
        self.pull(f"hold-{call}")
        with ThreadPoolExecutor(1) as thread:
            future = thread.submit(action)
            try:
                while not (self.folder / f"in-{call}").exists():
                    assert not future.done(), future.result()
                    time.sleep(0.005)
                yield future
                assert not future.done()
            finally:
                self.let_go(f"hold-{call}")


@pytest.fixture
def puppet(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(PLUGIN)
    registry._entries.cache_clear()
    yield Strings(tmp_path)
    registry._entries.cache_clear()


@pytest.fixture
def clock(monkeypatch):
    """What embedded leases run on: it stands still but for changes to `now`."""
    stopped = SimpleNamespace(now=0, time=time.time, monotonic=lambda: stopped.now)
    for module in (service, states, transactions):
        monkeypatch.setattr(module, "time", stopped)
    return stopped


def _server_with_puppet(tmp_path_factory):
    path = os.pathsep.join(filter(None, [PLUGIN, os.environ.get("PYTHONPATH")]))
    running = Server(tmp_path_factory.mktemp("server"), {"PYTHONPATH": path}).start()
    yield running
    running.kill()


@pytest.fixture(scope="session")
def session_server(tmp_path_factory):
    yield from _server_with_puppet(tmp_path_factory)


@pytest.fixture
def server(tmp_path_factory):
    yield from _server_with_puppet(tmp_path_factory)
