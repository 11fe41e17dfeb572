"""Keeps web pages from elsewhere off the HTTP port.

A page may send a request to any address, and may point a name of its own at this machine (DNS
rebinding). The first shows in the Origin header, and the second in Host.
"""

import ipaddress
from collections.abc import Iterable
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from beeopt.errors import shown
from beeopt.server.gateway import refusal


class SameOrigin:
    """`hosts` are the names of this server, besides localhost. An IP address is always its own."""

    def __init__(self, app: ASGIApp, hosts: Iterable[str]) -> None:
        self._app = app
        self._hosts = {"localhost", *(host.lower().rstrip(".") for host in hosts)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        objection = self._objection(Headers(scope=scope))
        app = refusal("permission_denied", objection) if objection else self._app
        await app(scope, receive, send)

    def _objection(self, headers: Headers) -> str:
        host = headers.get("host", "").lower()
        if not self._is_own(host):
            return (
                f"{shown(host)} is not a name of this server; use its IP address, "
                "or start it with --allow-host NAME"
            )
        origin = headers.get("origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return f"a page from {shown(origin)} may not call this server"
        return ""

    def _is_own(self, host: str) -> bool:
        try:
            name = (urlsplit(f"//{host}").hostname or "").rstrip(".")
            return name in self._hosts or bool(ipaddress.ip_address(name))
        except ValueError:
            return False
