"""Linear algebra on one thread while an algorithm or a model works.

Results then do not depend on the number of cores, and the cores stay with the simulators. At these
sizes more threads would not be faster anyway.
"""

import contextlib
import functools
import sys
import threading
from collections.abc import Iterator
from typing import Any

from threadpoolctl import ThreadpoolController

from beeopt.storage.forks import no_fork

_lock = threading.Lock()
_users = 0  # the setting belongs to the process, so the last study out restores it
_limits = contextlib.ExitStack()


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    global _users
    with no_fork(), _lock:
        _users += 1
        for library in _libraries(len(sys.modules)):
            if (threads := library.num_threads) != 1:
                library.set_num_threads(1)
                _limits.callback(library.set_num_threads, threads)
    try:
        yield
    finally:
        with no_fork(), _lock:
            _users -= 1
            if not _users:
                _limits.close()


@functools.lru_cache(maxsize=1)
def _libraries(modules: int) -> list[Any]:
    """Searched for again after any import, which may have loaded another."""
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
