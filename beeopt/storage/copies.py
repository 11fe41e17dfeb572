"""Database files that appear whole and checked, or not at all, and replace nothing."""

import contextlib
import os
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path

from beeopt.errors import StorageError
from beeopt.storage.handles import Handle
from beeopt.storage.side_files import SUFFIXES


def copy_whole(db: sqlite3.Connection, copy: sqlite3.Connection) -> None:
    """The copy is of one moment. It is a single read, which in WAL mode holds up no writer, and
    which no write makes start again."""
    db.backup(copy)  # not VACUUM INTO, which the SQLite 3.26 of Red Hat 8 lacks
    copy.execute("PRAGMA journal_mode = DELETE")  # so that reading it leaves no files beside it


@contextlib.contextmanager
def new_copy(source: Path, output: Path) -> Iterator[Path]:
    """A path to write a database at. It then becomes `output`, with the source's permissions."""
    with _explained(source, output):
        _check_free(output)
        with tempfile.TemporaryDirectory(".part", ".beeopt-", output.parent) as folder:
            draft = Path(folder, "draft").absolute()
            yield draft
            _check_sound(draft, source)
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            with contextlib.suppress(OSError):  # some file systems have no permissions
                draft.chmod(source.stat().st_mode & 0o666 | 0o600)
            _publish(draft, output)


@contextlib.contextmanager
def drafting(draft: Path, source: Path, output: Path) -> Iterator[sqlite3.Connection]:
    """A connection to the draft of a `new_copy`, without what an earlier attempt wrote there."""
    with _explained(source, output):
        with Handle(draft, writable=True) as handle:
            handle.check_lockable(output)
            draft.unlink(missing_ok=True)
        with contextlib.closing(sqlite3.connect(draft)) as copy:
            yield copy


@contextlib.contextmanager
def _explained(source: Path, output: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(f"cannot write {output}: {error.strerror}") from None
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_CORRUPT:
            raise _damaged(source, error) from None
        raise StorageError(
            f"cannot copy {source} to {output}: {error}; check the disk and its free space"
        ) from None


def _check_free(output: Path) -> None:
    if output.is_dir():
        raise StorageError(f"{output} is a folder; give the path of a file")
    if os.path.lexists(output):
        raise StorageError(f"{output} exists already; choose another name, or remove it first")
    if not output.parent.is_dir():
        raise StorageError(f"the folder of {output} does not exist; create it first")
    if output.name.lower().endswith(SUFFIXES):
        raise StorageError(f"{output} is named like a database's working file; choose another name")
    for log in (f"{output}-wal", f"{output}-journal"):
        if os.path.lexists(log):  # SQLite would apply it to the copy
            raise StorageError(f"{log} belongs to another database; choose another name")


def _check_sound(draft: Path, source: Path) -> None:
    with contextlib.closing(sqlite3.connect(draft)) as db:
        db.execute("PRAGMA trusted_schema = OFF")
        (verdict,) = db.execute("PRAGMA integrity_check(1)").fetchone()
    if verdict != "ok":
        raise _damaged(source, verdict)


def _damaged(source: Path, how: object) -> StorageError:
    return StorageError(f"{source} is damaged ({how!s:.200}); use an earlier backup")


def _publish(draft: Path, output: Path) -> None:
    try:
        os.link(draft, output)  # unlike a rename, it fails if the name has been taken meanwhile
    except OSError:
        _check_free(output)
        draft.rename(output)  # on a file system without hard links
    with contextlib.suppress(OSError):  # not every system can sync a folder
        folder = os.open(output.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
