"""A real server on a machine that fails. tests/study/test_rebuilding.py has damaged checkpoints
and algorithms that raise."""

import contextlib
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import beeopt
from tests.servers import Server
from tests.studies import advance, results, spec

JUMPING_CLOCK = """
import pathlib, time
real, offset = time.time, pathlib.Path(__file__).with_name("offset")
time.time = lambda: real() + float(offset.read_text())
"""


@contextlib.contextmanager
def full_disk(server, room=0):
    """The system refuses the server any write that would make its write-ahead log longer."""
    if not hasattr(psutil.Process, "rlimit"):
        pytest.skip("this system cannot limit another process's files")
    process = psutil.Process(server.process.pid)
    before = process.rlimit(psutil.RLIMIT_FSIZE)
    size = server.db.with_name("studies.db-wal").stat().st_size
    process.rlimit(psutil.RLIMIT_FSIZE, (size + room, before[1]))
    yield
    process.rlimit(psutil.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("room", [0, 6000])
def test_on_a_full_disk_nothing_is_half_done_and_work_goes_on_later(server, room):
    with beeopt.connect(server.address, retry_seconds=0) as client, beeopt.open() as other:
        study, twin = client.create_study(spec()), other.create_study(spec())
        assert advance(study, 5) == advance(twin, 5)
        told, _ = results(study.ask(50)), twin.ask(50)
        before = study.status(), list(study.trials()), study.archive()
        with full_disk(server, room):
            for call in (
                lambda: study.tell(told),
                lambda: study.ask(50),
                lambda: study.add([{"params": {"x": 0, "y": 0}, "values": {"a": 0, "b": 0}}]),
                lambda: client.create_study(spec("another")),
            ):
                with pytest.raises(beeopt.StorageError, match="free"):
                    call()
            assert (study.status(), list(study.trials()), study.archive()) == before
        assert study.tell(told) == twin.tell(told)
        assert advance(study, 5) == advance(twin, 5)
        server.kill()
        with beeopt.connect(server.start().address) as again:
            assert advance(again.study("s"), 5) == advance(twin, 5)
            assert len(again.studies()) == 1
    assert "Tell failed" in server.log()
    assert "rebuilt" not in server.log()


def test_a_worker_keeps_its_result_until_there_is_room(server):
    with beeopt.connect(server.address) as client, ThreadPoolExecutor(1) as thread:
        study = client.create_study(spec())
        told = results(study.ask())
        with full_disk(server):
            receipts = thread.submit(study.tell, told)
            while server.log().count("Tell failed") < 2:
                time.sleep(0.02)
        assert receipts.result()[0].status == "accepted"


@pytest.fixture
def database(tmp_path):
    with beeopt.open(tmp_path / "studies.db") as client:
        advance(client.create_study(spec()), 4, 500)
    return tmp_path / "studies.db"


@pytest.mark.parametrize("share", [0.001, 0.5, 0.99])
def test_a_truncated_database_is_refused_and_left_as_it_is(database, share):
    whole = database.read_bytes()
    database.write_bytes(cut := whole[: int(share * len(whole))])
    command = [sys.executable, "-m", "beeopt", "serve", "--db", database, "--port", "0"]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert ran.returncode == 1
    [line] = ran.stderr.splitlines()
    assert "restore it from a backup" in line
    assert database.read_bytes() == cut


def test_a_database_that_lacks_only_part_of_its_last_page_is_refused(database):
    database.write_bytes(database.read_bytes()[:-100])
    with pytest.raises(beeopt.StorageError, match="cut short"):
        beeopt.open(database)


def test_a_zeroed_page_is_named_as_damage(database):
    with contextlib.closing(sqlite3.connect(database)) as db:
        [(page,)] = db.execute("SELECT rootpage FROM sqlite_master WHERE name = 'trials'")
        [(size,)] = db.execute("PRAGMA page_size")
    with database.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(bytes(size))
    with beeopt.open(database) as client:
        for call in (client.study("s").archive, client.study("s").ask):
            with pytest.raises(beeopt.StorageError, match="restore it from a backup"):
                call()


def test_a_clock_that_jumps_neither_ends_nor_prolongs_a_lease(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(JUMPING_CLOCK)
    offset, year = tmp_path / "offset", 365 * 86400
    offset.write_text("0")
    server = Server(tmp_path, {"PYTHONPATH": str(tmp_path)}).start()
    try:
        with beeopt.connect(server.address) as client:
            study = client.create_study(spec(budget=2))
            held = study.ask(lease_seconds=600)
            offset.write_text(str(year))
            assert [candidate.id for candidate in study.ask(lease_seconds=0.2)] == [2]
            offset.write_text(str(-year))
            [again] = client.study("s").ask(2, timeout=30)
            assert (again.id, again.attempt) == (2, 2)
            study.tell(results([*held, again]))
            [attempt] = next(study.trials()).attempts
            assert attempt.ended == pytest.approx(attempt.started - year, abs=100)
            assert study.finished
    finally:
        server.kill()
