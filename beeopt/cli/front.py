"""`beeopt front`."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from beeopt import limits
from beeopt.cli.options import Db, Json, Name, Server, find_study, open_client
from beeopt.cli.output import print_json, print_table, printable
from beeopt.errors import InvalidInputError, shown
from beeopt.numerals import parse_number

if TYPE_CHECKING:
    from beeopt.client import Study
    from beeopt.records import Trial
    from beeopt.spec import StudySpec

_MOST_VARIABLES = 12  # beyond this a row is too wide to read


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
    as_json: Json = False,
) -> None:
    """Show the best trade-offs found so far, or choose one."""
    from beeopt.analysis.choosing import Choice

    best = best or bool(weights)
    if knee + best + (max_points is not None) > 1:
        raise InvalidInputError("give only one of --knee, --best (or --weights) and --max-points")
    with open_client(db, server, read_only=True) as client:
        study = find_study(client, name)
        if knee or best:
            choice = Choice.of(study, where or ())
            trial = choice.knee() if knee else choice.best(_weights(weights) if weights else None)
            _print_design(study, trial, as_json)
        else:
            print_front(study, max_points, as_json, where or ())


def print_front(
    study: "Study", max_points: int | None, as_json: bool, where: Sequence[str] = ()
) -> None:
    from beeopt.analysis.baseline import baseline_of, described, standing
    from beeopt.analysis.binding import at_bounds, binding, binding_rules, remarks
    from beeopt.analysis.choosing import Choice
    from beeopt.cli.trial_sheet import trials_json

    spec, archive, baseline = study.spec, study.archive(), baseline_of(study)
    notes = []
    if baseline:
        notes.append(f"The {described(spec, baseline, standing(baseline, archive.trials))}.")
    whole = Choice.of(study, where).trials if where else archive.trials
    trials = Choice(spec, whole).spread(max_points) if max_points and whole else whole
    feasible = whole if archive.feasible else []
    if as_json:
        listed = dataclasses.asdict(dataclasses.replace(archive, trials=[], size=len(whole)))
        if where:  # the other figures are those of the front with no limits
            listed = {key: listed[key] for key in ("trials", "feasible", "revision", "size")}
        listed["trials"] = trials_json(spec, trials, baseline)
        if baseline:
            [listed["baseline"]] = trials_json(spec, [baseline], None)
        if spec.rules:
            listed["active_rules"] = binding_rules(spec, feasible)
        listed["active_constraints"] = binding(spec, feasible)
        print_json(listed | {"variables_at_bounds": at_bounds(spec, feasible)})
    elif not trials:
        excluded = any(trial.excluded or trial.history for trial in study.trials())
        why = "no result counts at present" if excluded else "no trial has completed yet"
        print(f"{spec.name}: {why}, so there is no front.")
        for line in notes:
            print(printable(line))
    else:
        if feasible:
            designs = "design" if len(whole) == 1 else "designs"
            limited = f" with {' and '.join(where)}" if where else ""
            print(printable(f"{spec.name}: {len(whole)} {designs} on the front{limited}\n"))
        else:
            print(f"{spec.name}: no design is feasible yet. Closest to meeting the constraints:\n")
        notes += remarks(spec, feasible) if feasible else []
        if len(trials) < len(whole):
            notes.insert(0, f"{len(trials)} of {len(whole)} are shown; `beeopt front` lists all.")
        if len(spec.variables) > _MOST_VARIABLES:
            notes.append(
                f"The {len(spec.variables)} variables are listed by `beeopt front --json`."
            )
        _print_designs(spec, trials, baseline)
        if notes:
            print("", *map(printable, notes), sep="\n")


def _print_designs(spec: "StudySpec", trials: Sequence["Trial"], baseline: "Trial | None") -> None:
    """With the baseline last, if it is not among them."""
    from beeopt.analysis.activity import INACTIVE, in_effect
    from beeopt.analysis.baseline import change

    variables = spec.variables if len(spec.variables) <= _MOST_VARIABLES else ()
    names, units = [*spec.output_names, *(v.name for v in variables)], spec.units
    before = {}
    if baseline:
        trials = trials if baseline.id in (t.id for t in trials) else [*trials, baseline]
        if baseline.state == "completed":
            before = {o.name: baseline.values.get(o.name) for o in spec.objectives}
    columns: list[tuple[str, list[object]]] = [
        (
            "trial",
            [f"baseline {t.id}" if baseline and t.id == baseline.id else t.id for t in trials],
        )
    ]
    rows = in_effect(spec, trials)
    for name in names:
        cells = [INACTIVE if (value := row.get(name, "")) is None else value for row in rows]
        columns.append((f"{name}\n({units[name]})" if units[name] else name, cells))
        if name in before:
            columns.append(("change", [change(before[name], cell) for cell in cells]))
    headings, body = zip(*columns, strict=True)
    print_table(headings, zip(*body, strict=True))


def _print_design(study: "Study", trial: "Trial", as_json: bool) -> None:
    from beeopt.analysis.baseline import baseline_of, described, standing
    from beeopt.analysis.binding import margins_of
    from beeopt.cli.trial_sheet import print_sheet, trials_json

    spec, baseline = study.spec, baseline_of(study)
    if as_json:
        [chosen] = trials_json(spec, [trial], baseline)
        if baseline:
            [chosen["baseline"]] = trials_json(spec, [baseline], None)
        print_json(chosen | {"margins": margins_of(spec, trial)})
        return
    mark = ", the baseline" if baseline and trial.id == baseline.id else ""
    print(f"{spec.name}: trial {trial.id}{mark}\n")
    print_sheet(spec, trial, baseline)
    if baseline and not mark:
        outcome = standing(baseline, study.archive().trials)
        print(printable(f"\nThe {described(spec, baseline, outcome)}."))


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
