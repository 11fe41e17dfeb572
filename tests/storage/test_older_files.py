"""A file of format 1 in the hands of those who have no need to change it."""

import contextlib
import os
import sqlite3
import tempfile
from pathlib import Path

import pytest
from typer.testing import CliRunner

import beeopt
from beeopt.cli import app
from beeopt.storage import migrations
from beeopt.storage.database import Database
from beeopt.storage.layout import current_tables
from tests.storage.files import contents, dump, sql, unpacked

NAME = "nsga2-async"
NOBODY = 60002


@pytest.fixture
def old(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kept").mkdir()
    path = unpacked(1, tmp_path / "kept/s.db")
    sql(path, "PRAGMA journal_mode = WAL")  # as an owner leaves it
    return path


def cli(line, path, **options):
    words = [*line.split(), "--db", str(path)]
    return CliRunner().invoke(app, words, catch_exceptions=False, **options)


def everything(client):
    study = client.study(NAME)
    return study.status(), list(study.trials()), list(study.trials("queued")), study.archive()


def test_every_table_reads_as_it_will_after_the_upgrade(old):
    sql(old, "UPDATE studies SET spec = json_set(spec, '$.baseline.x', 0.5) WHERE study = 2")
    with contextlib.closing(Database(old, read_only=True)) as reader:
        seen = {table: reader.select(f"SELECT * FROM {table}") for table in current_tables()}
    Database(old, read_only=False).close()
    assert seen == {table: sql(old, f"SELECT * FROM {table}") for table in current_tables()}
    assert sql(old, "SELECT study, baseline FROM tallies WHERE baseline") == [(2, 1)]


def test_commands_that_read_change_nothing_and_say_what_they_will_after_the_upgrade(old):
    lines = [f"status {NAME} --json", f"front {NAME}", f"export {NAME}", f"show {NAME} --trial 3"]
    before = contents(old.parent)
    said = [cli(line, old).stdout for line in lines]
    for line in f"report {NAME} --output r.html", "backup --output all.db":
        assert cli(line, old).exit_code == 0
    cli(f"backup {NAME} --output one.db", old)
    assert contents(old.parent) == before
    assert dump("all.db") == dump(old)
    beeopt.open(old).close()
    assert all(said)
    assert said == [cli(line, old).stdout for line in lines]
    assert said == [cli(line, "one.db").stdout for line in lines]


def look(kept, path, read_only):
    with beeopt.open(path, read_only=read_only) as client:
        return client.study(NAME).status().completed


@pytest.mark.parametrize("read_only", [True, False])
def test_a_user_who_may_not_write_it_reads_it(actor, read_only):
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        path = unpacked(1, Path(folder, "s.db"))
        completed = look({}, path, True)  # also imports what the other user may not read
        before = contents(path.parent)
        assert actor(NOBODY)(look, path, read_only) == completed
        assert {k: v for k, v in contents(path.parent).items() if k != "s.db.lock"} == before


@pytest.mark.parametrize("logged", [False, True])
def test_an_open_reader_follows_an_upgrade_and_the_changes_after_it(old, logged):
    with contextlib.ExitStack() as stack:
        if logged:  # so that the reader keeps its connections
            other = stack.enter_context(contextlib.closing(sqlite3.connect(old)))
            other.executescript("UPDATE studies SET created = created + 1")
        reader = stack.enter_context(beeopt.open(old, read_only=True))
        before = everything(reader)
        owner = stack.enter_context(beeopt.open(old))
        assert everything(reader) == before
        study, best = owner.study(NAME), before[-1].trials[0].id
        study.invalidate(best, "wrong mesh")
        assert reader.study(NAME).trial(best).excluded == "withdrawn"
        assert everything(reader) == everything(owner)
        spec = study.spec.model_dump(mode="json")
        spec["variables"][0]["high"] = 0.5
        study.revise(spec | {"objectives": spec["objectives"][:1]})
        assert reader.study(NAME).status().spec_version == 2
        assert everything(reader) == everything(owner)


def test_an_open_reader_refuses_a_format_from_the_future(old):
    with beeopt.open(old, read_only=True) as reader:
        sql(old, "PRAGMA user_version = 999")
        with pytest.raises(beeopt.StorageError, match="upgrade beeopt"):
            reader.studies()


@pytest.mark.parametrize(
    "line",
    ["pause nobody", f"retry {NAME} --trial 999", "restore kept/s.db", "run other.toml"],
)
def test_a_command_that_is_refused_leaves_the_format_alone(old, line):
    Path("other.toml").write_text(f'name = "{NAME}"\nbenchmark = "zdt1"\nbudget = 5\n')
    before = dump(old)
    with pytest.raises((beeopt.NotFoundError, beeopt.ConflictError)):
        cli(line, old)
    assert dump(old) == before
    assert sorted(os.listdir(old.parent)) == ["s.db", "s.db.lock"]


def test_a_command_upgrades_it_with_its_first_write(old):
    before = dump(old)
    cli(f"pause {NAME}", old)
    assert dump(f"{old}.format1.bak") == before
    assert sql(old, "SELECT sum(paused), max(version) FROM tallies") == [(1, 1)]


def test_without_room_for_the_copy_it_is_not_upgraded(old, monkeypatch):
    def fill_the_disk(db, copy):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(migrations, "copy_whole", fill_the_disk)
    before = dump(old)
    with pytest.raises(beeopt.StorageError, match=r"not be upgraded.*disk is full.*unchanged"):
        beeopt.open(old)
    assert dump(old) == before
    assert sorted(os.listdir(old.parent)) == ["s.db", "s.db.lock"]
