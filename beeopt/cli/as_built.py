"""A chosen design's chance of passing as built, and what a safe one would cost."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from beeopt.analysis.baseline import change
from beeopt.analysis.choosing import feasible_within
from beeopt.analysis.questions.safety import SAFE, nearest_safe
from beeopt.analysis.questions.scatter import chance_of_passing, doubts_as_built, passing, scatters
from beeopt.client import Study
from beeopt.records import Trial
from beeopt.spec import StudySpec
from beeopt.text.phrases import brief

_NOTABLE = 0.005  # of the parts, before a constraint that they break is named
_MOST_VARIABLES = 12  # in a sentence


@dataclass
class AsBuilt:
    """Empty for a study with no scatter or no constraints."""

    doubts: list[str] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    json: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, study: Study, trial: Trial, where: Sequence[str] = ()) -> Self:
        if not scatters(study.spec):
            return cls()
        try:
            return cls._worked_out(study, trial, where)
        except Exception as error:  # the design is worth showing whatever became of a model
            doubts = [f"The chance of passing is not known: {error}."]
            return cls(doubts, [], {"reliability": None, "safe": None, "doubts": doubts})

    @classmethod
    def _worked_out(cls, study: Study, trial: Trial, where: Sequence[str]) -> Self:
        from beeopt.analysis.emulator import Emulator

        emulator = Emulator.of(study)
        [chance], doubts = chance_of_passing(emulator, [trial]), doubts_as_built(emulator, trial)
        line, safe = f"As built, trial {trial.id} passes with a chance of {_percent(chance)}", None
        breaks = {name: 1 - each.mean() for name, each in passing(emulator, [trial]).items()}
        if causes := [f"{n} in {_percent(s)}" for n, s in breaks.items() if s >= _NOTABLE]:
            line += f"; it fails on {', '.join(causes)}"
        lines = [f"{line}."]
        if chance < SAFE:
            if found := nearest_safe(emulator, trial, feasible_within(study, where)):
                lines += _described(emulator.spec, trial, *found)
                safe = _safe_json(emulator.spec, trial, *found)
            else:
                lines.append(
                    f"No simulated design nearby reaches {SAFE:.0%}; "
                    "tighten the limits by a margin, and go on with `beeopt run --revise`."
                )
        return cls(doubts, lines, {"reliability": chance, "safe": safe, "doubts": doubts})


def _described(spec: StudySpec, chosen: Trial, safe: Trial, chance: float) -> list[str]:
    moved = [v.name for v in spec.variables if safe.params[v.name] != chosen.params[v.name]]
    values = [f"{name} {brief(safe.params[name])}" for name in moved[:_MOST_VARIABLES]]
    values += ["..."] * (len(moved) > _MOST_VARIABLES)
    costs = [
        f"{o.name} {safe.values[o.name]:.6g} {o.unit}".strip()
        + f" ({str(change(chosen.values.get(o.name), safe.values[o.name])) or 'the same'})"
        for o in spec.objectives
    ]
    return [
        f"The nearest safe design is trial {safe.id}, at {_percent(chance)}: {', '.join(values)}.",
        f"The safety costs: {', '.join(costs)}.",
    ]


def _safe_json(spec: StudySpec, chosen: Trial, safe: Trial, chance: float) -> dict[str, Any]:
    changes = {
        o.name: change(chosen.values.get(o.name), safe.values[o.name]) for o in spec.objectives
    }
    cost = {n: {"difference": c.difference, "relative": c.relative} for n, c in changes.items()}
    return dataclasses.asdict(safe) | {"reliability": chance, "cost": cost}


def _percent(chance: float) -> str:
    """A sample cannot show that something is certain."""
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"
