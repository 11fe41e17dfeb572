"""A forked child neither uses nor harms its parent's database."""

import asyncio
import functools
import multiprocessing
import os
import shutil
import signal
import threading
from concurrent.futures import ProcessPoolExecutor

import pytest

import beeopt
import beeopt.aio
from tests.storage.processes import add, add_results, close, own, python, query, stored
from tests.studies import simulate, spec

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
ADVICE = r"before this process was forked.*beeopt\.connect in each child"


def in_child(function):
    child = multiprocessing.get_context("fork").Process(target=function)
    child.start()
    child.join(30)
    child.kill()
    assert child.exitcode == 0


@pytest.mark.parametrize("in_memory", [False, True])
def test_a_child_is_refused_with_advice_and_the_parent_goes_on(tmp_path, in_memory):
    with beeopt.open(None if in_memory else tmp_path / "s.db") as client:
        add_results(client, 2)
        study = client.study("s")
        (held,) = study.ask(1)
        result = beeopt.Result(held.id, {"f1": 0, "f2": 0})

        def child():
            optimize = functools.partial(study.optimize, simulate)
            tell, create = lambda: study.tell(result), lambda: client.create_study(spec("t"))
            for call in (study.ask, study.archive, client.studies, optimize, tell, create):
                with pytest.raises(beeopt.StorageError, match=ADVICE):
                    call()
            client.close()

        in_child(child)
        study.tell(result)
        assert study.status().completed == 3


def test_so_is_a_child_that_awaits(tmp_path):
    client = asyncio.run(beeopt.aio.open(tmp_path / "s.db"))

    def child():
        with pytest.raises(beeopt.StorageError, match=ADVICE):
            asyncio.run(client.studies())
        asyncio.run(client.close())

    in_child(child)
    asyncio.run(client.close())


def test_children_of_a_busy_owner_can_open_the_file_to_read_but_not_to_own(tmp_path):
    db, stop = tmp_path / "s.db", threading.Event()

    def child(at_least):
        assert stored(db) >= at_least
        with pytest.raises(beeopt.StorageError, match="in use"):
            beeopt.open(db)

    def write():
        while not stop.is_set():
            add_results(client, 1)

    with beeopt.open(db) as client:
        add_results(client, 1)
        (writer := threading.Thread(target=write)).start()
        try:
            for _ in range(10):
                in_child(functools.partial(child, client.study("s").status().completed))
            assert writer.is_alive()
        finally:
            stop.set()
            writer.join()
        told = client.study("s").status().completed
    assert stored(db) == told


ORPHAN = """
import gc, os, sys, beeopt
client = beeopt.open(sys.argv[1])
client.create_study({"name": "t", "benchmark": "zdt1", "algorithm": "nsga2"})
if os.fork():
    os.wait()
print("forked", flush=True)
if input() == "own":
    with beeopt.open(sys.argv[1]) as anew:
        anew.delete_study("t")
        print(anew.study("s").status().completed, flush=True)
        input()
del client
gc.collect()
"""


@pytest.mark.parametrize("then", ["exit", "own"])
def test_an_orphan_keeps_no_lock_and_harms_no_later_owners_log(actor, tmp_path, then):
    db, heir, reader = tmp_path / "s.db", actor(), actor()
    with python(ORPHAN, db) as parent:
        assert parent.stdout.readline() == "forked\n"
        parent.send_signal(signal.SIGKILL)
        parent.wait()
        heir(own, db)
        heir(close)  # which removes the log that the orphan has open
        heir(own, db)
        heir(add, 5)
        heir.kill()
        print(then, file=parent.stdin, flush=True)
        if then == "own":
            assert parent.stdout.readline() == "5\n"
            assert reader(query, db) == 5
            assert os.path.exists(f"{db}-wal")
            print(file=parent.stdin, flush=True)
        assert parent.stdout.read() == ""  # once the orphan has ended
    assert stored(db) == 5


def copy_and_simulate(folder, params):
    shutil.copytree(folder / "case", folder / str(os.getpid()), dirs_exist_ok=True)
    return simulate(params)


def test_a_pool_of_forked_workers_optimizes_and_holds_nothing_afterwards(tmp_path):
    (tmp_path / "case").mkdir()
    db = tmp_path / "case/s.db"
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        with beeopt.open(db) as client:
            study = client.create_study(spec(budget=20))
            study.optimize(functools.partial(copy_and_simulate, tmp_path), 2, executor=pool)
        assert not os.path.exists(f"{db}-wal")
        with beeopt.open(db) as client:
            assert client.study("s").status().completed == 20
