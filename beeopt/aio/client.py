"""Opening a database or a connection, and finding studies there."""

import functools
from collections.abc import Callable, Coroutine
from typing import Any, Self

from beeopt import client as blocking
from beeopt.aio.study import Study
from beeopt.aio.threads import Arguments, Threads, awaited
from beeopt.spec import SpecSource


class Client:
    """`beeopt.Client` with calls to await. Made by `open` or `connect`; tasks may share it."""

    def __init__(self, client: blocking.Client) -> None:
        self._blocking, self._threads = client, Threads()

    studies = awaited(blocking.Client.studies)
    delete_study = awaited(blocking.Client.delete_study)
    benchmarks = awaited(blocking.Client.benchmarks)
    evaluate = awaited(blocking.Client.evaluate)

    async def create_study(self, spec: SpecSource) -> Study:
        """See `beeopt.Client.create_study`."""
        study = await self._threads.run(lambda: self._blocking.create_study(spec))
        return Study(study, self._threads)

    async def study(self, name: str) -> Study:
        """Attaches to an existing study."""
        return Study(await self._threads.run(lambda: self._blocking.study(name)), self._threads)

    async def close(self) -> None:
        """First lets the calls of cancelled tasks store their results and give back trials."""

        def close() -> None:
            self._threads.finish()
            self._blocking.close()

        await Threads().run(close)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()


def _opening(
    opener: Callable[Arguments, blocking.Client],
) -> Callable[Arguments, Coroutine[Any, Any, Client]]:
    @functools.wraps(opener, assigned=("__name__", "__qualname__", "__doc__"))
    async def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Client:
        opened = await Threads().run(lambda: opener(*args, **kwargs), undo=blocking.Client.close)
        return Client(opened)

    return call


open = _opening(blocking.open)
connect = _opening(blocking.connect)
