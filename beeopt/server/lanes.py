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
        # A queue uses one of these at most, and threads are only started when needed.
        self._turns = ThreadPoolExecutor(256, "beeopt-turn")
        self._writes = ThreadPoolExecutor(16, "beeopt-write")
        self._reads = ThreadPoolExecutor(4, "beeopt-read")
        self._scans = ThreadPoolExecutor(8, "beeopt-scan")
        self._conversions = ThreadPoolExecutor(2, "beeopt-convert")
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._running = 0
        self._idle = asyncio.Event()
        self.stopping = asyncio.Event()

    async def write(self, work: Callable[[], Reply]) -> Reply:
        """For a change that takes moments."""
        return await self._start(self._writes, work)

    async def read(self, work: Callable[[], Reply]) -> Reply:
        """For a look that takes moments."""
        return await self._start(self._reads, work)

    async def scan(self, work: Callable[[], Reply]) -> Reply:
        """For work that grows with a study or a request."""
        return await self._start(self._scans, work)

    async def convert(self, work: Callable[[], Reply]) -> Reply:
        """For turning a large message from or into JSON."""
        return await self._start(self._conversions, work)

    async def in_turn(self, queue: str, work: Callable[[], Reply]) -> Reply:
        """For work that must wait for its like on one study. It queues without a thread.
        `queue` ends in the study's name or id, which mean the same."""
        lock = self._locks.setdefault(queue.partition("@")[0], asyncio.Lock())
        await lock.acquire()
        try:
            future = self._start(self._turns, work, lock.release)
        except BaseException:
            lock.release()
            raise
        return await future

    async def close(self) -> None:
        """Refuses further work, and waits for what has been started."""
        self.stopping.set()
        if self._running:
            await self._idle.wait()
        for pool in (self._turns, self._writes, self._reads, self._scans, self._conversions):
            pool.shutdown()

    def _start(
        self,
        pool: ThreadPoolExecutor,
        work: Callable[[], Reply],
        then: Callable[[], None] = lambda: None,
    ) -> asyncio.Future[Reply]:
        """The work goes on if the caller gives up, and `then` is called once it is done.

        `run_in_executor` under a shield would take three more turns of the event loop.
        """
        if self.stopping.is_set():
            raise UnreachableError("the server is stopping; try again when it is back")
        loop = asyncio.get_running_loop()
        future: asyncio.Future[Reply] = loop.create_future()

        def finish(settle: Callable[[Any], None], outcome: object) -> None:
            if not future.cancelled():
                settle(outcome)
            then()
            self._running -= 1
            if self.stopping.is_set() and not self._running:
                self._idle.set()

        def run() -> None:
            try:
                reply = work()
            except BaseException as error:
                # A future refuses StopIteration, and SystemExit would end the server.
                plain = isinstance(error, Exception) and not isinstance(error, StopIteration)
                fault = error if plain else RuntimeError(repr(error))
                loop.call_soon_threadsafe(finish, future.set_exception, fault)
            else:
                loop.call_soon_threadsafe(finish, future.set_result, reply)

        pool.submit(run)
        self._running += 1
        return future
