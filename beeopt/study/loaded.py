"""Bounding how many studies keep their algorithm and their front in memory."""

import threading
from collections import OrderedDict
from collections.abc import Callable

from beeopt import limits


class LoadedStudies:
    def __init__(self) -> None:
        self._unloaders: OrderedDict[str, Callable[[], bool]] = OrderedDict()
        self._lock = threading.Lock()

    def touch(self, id: str, unload: Callable[[], bool]) -> None:
        """Notes a use of this study, and unloads the one that has been idle longest if there are
        too many. `unload` returns False for a study that is at work."""
        with self._lock:
            self._unloaders[id] = unload
            self._unloaders.move_to_end(id)
            excess = len(self._unloaders) - limits.LOADED_STUDIES
            idle = [self._unloaders.popitem(last=False) for _ in range(excess)]
        for other, unload_other in idle:
            if not unload_other():
                with self._lock:
                    self._unloaders.setdefault(other, unload_other)

    def forget(self, id: str) -> None:
        with self._lock:
            self._unloaders.pop(id, None)
