"""Upgrades, by steps made up for a format that does not exist."""

import pytest

import beeopt
from beeopt.storage import migrations, schema
from beeopt.storage.transfer import back_up
from beeopt.study.restoring import restore_studies
from tests.storage.files import dump, sql
from tests.studies import advance, spec

NOW = schema.FORMAT_VERSION


def add_notes(db):
    db.execute("ALTER TABLE studies ADD COLUMN note TEXT")
    db.execute("UPDATE studies SET note = 'about ' || name")


@pytest.fixture
def old(tmp_path, monkeypatch):
    """A database that has just become one format too old."""
    with beeopt.open(tmp_path / "s.db") as client:
        advance(client.create_study(spec()), 3)
    tables = schema.TABLES + "ALTER TABLE studies ADD COLUMN note TEXT;"
    monkeypatch.setattr(schema, "TABLES", tables)
    monkeypatch.setattr(schema, "FORMAT_VERSION", NOW + 1)
    monkeypatch.setitem(migrations.STEPS, NOW, add_notes)
    return tmp_path / "s.db"


def test_the_owner_upgrades_once_after_a_copy_and_the_study_goes_on(old, caplog):
    before = dump(old)
    beeopt.open(old).close()
    with beeopt.open(old) as client, beeopt.open() as memory:
        assert advance(client.study("s"), 2) == advance(memory.create_study(spec()), 5)[12:]
    assert sql(old, "SELECT note, user_version FROM studies, pragma_user_version") == [
        ("about s", NOW + 1)
    ]
    [safety] = old.parent.glob("*.bak")
    assert dump(safety) == before
    assert str(safety) in caplog.text


def test_an_earlier_safety_copy_is_kept(old):
    (earlier := old.with_name(f"s.db.format{NOW}.bak")).write_text("earlier")
    before = dump(old)
    beeopt.open(old).close()
    assert earlier.read_text() == "earlier"
    assert dump(old.with_name(f"s.db.format{NOW}-2.bak")) == before


def fails_half_way(db):
    db.execute("DELETE FROM trials")
    db.execute("UPDATE nothing SET x = 1")


@pytest.mark.parametrize("step", [fails_half_way, lambda db: db.executescript("DROP TABLE log;")])
def test_a_failing_step_undoes_itself_and_the_steps_before(old, monkeypatch, step):
    before = dump(old)
    with monkeypatch.context() as patch:
        patch.setattr(schema, "FORMAT_VERSION", NOW + 2)
        patch.setitem(migrations.STEPS, NOW + 1, step)
        with pytest.raises(beeopt.StorageError, match=r"could not be upgraded.*It is unchanged"):
            beeopt.open(old)
    assert dump(old) == before
    assert not list(old.parent.glob("*.bak"))
    beeopt.open(old).close()  # the lock is free


def test_reading_backing_up_and_restoring_leave_an_old_file_as_it_is(old, tmp_path):
    before = dump(old)
    with beeopt.open(old, read_only=True) as client:
        assert client.study("s").status().completed == 12
    back_up(old, tmp_path / "copy.db")
    restore_studies(old, tmp_path / "new.db")
    assert dump(old) == dump(tmp_path / "copy.db") == before
    assert sql(tmp_path / "new.db", "SELECT note FROM studies") == [("about s",)]
