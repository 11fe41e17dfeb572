"""`beeopt export`."""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from beeopt.cli.options import Db, Json, Name, Server, find_study, open_client
from beeopt.cli.output import note, printable
from beeopt.errors import InvalidInputError


def export(
    name: Name = None,
    db: Db = None,
    server: Server = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .csv or .json file.  [default: CSV on stdout]"),
    ] = None,
    front: Annotated[bool, typer.Option("--front", help="Only the best trade-offs.")] = False,
    as_json: Json = False,
) -> None:
    """Write all trials, or the front, as CSV or JSON."""
    from beeopt.tables.writing import replacing, write_csv, write_json

    if output is not None:
        endings = [".json"] if as_json else [".csv", ".json"]
        if output.suffix.lower() not in endings:
            raise InvalidInputError(f"--output {output} should end in {' or '.join(endings)}")
        as_json = output.suffix.lower() == ".json"
    write = write_json if as_json else write_csv
    with open_client(db, server, read_only=True) as client:
        study = find_study(client, name)
        status = study.status()
        trials = study.archive().trials if front else list(study.trials())
    if front and trials and not trials[0].feasible:
        note("No design is feasible yet; these are the closest to meeting the constraints.")
    if output is not None:
        with replacing(output) as file:
            write(file, status, trials)
        note(f"Wrote {len(trials):,} {'trial' if len(trials) == 1 else 'trials'} to {output}.")
    elif sys.stdout.isatty():
        write(text := io.StringIO(newline=None), status, trials)
        print(printable(text.getvalue()), end="")
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        write(sys.stdout, status, trials)
