"""`beeopt front`."""

from typing import Annotated

import typer

from beeopt import limits
from beeopt.cli.options import Db, Json, Name, Server, find_study, open_client
from beeopt.errors import InvalidInputError, shown
from beeopt.text.numerals import parse_number


def front(
    name: Name = None,
    db: Db = None,
    server: Server = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="LIMIT", help="Only designs within a limit, such as 'mass<2.5'."),
    ] = None,
    max_points: Annotated[
        int | None,
        typer.Option(min=1, max=limits.THINNED, metavar="N", help="N representative designs."),
    ] = None,
    knee: Annotated[bool, typer.Option("--knee", help="The design at the front's knee.")] = False,
    best: Annotated[
        bool, typer.Option("--best", help="The best design, by the objectives with no limit.")
    ] = False,
    weights: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=W,...", help="The best design for weights, as mass=2,cost=1."),
    ] = None,
    estimated: Annotated[
        bool,
        typer.Option(
            "--estimated", help="By the models: noise averaged out, and suspects left out."
        ),
    ] = False,
    as_json: Json = False,
) -> None:
    """Show the best trade-offs found so far, or choose one."""
    from beeopt.cli.listing import Listing

    best = best or bool(weights)
    if knee + best + (max_points is not None) > 1:
        raise InvalidInputError("give only one of --knee, --best (or --weights) and --max-points")
    with open_client(db, server, read_only=True) as client:
        listing = Listing(find_study(client, name), db, server, as_json, where or (), estimated)
        if knee or best:
            choice = listing.choice()
            trial = choice.knee() if knee else choice.best(_weights(weights) if weights else None)
            listing.print_design(trial)
        else:
            listing.print_front(max_points)


def _weights(options: list[str]) -> dict[str, float]:
    weights: dict[str, float] = {}
    begun = ""
    for piece in ",".join(options).split(","):  # a name may hold a comma
        name, _, number = (begun + piece).rpartition("=")
        if name and (weight := parse_number(number.strip())) is not None:
            if name.strip() in weights:
                raise InvalidInputError(f"--weights names {shown(name.strip())} twice")
            weights[name.strip()], begun = weight, ""
        else:
            begun += piece + ","
    if begun:
        raise InvalidInputError(f"--weights should be like mass=2,cost=1, not {shown(begun[:-1])}")
    return weights
