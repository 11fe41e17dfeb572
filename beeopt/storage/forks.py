"""Making a fork wait until no other thread is at work on a database.

A child then inherits no transaction that is half done, and no mutex of SQLite's that is held by a
thread which it does not have.
"""

import contextlib
import os
import threading
import weakref
from collections.abc import Callable

from beeopt.errors import StorageError

# A lock for each thread, so that threads wait for a fork but never for each other.
_own = threading.local()
_all: "weakref.WeakSet[threading.RLock]" = weakref.WeakSet()
_joining = threading.RLock()
_taken: list[threading.RLock] = []


def no_fork() -> threading.RLock:
    """A context in which no other thread forks. It may be nested."""
    lock: threading.RLock | None = getattr(_own, "lock", None)
    if lock is None:
        lock = _own.lock = threading.RLock()
        with _joining:
            _all.add(lock)
    return lock


def in_forked_child(call: Callable[[], object]) -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=call)


def forked_error(name: str) -> StorageError:
    return StorageError(
        f"{name} was opened before this process was forked, and only the parent can use it. "
        "Ask and tell in the parent, as study.optimize(function, executor=...) does; or start "
        "`beeopt serve`, and call beeopt.connect in each child"
    )


def _halt_threads() -> None:
    no_fork()
    _joining.acquire()
    for lock in list(_all):
        lock.acquire()
        _taken.append(lock)


def _resume_threads() -> None:
    while _taken:
        _taken.pop().release()
    with contextlib.suppress(RuntimeError):  # Ctrl-C came before it was taken
        _joining.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_halt_threads, after_in_parent=_resume_threads, after_in_child=_resume_threads
    )
