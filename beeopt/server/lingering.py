"""Lets a client finish sending a request that was answered early.

Closing a connection with data unread resets it, and a client that is still sending would never
see why it was refused.
"""

import asyncio
import contextlib

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_LINGER_SECONDS = 10  # all that a caller with no token can claim; what it sends is not kept


class Lingering:
    """The reply leaves at once. Only its end, which may close the connection, waits."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        # A client that asks for leave to send sends nothing until the body is first read.
        sending = "expect" not in headers and (
            "content-length" in headers or "transfer-encoding" in headers
        )

        async def read() -> Message:
            nonlocal sending
            message = await receive()
            sending = message.get("more_body", False)
            return message

        async def write(message: Message) -> None:
            if sending and message["type"] == "http.response.body" and not message.get("more_body"):
                await send({**message, "more_body": True})
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_LINGER_SECONDS):
                        while sending:
                            await read()
                message = {"type": "http.response.body"}
            await send(message)

        await self._app(scope, read, write)
