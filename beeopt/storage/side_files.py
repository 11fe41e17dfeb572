"""The files beside a database: its log, the log's index, and its owner's lock."""

import contextlib
import os
import shutil
import tempfile
from pathlib import Path

from beeopt.errors import StorageError
from beeopt.storage import schema
from beeopt.storage.handles import EXCLUSIVE, Handle, is_held

LOG, INDEX, LOCK = "-wal", "-shm", ".lock"
SUFFIXES = (LOG, INDEX, "-journal", LOCK)


def beside(file: Path, suffix: str) -> Path:
    """`file` is a real path: SQLite follows links before it names these."""
    return Path(f"{file}{suffix}")


def may(path: Path, mode: int) -> bool:
    return os.access(path, mode, effective_ids=os.access in os.supports_effective_ids)


def is_logged(file: Path) -> bool:
    """Whether the log may hold what the file itself lacks."""
    try:
        return beside(file, LOG).stat().st_size > 0
    except FileNotFoundError:
        return False


def is_working_file(path: Path) -> bool:
    """Whether it is a database that has had an owner, or one of the files beside that."""
    real = Path(os.path.realpath(path))
    stems = [Path(str(real).removesuffix(end)) for end in SUFFIXES if real.name.endswith(end)]
    return any(is_held(file) or _had_owner(file) for file in (real, *stems))


def reclaim(file: Path, handle: Handle) -> None:
    """Replaces a log and an index that another user's program left, which SQLite could not write.
    For the owner before it connects, with its writable `handle` on the file."""
    sides = beside(file, INDEX), beside(file, LOG)
    if not (foreign := [side for side in sides if side.exists() and not may(side, os.W_OK)]):
        return
    names = " and ".join(map(str, foreign))
    problem = f"{file} cannot be written, since another user's program left {names}"
    if not handle.lock(EXCLUSIVE):
        raise StorageError(f"{problem} and may still be reading; close that program first")
    try:
        for side in foreign:
            if side == beside(file, LOG) and is_logged(file):
                _make_own(side)
            else:
                side.unlink()
    except OSError as error:
        remedy = "make them writable for you" if is_logged(file) else "remove them"
        raise StorageError(f"{problem} ({error.strerror}); ask that user to {remedy}") from None
    finally:
        handle.unlock(EXCLUSIVE)


def _make_own(log: Path) -> None:
    with tempfile.TemporaryDirectory(".part", ".beeopt-", log.parent) as folder:
        draft = Path(shutil.copyfile(log, Path(folder, "draft")))
        with draft.open("r+b") as copy:
            os.fsync(copy.fileno())
        draft.chmod(log.stat().st_mode & 0o666 | 0o600)
        draft.replace(log)


def _had_owner(file: Path) -> bool:
    if not os.path.exists(beside(file, LOCK)):
        return False
    application = application_of(file)
    # A new database has its mark in the log alone.
    return application == schema.APPLICATION_ID or (application == 0 and is_logged(file))


def application_of(path: Path) -> int | None:
    """The mark in the header of an SQLite file."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(72)
            if head.startswith(b"SQLite"):
                return int.from_bytes(head[68:])
    return None
