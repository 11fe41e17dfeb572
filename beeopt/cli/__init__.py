"""The `beeopt` program."""

import itertools
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import beeopt
from beeopt.cli.commands.backup import backup
from beeopt.cli.commands.bench import bench
from beeopt.cli.commands.check import check
from beeopt.cli.commands.delete import delete
from beeopt.cli.commands.explain import explain
from beeopt.cli.commands.export import export
from beeopt.cli.commands.front import front
from beeopt.cli.commands.import_ import import_
from beeopt.cli.commands.init import init
from beeopt.cli.commands.invalidate import invalidate
from beeopt.cli.commands.pause import pause
from beeopt.cli.commands.predict import predict
from beeopt.cli.commands.report import report
from beeopt.cli.commands.reproduce import reproduce
from beeopt.cli.commands.reread import reread
from beeopt.cli.commands.restore import restore
from beeopt.cli.commands.resume import resume
from beeopt.cli.commands.retry import retry
from beeopt.cli.commands.run import run
from beeopt.cli.commands.serve import serve
from beeopt.cli.commands.show import show
from beeopt.cli.commands.status import status
from beeopt.cli.output import escape_unencodable, printable
from beeopt.errors import BeeoptError

_SUMMARY = 160  # characters: a command's first sentence is wrapped, and not cut
_TASKS: dict[str, list[Callable[..., None]]] = {
    "Run a study": [init, check, run],
    "Look at it, and choose a design": [status, front, show, explain, predict, report],
    "Mend its results": [invalidate, retry, reread],
    "Move data in and out": [import_, export, backup, restore],
    "Serve and manage studies": [serve, pause, resume, delete],
    "Compare algorithms": [bench, reproduce],
}


def _name(command: Callable[..., None]) -> str:
    return command.__name__.rstrip("_")


class _ByTask(TyperGroup):
    """Typer has headings only in its boxed help, which is slow to load."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, commands in _TASKS.items():
            with formatter.section(task):
                formatter.write_dl(
                    (name.ljust(width), self.commands[name].get_short_help_str(_SUMMARY))
                    for name in map(_name, commands)
                )


app = typer.Typer(
    cls=_ByTask,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in itertools.chain(*_TASKS.values()):
    app.command(_name(command))(command)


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
