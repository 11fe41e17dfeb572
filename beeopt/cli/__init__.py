"""The `beeopt` program: one command a file.

A command imports what it needs when it runs, so that `--help` does not wait for numpy and gRPC.
"""

import os
import sys
from typing import Annotated

import typer

import beeopt
from beeopt.cli.backup import backup
from beeopt.cli.bench import bench
from beeopt.cli.check import check
from beeopt.cli.delete import delete
from beeopt.cli.explain import explain
from beeopt.cli.export import export
from beeopt.cli.front import front
from beeopt.cli.import_ import import_
from beeopt.cli.init import init
from beeopt.cli.invalidate import invalidate
from beeopt.cli.output import escape_unencodable, printable
from beeopt.cli.pause import pause
from beeopt.cli.predict import predict
from beeopt.cli.report import report
from beeopt.cli.reproduce import reproduce
from beeopt.cli.reread import reread
from beeopt.cli.restore import restore
from beeopt.cli.resume import resume
from beeopt.cli.retry import retry
from beeopt.cli.run import run
from beeopt.cli.serve import serve
from beeopt.cli.show import show
from beeopt.cli.status import status
from beeopt.errors import BeeoptError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    init,
    check,
    run,
    status,
    front,
    show,
    explain,
    predict,
    report,
    invalidate,
    retry,
    reread,
    import_,
    export,
    backup,
    restore,
    pause,
    resume,
    delete,
    serve,
    bench,
    reproduce,
):
    app.command(command.__name__.rstrip("_"))(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"beeopt {beeopt.__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Multi-objective optimization of external simulators."""


def main() -> None:
    escape_unencodable()
    try:
        try:
            app(prog_name="beeopt")
        finally:
            sys.stdout.flush()
    except BeeoptError as error:
        sys.exit(printable(f"error: {error}"))
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would flush again on exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        sys.exit(1)
