"""`beeopt serve`."""

from pathlib import Path
from typing import Annotated

import typer

from beeopt.cli.logs import start_logging
from beeopt.cli.options import DEFAULT_DB


def serve(
    db: Annotated[
        Path, typer.Option(metavar="FILE", help="The database; made if it does not exist.")
    ] = DEFAULT_DB,
    host: Annotated[
        str,
        typer.Option(metavar="ADDRESS", help="Where to listen; 0.0.0.0 is every interface."),
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The gRPC port; 0 takes a free one.")
    ] = 50051,
    http_port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, metavar="N", help="The HTTP port.  [default: the gRPC port plus one]"
        ),
    ] = None,
    token_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Read-write tokens, one a line.  [else BEEOPT_TOKEN]"),
    ] = None,
    read_token_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Read-only tokens.  [else BEEOPT_READ_TOKEN]"),
    ] = None,
    tls_cert: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The certificate chain for TLS, as PEM.")
    ] = None,
    tls_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The certificate's private key, as PEM.")
    ] = None,
    allow_anonymous: Annotated[
        bool, typer.Option("--allow-anonymous", help="Listen beyond loopback with no token.")
    ] = False,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A further name by which the HTTP port is reached."),
    ] = None,
    json_logs: Annotated[
        bool, typer.Option("--json-logs", help="Log a line of JSON for each record.")
    ] = False,
) -> None:
    """Serve the studies of a database over gRPC and HTTP."""
    from beeopt.server import lifecycle
    from beeopt.server.access import Access
    from beeopt.server.listening import load_tls

    start_logging(as_json=json_logs)
    settings = lifecycle.Settings(
        host=host.removeprefix("[").removesuffix("]"),
        port=port,
        http_port=(port and port + 1) if http_port is None else http_port,
        access=Access.load(token_file, read_token_file),
        tls=load_tls(tls_cert, tls_key),
        allow_anonymous=allow_anonymous,
        allowed_hosts=allow_host or (),
    )
    lifecycle.serve(db, settings)
