"""Where blocking calls run, so that no kind of call can use up the threads of another."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from beeopt.errors import UnreachableError

Reply = TypeVar("Reply")


class Lanes:
    """All methods belong to the event loop's thread."""

    def __init__(self) -> None:
        # A study uses one of these at most, and threads are only started when needed.
        self._turns = ThreadPoolExecutor(256, "beeopt-turn")
        self._writes = ThreadPoolExecutor(16, "beeopt-write")
        self._reads = ThreadPoolExecutor(4, "beeopt-read")
        self._scans = ThreadPoolExecutor(8, "beeopt-scan")
        self._conversions = ThreadPoolExecutor(2, "beeopt-convert")
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._running: set[asyncio.Future[Any]] = set()
        self.stopping = asyncio.Event()

    async def write(self, work: Callable[[], Reply]) -> Reply:
        """For a change that takes moments."""
        return await asyncio.shield(self._start(self._writes, work))

    async def read(self, work: Callable[[], Reply]) -> Reply:
        """For a look that takes moments."""
        return await asyncio.shield(self._start(self._reads, work))

    async def scan(self, work: Callable[[], Reply]) -> Reply:
        """For work that grows with a study or a request."""
        return await asyncio.shield(self._start(self._scans, work))

    async def convert(self, work: Callable[[], Reply]) -> Reply:
        """For turning a large message from or into JSON."""
        return await asyncio.shield(self._start(self._conversions, work))

    async def in_turn(self, study: str, work: Callable[[], Reply]) -> Reply:
        """For work that must wait for the study's algorithm. It queues without a thread."""
        lock = self._locks.setdefault(study.partition("@")[0], asyncio.Lock())
        await lock.acquire()
        try:
            future = self._start(self._turns, work)
        except BaseException:
            lock.release()
            raise
        # The thread goes on if the caller gives up, and the turn is its until it is done.
        future.add_done_callback(lambda _: lock.release())
        return await asyncio.shield(future)

    async def close(self) -> None:
        """Refuses further work, and waits for what has been started."""
        self.stopping.set()
        await asyncio.gather(*self._running, return_exceptions=True)
        for pool in (self._turns, self._writes, self._reads, self._scans, self._conversions):
            pool.shutdown()

    def _start(self, pool: ThreadPoolExecutor, work: Callable[[], Reply]) -> asyncio.Future[Reply]:
        if self.stopping.is_set():
            raise UnreachableError("the server is stopping; try again when it is back")
        future = asyncio.get_running_loop().run_in_executor(pool, work)
        self._running.add(future)
        future.add_done_callback(self._running.discard)
        return future
