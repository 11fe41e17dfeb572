"""The HTTP port."""

import asyncio
import contextlib
import socket
import ssl
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute

from beeopt.errors import BeeoptError, shown
from beeopt.server.gateway import refusal, refusal_of
from beeopt.server.lingering import Lingering
from beeopt.server.origins import SameOrigin

REPLY_SECONDS = 2  # for the last replies to leave, before connections are cut


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """They belong to the program around it."""
        yield


@contextlib.asynccontextmanager
async def serving(
    routes: Sequence[BaseRoute],
    sockets: list[socket.socket],
    hosts: Iterable[str] = (),
    tls: ssl.SSLContext | None = None,
) -> AsyncIterator[None]:
    app = Starlette(
        routes=routes, exception_handlers={BeeoptError: _refused, HTTPException: _misdirected}
    )
    config = uvicorn.Config(
        Lingering(SameOrigin(app, hosts)),
        http="h11",
        ws="none",
        lifespan="off",
        log_config=None,
        log_level="error",
        access_log=False,
        proxy_headers=False,
        server_header=False,
        headers=[("x-content-type-options", "nosniff")],
        timeout_graceful_shutdown=REPLY_SECONDS,
    )
    config.load()
    config.ssl = tls
    server = _Server(config)
    running = asyncio.create_task(server.serve(sockets))
    try:
        yield
    finally:
        while not (server.started or running.done()):
            await asyncio.sleep(0.01)
        server.should_exit = True
        await running


async def _refused(request: Request, error: Exception) -> Response:
    assert isinstance(error, BeeoptError)
    return refusal_of(error)


async def _misdirected(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    path = shown(request.url.path)
    if allowed := (error.headers or {}).get("Allow"):
        response = refusal("unimplemented", f"{path} takes {allowed}", status=405)
        response.headers["allow"] = allowed
        return response
    return refusal("not_found", f"there is nothing at {path}")
