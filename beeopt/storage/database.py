"""One SQLite file: its owner, its format, and transactions on it."""

import contextlib
import functools
import logging
import os
import sqlite3
import threading
from collections.abc import Iterator
from pathlib import Path

from beeopt.errors import BeeoptError, StorageError
from beeopt.storage import schema
from beeopt.storage.layout import create_tables
from beeopt.storage.lock import FileLock, try_lock
from beeopt.storage.migrations import upgrade_in_place
from beeopt.storage.mounts import network_file_system

log = logging.getLogger("beeopt")

_REMEDIES = {
    sqlite3.SQLITE_FULL: "free some space and try again",
    sqlite3.SQLITE_IOERR: "check the disk and its free space",
    sqlite3.SQLITE_CORRUPT: "the file is damaged or cut short: restore it from a backup",
    sqlite3.SQLITE_CANTOPEN: "check that the file and its folder can be read and written",
    sqlite3.SQLITE_READONLY: "check that the file and its folder can be written",
    sqlite3.SQLITE_BUSY: "another program is writing to it",
}


class Database:
    """Writes take turns on one connection. Reads have their own, and so hold up no write."""

    def __init__(
        self, path: str | os.PathLike[str] | None, read_only: bool, *, allow_older: bool = False
    ) -> None:
        """The owner upgrades a file of an older format. A reader cannot, and refuses it unless
        `allow_older` says that it will only be copied."""
        self.path = None if path is None else Path(path).expanduser()
        self.read_only = read_only
        self.name = "the database in memory" if path is None else str(self.path)
        self._uri = self.path.resolve().as_uri() if self.path else "file::memory:"
        self._reader_options = "?mode=ro"
        self._refuses_older = read_only and not allow_older
        self._readers: list[sqlite3.Connection] = []
        self._writer: sqlite3.Connection | None = None
        self._turn = threading.Lock()
        self._owner: FileLock | None = None
        self._closed = False
        try:
            with self._explained():
                self._open()
        except BaseException:
            self.close()
            raise
        if self.path and not allow_older and (kind := network_file_system(self.path)):
            log.warning(
                "%s is on a network file system (%s), where use from a second host can damage "
                "it. Keep it on a local disk, and let other hosts connect to `beeopt serve`.",
                self.name,
                kind,
            )

    @contextlib.contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """One transaction, which is on disk when the block ends."""
        self.check_writable()
        with self._turn, self._explained():
            self.check_open()
            assert self._writer
            try:
                self._writer.execute("BEGIN IMMEDIATE")
                yield self._writer
                self._writer.execute("COMMIT")
            finally:
                if self._writer.in_transaction:
                    self._writer.execute("ROLLBACK")

    @contextlib.contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """A connection on which each statement sees the latest commit."""
        self.check_open()
        with self._explained():
            if self.path is None:
                assert self._writer
                with self._turn:
                    yield self._writer
                return
            try:
                reader = self._readers.pop()
            except IndexError:
                reader = self._connect(self._reader_options)
            try:
                yield reader
            finally:
                if self._closed or len(self._readers) >= 8:
                    reader.close()
                else:
                    self._readers.append(reader)

    def check_open(self) -> None:
        if self._closed:
            raise BeeoptError(f"{self.name} is closed; open it again")

    def check_writable(self) -> None:
        self.check_open()
        if self.read_only:
            raise StorageError(f"{self.name} was opened read-only; open it without read_only")

    def close(self) -> None:
        with self._turn:
            self._closed = True
            while self._readers:
                self._readers.pop().close()
            if self._writer:
                self._writer.close()  # last, so that it folds the write-ahead log into the file
            if self._owner:
                self._owner.release()

    def _open(self) -> None:
        _check_library()
        if self.path is None:
            if self.read_only:
                raise StorageError("read_only needs the path of a database")
        elif self.path.is_dir():
            raise StorageError(f"{self.name} is a folder; give the path of a file")
        elif not self.path.parent.is_dir():
            raise StorageError(f"the folder of {self.name} does not exist; create it first")
        elif self.read_only:
            if not self.path.exists() or self._is_blank():
                raise StorageError(f"there is no database at {self.name}; check the path")
            return
        else:
            if self.path.exists():
                self._is_blank()  # refuses a foreign file before a lock is put beside it
            self._owner = try_lock(Path(f"{self.path.resolve()}.lock"))
            if self._owner is None:
                raise StorageError(
                    f"{self.name} is in use by another beeopt process or client; stop that first "
                    "or, if it is a server, go through it with --server or beeopt.connect. "
                    "Read-only access works beside it"
                )
        self._writer = self._connect("")
        self._writer.execute("PRAGMA journal_mode = WAL")
        self._writer.execute("PRAGMA synchronous = FULL")
        self._writer.execute("PRAGMA fullfsync = ON")  # macOS syncs to the drive's cache otherwise
        self._writer.execute("PRAGMA journal_size_limit = 67108864")
        if not self._writer.execute("PRAGMA application_id").fetchone()[0]:
            create_tables(self._writer)
        elif self.path:
            upgrade_in_place(self._writer, self.path)

    def _is_blank(self) -> bool:
        """Whether the file holds nothing yet. Raises if it holds what this version cannot read."""
        assert self.path
        # To read in WAL mode SQLite makes files beside the database. With no log there, the file
        # is whole, and can be read without them: a refused file then gets no litter, and a study
        # in a folder that cannot be written still opens.
        whole = not Path(f"{self.path.resolve()}-wal").exists()
        options = "?immutable=1" if whole else self._reader_options
        if whole and not os.access(self.path.parent, os.W_OK):
            self._reader_options = options
        foreign = StorageError(f"{self.name} is not a beeopt database; choose another path")
        try:
            with contextlib.closing(self._connect(options)) as connection:
                application, version, page, tables = connection.execute(
                    "SELECT *, (SELECT count(*) FROM sqlite_master) "
                    "FROM pragma_application_id, pragma_user_version, pragma_page_size"
                ).fetchone()
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
                raise foreign from None
            raise
        if not (application or version or tables) and self.path.stat().st_size != 1:
            return True  # SQLite takes any file of one byte for an empty one
        if application != schema.APPLICATION_ID or version < 1:
            raise foreign
        if whole and self.path.stat().st_size % page:  # SQLite would read the rest as zeros
            raise StorageError(f"{self.name}: {_REMEDIES[sqlite3.SQLITE_CORRUPT]}")
        if version > schema.FORMAT_VERSION:
            raise StorageError(
                f"{self.name} has format {version}, from a newer version of beeopt than this one, "
                f"which reads format {schema.FORMAT_VERSION}; upgrade beeopt"
            )
        if version < schema.FORMAT_VERSION and self._refuses_older:
            raise StorageError(
                f"{self.name} has format {version}, from an older version of beeopt, and reading "
                "does not upgrade it. `beeopt serve` and `beeopt run` do; to leave it as it is, "
                "`beeopt restore` it into a new database and read that."
            )
        return False

    def _connect(self, options: str) -> sqlite3.Connection:
        return sqlite3.connect(
            self._uri + options, uri=True, isolation_level=None, check_same_thread=False
        )

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            remedy = _REMEDIES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)
            message = f"{self.name}: {error}"
            raise StorageError(f"{message}; {remedy}" if remedy else message) from error
        except UnicodeDecodeError as error:  # SQLite's own message quotes a damaged schema
            remedy = _REMEDIES[sqlite3.SQLITE_CORRUPT]
            raise StorageError(f"{self.name}: {remedy}") from error


@functools.cache
def _check_library() -> None:
    """Python uses the system's SQLite, which on a cluster may be many years old."""
    try:
        with contextlib.closing(sqlite3.connect(":memory:")) as db:
            db.execute("SELECT * FROM json_each('[]'), pragma_table_xinfo('none')")
    except sqlite3.OperationalError:
        raise StorageError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and beeopt needs 3.26 or later with "
            "its JSON functions; use a Python that brings its own, as those of conda and uv do"
        ) from None
