"""`beeopt report`."""

from pathlib import Path
from typing import Annotated

import typer

from beeopt.cli.options import Db, Name, Server, find_study, open_client
from beeopt.cli.output import note
from beeopt.errors import InvalidInputError


def report(
    name: Name = None,
    db: Db = None,
    server: Server = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An .html file.  [default: NAME.html]")
    ] = None,
) -> None:
    """Write the dashboard's views of a study as one HTML file."""
    from beeopt.analysis.page import document
    from beeopt.tables.writing import replacing

    if output is not None and output.suffix.lower() not in (".html", ".htm"):
        raise InvalidInputError(f"--output {output} should end in .html")
    with open_client(db, server, read_only=True) as client:
        study = find_study(client, name)
        output = output or Path(f"{study.name}.html")
        with replacing(output) as file:
            file.write(document.report(study))
    note(
        f"Wrote {output} ({output.stat().st_size / 1e6:.1f} MB). It opens in any browser, offline."
    )
