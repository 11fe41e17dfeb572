"""Awaiting blocking calls."""

import asyncio
import contextlib
import contextvars
import functools
import itertools
import logging
import threading
from collections.abc import AsyncGenerator, Callable, Coroutine, Generator, Iterator
from concurrent import futures
from typing import Any, Concatenate, ParamSpec, TypeVar

log = logging.getLogger("beeopt")

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_CANCEL_SECONDS = 0.5  # that a cancelled task waits for its call to be undone
_CLOSE_SECONDS = 10.0  # that closing waits for calls under way


class Threads:
    """The calls of one client. Each has a thread to itself: in a pool of any size, calls that
    wait for work could keep out the tell that they wait for."""

    def __init__(self) -> None:
        self._under_way: set[futures.Future[Any]] = set()

    def start(self, call: Callable[[], Value]) -> futures.Future[Value]:
        future = _in_thread(call)
        self._under_way.add(future)
        future.add_done_callback(self._under_way.discard)
        return future

    async def run(
        self,
        call: Callable[[], Value],
        *,
        stop: Callable[[], object] = lambda: None,
        undo: Callable[[Value], object] | None = None,
    ) -> Value:
        """A thread cannot be cancelled. If the task is, `stop` asks the call to end, and `undo`
        gets what it returns, in a thread."""
        future = self.start(call)
        try:
            return await asyncio.wrap_future(future)
        except asyncio.CancelledError:
            stop()
            if undo:
                await briefly(self.start(lambda: undo(future.result())))
            raise

    def finish(self) -> None:
        """Blocks while calls are under way, such as those that cancelled tasks left behind."""
        if left := futures.wait(self._under_way.copy(), _CLOSE_SECONDS).not_done:
            log.warning(
                "closing with %d calls unanswered; any trials that they hold come back when "
                "their leases run out, or by study.release(worker=...)",
                len(left),
            )


async def briefly(future: futures.Future[Any]) -> None:
    """Gives a call a moment to end. Its outcome has nobody to go to."""
    with contextlib.suppress(Exception):
        async with asyncio.timeout(_CANCEL_SECONDS):
            await asyncio.wrap_future(future)


async def iterate(items: Iterator[Value], at_once: int) -> AsyncGenerator[Value, None]:
    """Reading changes nothing, so closing a client does not wait for it."""

    def take() -> list[Value]:
        return list(itertools.islice(items, at_once))

    reading = _in_thread(take)
    try:
        while taken := await asyncio.wrap_future(reading):
            for item in taken:
                yield item
            reading = _in_thread(take)
    finally:
        if isinstance(items, Generator):
            reading.add_done_callback(lambda _: items.close())


def awaited(
    method: Callable[Concatenate[Any, Arguments], Value],
) -> Callable[Concatenate[Any, Arguments], Coroutine[Any, Any, Value]]:
    """A method of the blocking client, for a class that has `_blocking` and `_threads`."""

    @functools.wraps(method)
    async def call(self: Any, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
        threads: Threads = self._threads
        return await threads.run(lambda: method(self._blocking, *args, **kwargs))

    return call


def iterated(
    method: Callable[Concatenate[Any, Arguments], Iterator[Value]], at_once: int
) -> Callable[Concatenate[Any, Arguments], AsyncGenerator[Value, None]]:
    """Likewise, one that returns an iterator and blocks only when that is read."""

    @functools.wraps(method)
    def call(
        self: Any, /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> AsyncGenerator[Value, None]:
        return iterate(method(self._blocking, *args, **kwargs), at_once)

    return call


def _in_thread(call: Callable[[], Value]) -> futures.Future[Value]:
    future: futures.Future[Value] = futures.Future()
    future.set_running_or_notify_cancel()
    context = contextvars.copy_context()

    def run() -> None:
        try:
            future.set_result(context.run(call))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="beeopt-aio", daemon=True).start()
    return future
