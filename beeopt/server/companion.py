"""A dashboard beside `beeopt run`."""

import asyncio
import contextlib
import threading
from collections.abc import Iterator
from pathlib import Path

from beeopt.server.access import Access
from beeopt.server.dashboard import Dashboard
from beeopt.server.listening import listen
from beeopt.server.web import serving
from beeopt.study import LocalService

_HOST = "127.0.0.1"


@contextlib.contextmanager
def dashboard_of(db: Path, port: int) -> Iterator[str]:
    """Serves on loopback from a thread, and yields the URL."""
    access, stop = Access.load(None, None), threading.Event()
    with (
        listen(_HOST, port, "--http-port")[0] as listener,
        contextlib.closing(LocalService(db, read_only=True)) as service,
        contextlib.closing(Dashboard(db, service, access, of_run=True)) as dashboard,
    ):

        async def serve() -> None:
            async with serving(dashboard.routes, [listener]):
                while not stop.is_set():
                    await asyncio.sleep(0.1)

        thread = threading.Thread(target=asyncio.run, args=[serve()], name="beeopt-http")
        thread.start()
        try:
            yield f"http://{_HOST}:{listener.getsockname()[1]}"
            stop.wait(2)  # for an open page to fetch the last results
        finally:
            stop.set()
            thread.join()
