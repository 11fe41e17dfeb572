"""`beeopt delete`."""

import sys
from typing import Annotated

import typer

from beeopt.cli.options import Db, Server, open_client
from beeopt.errors import InvalidInputError


def delete(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The study.")],
    db: Db = None,
    server: Server = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False,
) -> None:
    """Delete a study with all its results, for good. Its trial folders stay."""
    from beeopt.records import result_count

    with open_client(db, server) as client:
        status = client.study(name).status()
        doomed = f"{status.name} and its {result_count(status):,} results"
        if not yes:
            if not sys.stdin.isatty():
                raise InvalidInputError(f"this would delete {doomed}; add --yes to do so")
            typer.confirm(f"Delete {doomed}?", abort=True, err=True)
        client.delete_study(status.id)
    print(f"Deleted {doomed}.")
