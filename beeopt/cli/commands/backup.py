"""`beeopt backup`."""

from pathlib import Path
from typing import Annotated

import typer

from beeopt.cli.options import DEFAULT_DB, Db
from beeopt.cli.output import printable
from beeopt.cli.signals import exit_on_signals


def backup(
    output: Annotated[Path, typer.Option(metavar="FILE", help="The copy; it must not exist yet.")],
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="One study.  [default: all of them]")
    ] = None,
    db: Db = None,
) -> None:
    """Copy a database, or one study, even while it is in use."""
    from beeopt.storage.transfer import back_up, back_up_study

    path, output = (db or DEFAULT_DB).expanduser(), output.expanduser()
    with exit_on_signals():
        if name is None:
            back_up(path, output)
        else:
            back_up_study(path, name, output)
    print(printable(f"Copied {path if name is None else name} to {output}."))
