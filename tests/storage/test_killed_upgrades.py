"""An owner that dies while it upgrades a file of format 1."""

import contextlib
import itertools
import os
import shutil
import signal
import sys

import pytest

from beeopt.storage import database, migrations
from beeopt.storage.schema import FORMAT_VERSION
from tests.storage.files import dump, sql, unpacked

resource = pytest.importorskip("resource", reason="needs fork and signals")

# The calls into SQLite and the system that can change a file.
WRITES = {"execute", "backup", "mkdir", "fsync", "chmod", "link", "rename", "unlink", "rmdir"}


def own(path):
    database.Database(path, read_only=False).close()


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A file of one study, and its dump before and after an upgrade that nothing disturbs."""
    path = unpacked(1, tmp_path_factory.mktemp("original") / "s.db")
    for table in "trials", "archive", "log", "fingerprints":
        sql(path, f"DELETE FROM {table} WHERE key >> 32 != 2")
    for table in "studies", "tallies", "requests", "checkpoints":
        sql(path, f"DELETE FROM {table} WHERE study != 2")
    sql(path, "VACUUM")
    own(upgraded := shutil.copy(path, path.with_name("upgraded.db")))
    return path, dump(path), dump(upgraded)


def dies(path, arrange, *arguments):
    """Opens the file in a process of its own. Returns the signal that ended it, if one did."""
    if not (child := os.fork()):
        try:
            arrange(*arguments)
            own(path)
            os._exit(0)
        finally:
            os._exit(1)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code <= 0
    return -code


def before(module, name, action):
    function = getattr(module, name)
    setattr(module, name, lambda *arguments: (action(), function(*arguments)))


def kill_at(step):
    steps = itertools.count()

    def watch(frame, event, function):
        if event == "c_call" and function.__name__ in WRITES and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    before(database, "upgrade_in_place", lambda: sys.setprofile(watch))


def kill_amid(name):
    """The system ends a process that writes past a limit, here in the middle of the second page."""
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    before(migrations, name, lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000)))


def format_left(path):
    """As a reader finds it, who leaves all as it is for the next owner."""
    with contextlib.closing(database.Database(path, read_only=True)) as reader:
        return reader.select("PRAGMA user_version")[0][0]


def assert_next_owner_finishes(path, old, new):
    own(path)
    assert sorted(os.listdir(path.parent)) == ["s.db", "s.db.format1.bak", "s.db.lock"]
    assert (dump(f"{path}.format1.bak"), dump(path)) == (old, new)


def test_a_kill_at_any_step_leaves_the_old_file_or_the_new_and_in_the_end_one_copy(
    original, tmp_path
):
    source, old, new = original
    formats = []
    for step in itertools.count():
        (folder := tmp_path / str(step)).mkdir()
        path = shutil.copy(source, folder / "s.db")
        if not dies(path, kill_at, step):
            break
        formats.append(format_left(path))
        assert_next_owner_finishes(path, old, new)
    assert formats == sorted(formats)
    assert formats.count(1) > 20
    assert formats[-1] == FORMAT_VERSION


@pytest.mark.parametrize("name", ["copy_whole", "migrate"], ids=["the copy", "the commit"])
def test_deaths_in_the_middle_of_a_write_pile_nothing_up(original, tmp_path, name):
    source, old, new = original
    path = shutil.copy(source, tmp_path / "s.db")
    for _ in range(3):
        assert dies(path, kill_amid, name) == signal.SIGXFSZ
        assert len(list(tmp_path.glob("s.db.upgrade.part/*"))) == 1
    assert format_left(path) == 1
    assert_next_owner_finishes(path, old, new)
