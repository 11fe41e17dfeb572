"""Where a server listens, and with which certificate."""

import contextlib
import errno
import ipaddress
import os
import socket
import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import grpc

from beeopt.errors import InvalidInputError, shown
from beeopt.wire.credentials import read_pem


@dataclass(frozen=True)
class Tls:
    """One certificate, in the two forms that gRPC and HTTP need."""

    credentials: grpc.ServerCredentials
    context: ssl.SSLContext


def load_tls(certificate: Path | None, key: Path | None) -> Tls | None:
    if certificate is None and key is None:
        return None
    if certificate is None or key is None:
        raise InvalidInputError("TLS needs both --tls-cert and --tls-key")

    def refuse_passphrase() -> NoReturn:
        raise InvalidInputError(f"{key} is encrypted; give the key without its passphrase")

    chain, secret = read_pem(certificate, "CERTIFICATE"), read_pem(key, "PRIVATE KEY")
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, refuse_passphrase)
    except ssl.SSLError as error:
        raise InvalidInputError(
            f"{key} is not the key of {certificate}, or one of them is damaged ({error.reason})"
        ) from None
    return Tls(grpc.ssl_server_credentials([(secret, chain)]), context)


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach what listens there."""
    return all(ipaddress.ip_address(address[0]).is_loopback for _, address in _resolve(host, 0))


def listen(host: str, port: int, flag: str) -> list[socket.socket]:
    """On each address of `host`. `flag` is the option that chooses another port."""
    if not 0 <= port <= 65535:
        raise InvalidInputError(f"{flag} should be from 0 to 65535, not {port}")
    sockets, why = [], ""
    with contextlib.ExitStack() as opened:
        for family, address in _resolve(host, port):
            try:
                listener = socket.create_server(
                    (address[0], port, *address[2:]),
                    family=family,
                    backlog=1024,
                    dualstack_ipv6=address[0] == "::",
                )
            except OSError as error:
                if error.errno == errno.EADDRINUSE:
                    why = (
                        f"the port is in use; stop what is using it, or choose another with {flag}"
                    )
                    raise cannot_listen(host, port, why) from None
                why = f"{os.strerror(error.errno or 0)}; choose another --host or {flag}"
            else:
                # asyncio sets this only on sockets that it made. Without it a reply waits 40 ms.
                listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                sockets.append(opened.enter_context(listener))
                port = listener.getsockname()[1]
        if not sockets:
            raise cannot_listen(host, port, why)
        opened.pop_all()
    return sockets


def cannot_listen(host: str, port: int, why: str) -> InvalidInputError:
    return InvalidInputError(f"cannot listen on {joined(host, port)}: {why}")


def joined(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _resolve(host: str, port: int) -> list[tuple[socket.AddressFamily, tuple[str | int, ...]]]:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InvalidInputError(f"the host {shown(host)} is unknown; check --host") from None
    return list(dict.fromkeys((family, address) for family, _, _, _, address in found))  # type: ignore[misc]
