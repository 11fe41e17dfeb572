"""Starting and stopping a server."""

import asyncio
import contextlib
import gc
import logging
import signal
import socket
import sys
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc  # type: ignore[import-untyped]
from grpc_reflection.v1alpha import reflection  # type: ignore[import-untyped]

from beeopt.errors import InvalidInputError
from beeopt.server.access import Access
from beeopt.server.dashboard import Dashboard
from beeopt.server.gateway import Gateway
from beeopt.server.handlers import SERVICES, Handlers
from beeopt.server.lanes import Lanes
from beeopt.server.listening import Tls, cannot_listen, is_loopback, joined, listen
from beeopt.server.rpc import add_services
from beeopt.server.web import REPLY_SECONDS, serving
from beeopt.study import LocalService
from beeopt.wire.channel import SERVER_OPTIONS
from beeopt.wire.credentials import TOKEN_VARIABLE

if sys.platform == "win32":
    from asyncio import run as run_loop
else:
    from uvloop import run as run_loop  # quicker than the standard loop

log = logging.getLogger("beeopt")
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@dataclass(frozen=True)
class Settings:
    """The options of `beeopt serve`. A port of 0 takes a free one."""

    host: str
    port: int
    http_port: int
    access: Access = field(default_factory=Access)
    tls: Tls | None = None
    allow_anonymous: bool = False
    allowed_hosts: Sequence[str] = ()


def serve(db: Path, settings: Settings) -> None:
    """Serves the studies of `db` until SIGINT or SIGTERM."""
    hosts = [settings.host, *settings.allowed_hosts]
    if not is_loopback(settings.host):
        _check_exposure(settings)
        hosts += [socket.gethostname(), socket.gethostname().partition(".")[0], socket.getfqdn()]
    _allow_many_connections()
    # gRPC would not say why it cannot listen, and is content with one of a name's addresses.
    for probe in listen(settings.host, settings.port, "--port"):
        probe.close()
    with contextlib.ExitStack() as opened:
        sockets = listen(settings.host, settings.http_port, "--http-port")
        run_loop(_serve(db, settings, list(map(opened.enter_context, sockets)), hosts))


def _allow_many_connections() -> None:
    """Each takes a file descriptor, and a login's usual limit is 1,024."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with contextlib.suppress(ValueError, OSError):
            wanted = max(soft, 65536 if hard == resource.RLIM_INFINITY else min(hard, 65536))
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _check_exposure(settings: Settings) -> None:
    if settings.access.anonymous and not settings.allow_anonymous:
        raise InvalidInputError(
            f"on {settings.host}, whoever reaches the server could read, change and delete every "
            f"study. Set {TOKEN_VARIABLE} or --token-file, or else accept that: --allow-anonymous"
        )
    if not (settings.access.anonymous or settings.tls):
        log.warning("without --tls-cert and --tls-key, tokens cross the network unencrypted")


async def _serve(
    db: Path, settings: Settings, sockets: list[socket.socket], hosts: list[str]
) -> None:
    host, tls, access = settings.host, settings.tls, settings.access
    server = grpc.aio.server(options=SERVER_OPTIONS)
    address = joined(host, _add_port(server, settings))
    url = f"http{'s' if tls else ''}://{joined(host, sockets[0].getsockname()[1])}"
    with (
        _stop_signal() as stop,
        contextlib.closing(LocalService(db)) as service,
        contextlib.closing(Dashboard(db, service, access)) as dashboard,
    ):
        lanes = Lanes()
        handlers = Handlers(service, lanes, db.expanduser())
        add_services(server, handlers, access)
        checks = await _add_standard_services(server)
        routes = [
            Gateway(handlers, lanes, access).route,
            handlers.metrics.route(access),
            *dashboard.routes,
        ]
        # A batch makes thousands of short-lived objects and no cycles; collect them seldom.
        gc.freeze()
        gc.set_threshold(20_000)
        # A tell gives up the GIL at each SQL statement, and may wait this long to get it back.
        sys.setswitchinterval(0.001)
        await server.start()
        async with serving(routes, sockets, hosts, tls.context if tls else None):
            try:
                print(
                    f"beeopt is serving {db} on {'tls://' if tls else ''}{address}\n"
                    f"The dashboard and the JSON gateway are at {url}",
                    flush=True,
                )
                await stop.wait()
                log.info("stopping after the calls under way; a second signal stops at once")
            finally:
                await checks.enter_graceful_shutdown()
                await lanes.close()
                await server.stop(REPLY_SECONDS)
        # gRPC's tasks outlive `stop` for a moment, and print a traceback if cancelled.
        if tasks := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(tasks, timeout=REPLY_SECONDS)
    log.info("stopped")


def _add_port(server: grpc.aio.Server, settings: Settings) -> int:
    address = joined(settings.host, settings.port)
    try:
        if settings.tls:
            return server.add_secure_port(address, settings.tls.credentials)
        return server.add_insecure_port(address)
    except RuntimeError:
        why = "it is not free; choose another --port"
        raise cannot_listen(settings.host, settings.port, why) from None


async def _add_standard_services(server: grpc.aio.Server) -> health.aio.HealthServicer:
    """Health checks and reflection. They say nothing of any study, and so need no token."""
    names = [each.full_name for each in SERVICES]
    checks = health.aio.HealthServicer()
    for name in names:
        await checks.set(name, health_pb2.HealthCheckResponse.SERVING)
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    names += [health.SERVICE_NAME, reflection.SERVICE_NAME]
    reflection.enable_server_reflection(names, server)
    return checks


@contextlib.contextmanager
def _stop_signal() -> Iterator[asyncio.Event]:
    """Set by the first signal. A second kills the process, which loses nothing acknowledged."""
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    numbers = _SIGNALS if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.getsignal(number) for number in numbers}

    def on_signal() -> None:
        stop.set()
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)

    for number in numbers:
        try:
            loop.add_signal_handler(number, on_signal)
        except NotImplementedError:  # Windows
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(on_signal))
    try:
        yield stop
    finally:
        for number, handler in before.items():
            with contextlib.suppress(NotImplementedError):
                loop.remove_signal_handler(number)
            signal.signal(number, handler)
