"""Reading a database, whether or not it has an owner, without making a file beside it.

To read through the log, SQLite creates the log and its index if they are missing. They would
belong to the reader, and keep out an owner who is another user. So a file with nothing in its log
is read as immutable. That takes no part in SQLite's locking, and counts only if the files are the
same afterwards; if not, an owner has come, and the read is made again.
"""

import contextlib
import os
import shutil
import sqlite3
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias, TypeVar

from beeopt.storage.connections import connect
from beeopt.storage.handles import BUSY_SECONDS, INDEX_IN_USE, POLL_SECONDS, Handle
from beeopt.storage.side_files import INDEX, LOG, beside, is_logged, may

Value = TypeVar("Value")
_Stamp: TypeAlias = tuple[tuple[int, int, int], ...]

_MOST_IDLE = 8


class Readers:
    """Threads share it, and each read has a connection to itself."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self._idle: list[tuple[_Stamp | None, sqlite3.Connection]] = []
        self._held = contextlib.ExitStack()
        self._lock = threading.RLock()
        self._following = False
        self._index: Handle | None = None  # until it is locked
        self._copies: dict[_Stamp, Path] = {}
        self._closed = False

    def read(self, query: Callable[[sqlite3.Connection], Value]) -> Value:
        while not self._following:
            with Handle(self._file) as handle:
                handle.join_readers()  # so that a log which is seen here stays
                stamp = self._stamp()
                if is_logged(self._file) and may(beside(self._file, INDEX), os.R_OK):
                    self.follow_log()
                    break
                try:
                    value = self._run(query, stamp)
                except Exception:
                    if stamp == self._stamp():
                        raise
                else:
                    if stamp == self._stamp():
                        return value
        return self._read_through_log(query)

    def follow_log(self, *, as_owner: bool = False) -> None:
        """Reads through the log from here on. Doubles the two locks by which other processes know
        that the log and its index are in use, since any copy of the files would drop SQLite's."""
        with self._lock:
            if self._following:
                return
            handle = self._held.enter_context(Handle(self._file))
            handle.check_lockable(self._file)
            handle.join_readers()
            self._index = self._held.enter_context(Handle(beside(self._file, INDEX)))
            self._following = True
            if as_owner:  # whose writer has just seen to it that the index is sound
                self._index.lock(INDEX_IN_USE, shared=True)
                self._index = None
            self._hold_index()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            while self._idle:
                self._idle.pop()[1].close()
            self._held.close()

    def _read_through_log(self, query: Callable[[sqlite3.Connection], Value]) -> Value:
        """A reader who may not write the index has to wait while its owner builds it."""
        end = time.monotonic() + BUSY_SECONDS
        while True:
            try:
                value = self._run(query, None)
            except sqlite3.OperationalError as error:
                code = getattr(error, "sqlite_errorcode", 0) & 0xFF
                if code != sqlite3.SQLITE_READONLY or time.monotonic() > end:
                    raise
                time.sleep(POLL_SECONDS)
            else:
                if self._index:
                    self._hold_index()
                return value

    def _hold_index(self) -> None:
        """Never as the first: the lock vouches for an index, which a crash may have left stale."""
        with self._lock:
            index = self._index
            if index and index.others_lock(INDEX_IN_USE) and index.lock(INDEX_IN_USE, shared=True):
                self._index = None

    def _run(self, query: Callable[[sqlite3.Connection], Value], stamp: _Stamp | None) -> Value:
        connection = self._connection(stamp)
        try:
            if stamp:  # which misses a change within one tick of the file system's clock
                connection.execute("PRAGMA shrink_memory")
            return query(connection)
        finally:
            connection.rollback()
            if self._closed or len(self._idle) >= _MOST_IDLE:
                connection.close()
            else:
                self._idle.append((stamp, connection))

    def _connection(self, stamp: _Stamp | None) -> sqlite3.Connection:
        with contextlib.suppress(IndexError):
            while True:
                made_for, connection = self._idle.pop()
                if made_for == stamp:
                    return connection
                connection.close()
        if stamp is None:
            return connect(self._file, "mode=ro")
        if is_logged(self._file):
            return connect(self._private_copy(stamp), "mode=ro")
        return connect(self._file, "mode=ro&immutable=1")

    def _private_copy(self, stamp: _Stamp) -> Path:
        """Of a file whose log has no index, so that SQLite makes one elsewhere."""
        with self._lock:
            if stamp not in self._copies:
                copy = Path(tempfile.mkdtemp(prefix="beeopt-"), "copy.db").absolute()
                self._held.callback(shutil.rmtree, copy.parent, ignore_errors=True)
                for suffix in ("", LOG):
                    shutil.copyfile(beside(self._file, suffix), beside(copy, suffix))
                self._copies[stamp] = copy
            return self._copies[stamp]

    def _stamp(self) -> _Stamp:
        found = []
        for path in (self._file, beside(self._file, LOG)):
            with contextlib.suppress(FileNotFoundError):
                status = path.stat()
                found.append((status.st_ino, status.st_size, status.st_mtime_ns))
        return tuple(found)
