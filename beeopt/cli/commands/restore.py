"""`beeopt restore`."""

from pathlib import Path
from typing import Annotated

import typer

from beeopt.cli.options import DEFAULT_DB, Db
from beeopt.cli.output import printable
from beeopt.cli.signals import exit_on_signals


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="What `beeopt backup` wrote.")],
    db: Db = None,
) -> None:
    """Add the studies of a backup to a database, new or not."""
    from beeopt.study.restoring import restore_studies

    target = db or DEFAULT_DB
    with exit_on_signals():
        names = restore_studies(file.expanduser(), target)
    print(printable(f"Restored into {target}: {', '.join(names)}."))
