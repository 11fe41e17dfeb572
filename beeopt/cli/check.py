"""`beeopt check`."""

import contextlib
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from beeopt.cli.options import Json
from beeopt.cli.output import note, print_json, printable
from beeopt.errors import BeeoptError, InvalidInputError, shown, suggest
from beeopt.text import encoding_of

if TYPE_CHECKING:
    from beeopt.spec import StudySpec

_TEXT_WIDTH = 160


def check(
    file: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")],
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="A variable's value; may be repeated.  [default: the middle of its range]",
        ),
    ] = None,
    workdir: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="Where the design runs.  [default: NAME.trials beside the study file]",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Validate a study file, run one design, and show what was read. No database is touched."""
    with contextlib.redirect_stdout(sys.stderr if as_json else sys.stdout):
        params, values = _check(file, settings or [], workdir)
    if as_json:
        print_json({"params": params, "values": values})


def _check(
    file: Path, settings: list[str], workdir: Path | None
) -> tuple[dict[str, Any], dict[str, float]]:
    import beeopt
    from beeopt.cli.signals import exit_on_signals
    from beeopt.records import Candidate
    from beeopt.runner.simulator import Simulator
    from beeopt.spec import load_spec

    declared = load_spec(file)
    with beeopt.open() as memory:
        spec = memory.create_study(declared).spec
        params = _design(spec, settings)
        if declared.simulator is None:
            _say(f"{file} is a valid study.")
            if spec.benchmark is None:
                _say('It has nothing to run: `beeopt run` needs [simulator] with command = "...".')
                return params, {}
            _print_design(spec, params)
            _say("\nValues:")
            [values] = memory.evaluate(spec.benchmark, [params])
            for name, value in values.items():
                _say(_value_line(spec, name, value))
            return params, values

    folder = (workdir or file.parent / f"{spec.name}.trials") / "check"
    simulator = Simulator(declared, file.parent, folder)
    outputs = simulator.setup.outputs
    _say(f"{file} is a valid study.")
    _print_design(spec, params)
    try:
        with exit_on_signals():
            run = simulator.simulate(Candidate(1, params))
    except (KeyboardInterrupt, SystemExit):
        note("Stopped.")
        raise
    if run.readings:
        _say(f"\nValues, from {run.folder}:")
    for name, reading in run.readings.items():
        _say(_value_line(spec, name, reading.value))
        line = f", line {reading.line}" if reading.line else ""
        how = f" ({reading.note})" if reading.note else ""
        text = " ".join(reading.text.split())
        cut = text if len(text) <= _TEXT_WIDTH else text[:_TEXT_WIDTH] + "..."
        _say(f"      {outputs.file_of(name)}{line}{how}: {cut}")
        if reading.warning:
            _say(f"      Warning: {reading.warning}.")
    if run.faults:
        remedy = _forgotten_template(declared, file.parent)
        remedy = remedy or "Mend this, or try another design with --set."
        raise BeeoptError(f"{run.report()}\n{remedy}")
    _say("\nThe simulator works, and every value was read.")
    return params, {name: reading.value for name, reading in run.readings.items()}


def _forgotten_template(spec: "StudySpec", home: Path) -> str | None:
    assert spec.simulator
    start, words = (
        spec.simulator.delimiters[0],
        (w for s in spec.simulator.all_steps for w in s.command),
    )
    for word in set(words) - spec.simulator.templates.keys():
        if not os.path.isfile(home / word):  # opening a pipe would wait
            continue
        with contextlib.suppress(OSError), (home / word).open("rb") as named:
            head = named.read(100_000)
            text = head.decode(encoding_of(head), "replace")
            if any(f"{start}{variable.name}" in text for variable in spec.variables):
                return (
                    f'{word} holds placeholders; list it under [simulator]: templates = ["{word}"]'
                )
    return None


def _say(text: str) -> None:
    print(printable(text), flush=True)


def _design(spec: "StudySpec", settings: list[str]) -> dict[str, Any]:
    import numpy as np

    from beeopt.spec.space import Space

    space = Space(spec.variables)
    (params,) = space.params(space.designs(np.full((1, len(space.levels)), 0.5)))
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InvalidInputError(f"--set: {shown(setting)} should be NAME=VALUE")
        if name not in params:
            raise InvalidInputError(f"--set: no variable {shown(name)}; {suggest(name, params)}")
        params[name] = _like(params[name], text)
    return space.params(np.array([space.read(params, "--set")], float))[0]


def _like(example: object, text: str) -> object:
    """The text as a value of the example's kind, if it is one."""
    from beeopt.numerals import parse_number

    if isinstance(example, bool):
        return {"true": True, "false": False}.get(text.lower(), text)
    number = None if isinstance(example, str) else parse_number(text)
    return text if number is None else number


def _print_design(spec: "StudySpec", params: dict[str, Any]) -> None:
    _say("\nDesign:")
    for variable in spec.variables:
        _say(f"  {variable.name} = {params[variable.name]} {variable.unit}".rstrip())


def _value_line(spec: "StudySpec", name: str, value: float) -> str:
    roles: list[str] = []
    for objective in spec.objectives:
        if objective.name == name:
            roles.append(objective.goal)
    for constraint in spec.constraints:
        if constraint.name == name:
            low, high = constraint.bounds
            met = (low is None or low <= value) and (high is None or value <= high)
            ends = (("at least", low), ("at most", high))
            bounds = " and ".join(f"{words} {end:.15g}" for words, end in ends if end is not None)
            roles.append(f"{bounds}: {'met' if met else 'VIOLATED'}")
    amount = f"{value:.15g} {spec.units.get(name, '')}".rstrip()
    return f"  {name} = {amount}  ({'; '.join(roles) or 'kept with the trial'})"
