"""A database keeps its one owner and its results, whatever else is done to its files."""

import errno
import gc
import os
import shutil
import sqlite3
from pathlib import PurePosixPath, PureWindowsPath

import psutil
import pytest

import beeopt
from beeopt.storage.connections import uri_of
from beeopt.storage.transfer import back_up
from tests.storage.processes import (
    add,
    add_results,
    close,
    glance,
    own,
    python,
    query,
    seen,
    stored,
    watch,
)

fcntl = pytest.importorskip("fcntl")


@pytest.fixture
def db(tmp_path):
    (tmp_path / "case").mkdir()
    return tmp_path / "case/s.db"


def copy_folder(kept, db):
    shutil.copytree(db.parent, db.parent.with_name("copy"), dirs_exist_ok=True)


def lock_as_format_1_did(kept, db):
    kept["lock"] = sqlite3.connect(f"{db}.lock", timeout=0, isolation_level=None)
    kept["lock"].execute("PRAGMA journal_mode = OFF")
    kept["lock"].execute("BEGIN EXCLUSIVE")


def test_results_outlast_copies_by_the_owner_and_readers_who_come_and_go(actor, db):
    owner, other = actor(), actor()
    owner(own, db)
    for told in (4, 8, 12):
        owner(add, 2)
        owner(copy_folder, db)
        assert other(query, db) == other(glance, db) == told - 2
        owner(add, 2)
    owner.kill()
    assert stored(db) == 12


def test_a_second_owner_is_refused_after_a_copy(actor, db):
    owner, other = actor(), actor()
    owner(own, db)
    owner(copy_folder, db)
    for each in (other, owner):
        with pytest.raises(beeopt.StorageError, match="in use"):
            each(own, db)
    with pytest.raises(sqlite3.OperationalError, match="locked"):
        other(lock_as_format_1_did, db)


def test_an_owner_of_the_first_release_is_respected(actor, db):
    actor()(lock_as_format_1_did, db)
    with pytest.raises(beeopt.StorageError, match="in use"):
        beeopt.open(db)


def test_a_reader_that_copies_the_folder_still_follows_later_owners(actor, db):
    owner, reader = actor(), actor()
    for told in (2, 4, 6):
        owner(own, db)
        owner(add, 2)
        if told == 2:
            reader(watch, db)
        assert reader(seen) == told
        reader(copy_folder, db)
        owner(close)


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_second_name_lets_in_no_second_owner(db, tmp_path, link):
    beeopt.open(db).close()
    link(db, tmp_path / "other.db")
    with beeopt.open(db), pytest.raises(beeopt.StorageError, match="in use"):
        beeopt.open(tmp_path / "other.db")


def test_removing_the_lock_file_lets_in_no_second_owner(db):
    with beeopt.open(db):
        os.remove(f"{db}.lock")
        with pytest.raises(beeopt.StorageError, match="in use"):
            beeopt.open(db)


def test_no_result_is_acknowledged_into_a_log_that_was_removed(db):
    with beeopt.open(db) as client:
        add_results(client, 2)
        os.remove(f"{db}-wal")
        with pytest.raises(beeopt.StorageError, match=r"s\.db-wal was removed"):
            add_results(client, 1)
    assert stored(db) == 2


def test_a_client_that_is_never_closed_leaves_one_whole_file(db):
    add_results(beeopt.open(db), 1)
    gc.collect()
    assert sorted(os.listdir(db.parent)) == ["s.db", "s.db.lock"]
    code = "import sys, beeopt; client = beeopt.open(sys.argv[1]); client.delete_study('s')"
    with python(code, db) as program:
        assert program.wait() == 0
    assert sorted(os.listdir(db.parent)) == ["s.db", "s.db.lock"]


def test_closing_a_client_leaves_the_programs_own_connection_its_locks(actor, db):
    other = actor()
    with beeopt.open(db) as client:
        add_results(client, 1)
        mine = sqlite3.connect(db)
        mine.execute("SELECT * FROM trials").fetchall()
    assert other(query, db) == 1
    assert os.path.exists(f"{db}-wal")  # which the last to leave would remove
    mine.close()


def test_readers_that_come_and_go_use_up_no_descriptors(db):
    with beeopt.open(db) as client:
        add_results(client, 1)
        counts = [stored(db) and psutil.Process().num_fds() for _ in range(20)]
    assert counts[-1] <= counts[1]


def failing(code):
    def fail(*arguments):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_named_and_can_still_be_read(db, monkeypatch, code):
    with beeopt.open(db) as client:
        add_results(client, 1)
    monkeypatch.setattr(fcntl, "fcntl", failing(code))
    monkeypatch.setattr(fcntl, "lockf", failing(code))
    with pytest.raises(beeopt.StorageError, match=r"does not support file locks.*local disk"):
        beeopt.open(db)
    with pytest.raises(beeopt.StorageError, match=r"copy\.db does not support file locks"):
        back_up(db, db.with_name("copy.db"))
    assert stored(db) == 1


def test_with_only_the_locks_of_sqlite_there_is_still_one_owner(actor, db, monkeypatch):
    other = actor()
    monkeypatch.setattr(fcntl, "fcntl", failing(errno.EINVAL))
    with beeopt.open(db) as client:
        add_results(client, 2)
        with pytest.raises(beeopt.StorageError, match="in use"):
            beeopt.open(db)
        assert stored(db) == other(query, db) == 2
        with pytest.raises(beeopt.StorageError, match="in use"):
            other(own, db)
        add_results(client, 1)
    other(own, db)
    assert other(seen) == 3


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\host\share\a b.db"), "file:////host/share/a%20b.db"),
        (PureWindowsPath(r"\\?\UNC\host\share\s.db"), "file:////host/share/s.db"),
        (PureWindowsPath(r"\\?\C:\runs\s.db"), "file:///C:/runs/s.db"),
        (PureWindowsPath(r"C:\runs\s.db"), "file:///C:/runs/s.db"),
        (PurePosixPath("/runs/s?.db"), "file:///runs/s%3F.db"),
    ],
)
def test_a_uri_names_no_host(path, uri):
    assert uri_of(path) == uri


def test_sqlite_opens_the_uri_of_a_share(db):
    share = PureWindowsPath(f"/{db}")  # two slashes, which POSIX reads as one
    sqlite3.connect(uri_of(share), uri=True).close()
    assert db.exists()
