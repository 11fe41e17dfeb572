"""Readers beside owners who come and go, as other users, and through links."""

import contextlib
import os
import shutil
import tempfile
import threading
from pathlib import Path

import pytest
from typer.testing import CliRunner

import beeopt
from beeopt.cli import app
from beeopt.storage.database import Database
from tests.storage.processes import (
    add,
    add_results,
    close,
    glance,
    own,
    query,
    seen,
    stored,
    watch,
)

OWNER, READER = 60001, 60002
ANYONE_WRITES, STICKY, OWNER_WRITES = 0o777, 0o1777, 0o755


@pytest.fixture
def db():
    """In a folder that, unlike pytest's, other users can reach."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, ANYONE_WRITES)
        yield Path(folder, "s.db")


def session(owner, db, count):
    owner(own, db)
    owner(add, count)
    owner(close)


@pytest.mark.parametrize("mode", [ANYONE_WRITES, STICKY, OWNER_WRITES], ids=oct)
def test_another_users_reader_leaves_nothing_and_follows_each_owner(actor, db, mode):
    owner, reader = actor(OWNER), actor(READER)
    os.chown(db.parent, OWNER if mode == OWNER_WRITES else 0, -1)
    db.parent.chmod(mode)
    session(owner, db, 1)
    reader(watch, db)
    assert reader(seen) == 1
    assert sorted(os.listdir(db.parent)) == ["s.db", "s.db.lock"]
    session(owner, db, 40)
    assert reader(seen) == reader(glance, db) == 41
    owner(own, db)
    owner(add, 1)
    assert reader(seen) == 42
    owner.kill()
    reader(close)
    assert reader(glance, db) == 42
    os.remove(f"{db}-shm")
    assert reader(glance, db) == 42
    assert {path.stat().st_uid for path in db.parent.iterdir()} == {OWNER}


def test_a_user_who_opens_a_file_without_the_right_to_write_it_only_reads(actor, db):
    owner, reader = actor(OWNER), actor(READER)
    session(owner, db, 1)
    reader(own, db)
    assert reader(seen) == 1
    with pytest.raises(beeopt.StorageError, match=r"read-only.*can be written"):
        reader(add, 1)
    reader.kill()
    assert sorted(os.listdir(db.parent)) == ["s.db", "s.db.lock"]


def test_another_users_reader_waits_for_the_owner_to_mend_the_index(actor, db):
    owner, reader = actor(OWNER), actor(READER)
    owner(own, db)
    owner(add, 2)
    with open(f"{db}-shm", "r+b") as index:
        index.write(bytes(48))  # the first of its header's two copies
    (later := threading.Timer(0.2, owner, [seen])).start()
    assert reader(glance, db) == 2
    later.join()


def test_an_owner_clears_what_another_users_program_left(actor, db):
    owner, reader = actor(OWNER), actor(READER)
    session(owner, db, 1)
    assert reader(query, db, "mode=ro") == 1
    db.parent.chmod(STICKY)
    with pytest.raises(beeopt.StorageError, match=r"another user's program left.*-wal.*remove"):
        owner(own, db)
    db.parent.chmod(ANYONE_WRITES)
    session(owner, db, 1)
    assert stored(db) == 2


def test_users_who_share_a_file_take_turns_and_keep_each_others_results(actor, db):
    first, second, third = actor(OWNER), actor(READER), actor(READER)
    first(own, db)
    first(add, 3)
    db.chmod(0o666)
    with pytest.raises(beeopt.StorageError, match="in use"):
        second(own, db)
    first.kill()
    second(own, db)
    second(add, 1)
    with pytest.raises(beeopt.StorageError, match="in use"):
        third(own, db)
    second.kill()
    assert stored(db) == 4


def test_a_read_is_made_again_if_an_owner_comes_amid_it(actor, db):
    owner, counts = actor(), []
    session(owner, db, 1)

    def count(connection):
        counts.append(connection.execute("SELECT count(*) FROM trials").fetchone()[0])
        if len(counts) == 1:
            session(owner, db, 2)
        return counts[-1]

    with contextlib.closing(Database(db, read_only=True)) as database:
        assert database.read(count) == 3


def test_a_reader_of_a_backup_does_not_keep_out_an_owner(db):
    with beeopt.open(db) as client:
        add_results(client, 1)
    backup = db.with_name("backup.db")
    cli("backup", "--db", db, "--output", backup)
    with beeopt.open(backup, read_only=True) as reader, beeopt.open(backup) as client:
        add_results(client, 1)
        assert reader.study("s").status().completed == 2


def cli(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


def test_a_link_is_its_target_for_every_command(tmp_path, db, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("link.db").symlink_to(db)
    Path("new.db").symlink_to(db.with_name("restored.db"))
    with beeopt.open("link.db") as client:
        add_results(client, 3)
        assert '"completed": 3' in cli("status", "--db", "~/link.db", "--json")
        cli("backup", "--db", "link.db", "--output", db.with_name("backup.db"))
        with pytest.raises(beeopt.StorageError, match="in use"):
            cli("restore", db.with_name("backup.db"), "--db", "link.db")
        cli("restore", "link.db", "--db", "new.db")
    assert stored(db.with_name("backup.db")) == stored(db.with_name("restored.db")) == 3
    assert sorted(os.listdir()) == ["link.db", "new.db"]


def test_a_link_in_an_open_folder_reads_a_file_in_a_closed_one(actor, db):
    reader, closed = actor(READER), db.with_name("closed")
    closed.mkdir(OWNER_WRITES)
    with beeopt.open(db) as client:
        add_results(client, 1)
    db.symlink_to(shutil.move(db, closed))
    assert reader(glance, db) == 1


@pytest.mark.parametrize(
    ("target", "message"), [("link.db", "symbolic links"), ("gone/s.db", "folder of .*gone")]
)
def test_a_link_that_leads_nowhere_is_explained(tmp_path, target, message):
    (tmp_path / "link.db").symlink_to(target)
    with pytest.raises(beeopt.StorageError, match=message):
        beeopt.open(tmp_path / "link.db")
    assert os.listdir(tmp_path) == ["link.db"]
