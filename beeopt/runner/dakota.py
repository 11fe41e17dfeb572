"""The files and the environment of Dakota's `driver params results` convention."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from beeopt.errors import InvalidInputError, shown
from beeopt.records import Candidate
from beeopt.runner.readers.lines import lines
from beeopt.runner.readers.reading import Reading, read_token
from beeopt.spec import StudySpec
from beeopt.spec.formulas import Formulas
from beeopt.spec.simulator import DAKOTA_FILES
from beeopt.spec.study import design_variables
from beeopt.spec.variables import Variable
from beeopt.text.numerals import is_value

PARAMS_FILE = DAKOTA_FILES["PARAMETERS"]
RESULTS_FILE = DAKOTA_FILES["RESULTS"]

_APREPRO_LABELS = {
    "variables": "DAKOTA_VARS",
    "functions": "DAKOTA_FNS",
    "derivative_variables": "DAKOTA_DER_VARS",
    "analysis_components": "DAKOTA_AN_COMPS",
    "eval_id": "DAKOTA_EVAL_ID",
    "metadata": "DAKOTA_METADATA",
}
_REAL, _INTEGER, _INTEGER_SET, _STRING, _DISCRETE_REAL = range(5)


class MiscountError(InvalidInputError):
    """The driver gave more or fewer values than the study has responses."""


def response_names(spec: StudySpec) -> list[str]:
    """Objectives, then inequality, then equality constraints, leaving out those that are
    formulas. Then the other outputs that formulas name, sorted."""
    constraints = sorted(spec.constraints, key=lambda constraint: constraint.equals is not None)
    names = [output.name for output in spec.objectives] + [output.name for output in constraints]
    names += Formulas(spec).needed
    return [name for name in dict.fromkeys(names) if name not in spec.formulas]


def environment(declared: Mapping[str, str], home: Path, folder: Path) -> dict[str, str]:
    """As Dakota, started in `home`, prepares it for a driver in the work directory `folder`.

    See `ProcessApplicInterface::prepare_process_environment` in Dakota's source.
    """
    files = {f"DAKOTA_{name}_FILE": file for name, file in DAKOTA_FILES.items()}
    path = declared.get("PATH", os.environ.get("PATH", os.defpath))
    return {**files, **declared, "PATH": os.pathsep.join([str(folder), ".", str(home), path])}


def params_text(spec: StudySpec, responses: Sequence[str], candidate: Candidate) -> str:
    """Column for column as Dakota writes it, since its own Python reader depends on that."""
    assert spec.simulator is not None
    aprepro = spec.simulator.interface == "dakota-aprepro"
    variables = sorted(spec.variables, key=_group)
    reals = [variable.name for variable in variables if _group(variable) == _REAL]
    if spec.fidelity:  # last, where Dakota has its state variables
        variables.append(design_variables(spec)[-1])
    components = spec.simulator.analysis_components
    driver = Path(spec.simulator.all_steps[-1].command[0]).name.replace(" ", "_")
    blocks: dict[str, Sequence[tuple[str, object]]] = {
        "variables": [(v.name, candidate.params[v.name]) for v in variables],
        "functions": [(f"ASV_{i}:{name}", 1) for i, name in enumerate(responses, 1)],
        "derivative_variables": [(f"DVV_{i}:{name}", i) for i, name in enumerate(reals, 1)],
        "analysis_components": [(f"AC_{i}:{driver}", c) for i, c in enumerate(components, 1)],
        "eval_id": [],
        "metadata": [],
    }
    entries: list[tuple[str, object]] = []
    for label, block in blocks.items():
        number = candidate.id if label == "eval_id" else len(block)
        entries += [(_APREPRO_LABELS[label] if aprepro else label, number), *block]
    return "".join(_line(label, value, aprepro) for label, value in entries)


def read_responses(folder: Path, wanted: Sequence[str]) -> dict[str, Reading]:
    """In the order in which the driver was asked, which a revision may have changed since."""
    params = folder / PARAMS_FILE
    text = params.read_text("utf-8", "replace") if params.is_file() else ""
    asked = re.findall(r"\bASV_\d+:(\S+)", text) or wanted
    if unasked := [name for name in wanted if name not in asked]:
        raise MiscountError(f"the driver was not asked for {shown(unasked)}")
    return read_results(folder / RESULTS_FILE, asked)


def read_results(path: Path, responses: Sequence[str]) -> dict[str, Reading]:
    """Numbers by position, each with an optional label. Derivatives, in brackets, come last."""
    tokens: list[tuple[str, int, str]] = []
    labels: dict[int, str] = {}
    may_be_label = False
    for number, text in lines(path):
        if not tokens and text.lstrip().lower().startswith("fail"):
            raise InvalidInputError(f"the driver reported a failure: {shown(text.strip())}")
        values, *derivatives = re.split(r"(?<!\S)\[", text, maxsplit=1)
        for token in values.split():
            may_be_label = is_value(token) or not may_be_label
            if may_be_label:
                read_token(token, number, text)
                tokens.append((token, number, text))
            else:
                labels[len(tokens) - 1] = token
        if derivatives or len(tokens) > len(responses):
            break
    if len(tokens) != len(responses):
        count = "more" if len(tokens) > len(responses) else len(tokens)
        raise MiscountError(
            f"{len(responses)} values are expected, for {shown(list(responses))}, "
            f"but the file has {count}"
        )
    readings = {name: read_token(*token) for name, token in zip(responses, tokens, strict=True)}
    for place, label in labels.items():
        if label in readings and label != (name := responses[place]):
            note = f"by position, but LABELLED {label}: check the order of the responses"
            readings[name] = replace(readings[name], note=note)
    return readings


def _group(variable: Variable) -> int:
    if variable.type != "choice":
        return _REAL if variable.type == "real" else _INTEGER
    return {str: _STRING, float: _DISCRETE_REAL}.get(type(variable.values[0]), _INTEGER_SET)


def _line(label: str, value: object, aprepro: bool) -> str:
    if isinstance(value, bool):
        value = int(value)
    text = f"{value:.15e}" if isinstance(value, float) else str(value)
    if not aprepro:
        return f"{'':20}{text:>23} {label}\n"
    if isinstance(value, str):
        text = f'{"":21}"{text}"'
    return f"{'':20}{{ {label:15} = {text:>22} }}\n"
