"""The simulated design that is safe as built, and gives up least against a chosen one."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from beeopt.analysis.questions.scatter import chance_of_passing
from beeopt.records import Trial
from beeopt.spec.criteria import Criteria

if TYPE_CHECKING:
    from beeopt.analysis.emulator import Emulator

SAFE = 0.95  # chance of passing
_MOST_CANDIDATES = 1024  # the nearest
_BATCH = 32
_SCREENING_PARTS = 64
_PROMISING = 0.85  # chance in a screening, below which a design is not looked at again


def nearest_safe(
    emulator: "Emulator",
    chosen: Trial,
    feasible: Sequence[Trial],
    chances: Callable[..., list[float]] = chance_of_passing,
) -> tuple[Trial, float] | None:
    """With its chance of passing. A suspect is never safe. For many searches, give `chances`
    that remember."""
    others = [t for t in feasible if t.id != chosen.id and t.id not in emulator.suspects]
    candidates = _by_loss(emulator, chosen, others)[:_MOST_CANDIDATES]
    for start in range(0, len(candidates), _BATCH):
        batch = candidates[start : start + _BATCH]
        guesses = chances(emulator, batch, _SCREENING_PARTS)
        for trial, guess in zip(batch, guesses, strict=True):
            if guess >= _PROMISING and (chance := chances(emulator, [trial])[0]) >= SAFE:
                return trial, chance
    return None


def _by_loss(emulator: "Emulator", chosen: Trial, trials: Sequence[Trial]) -> list[Trial]:
    """By what they lose in the objectives, each as a share of its usual range."""
    if not trials:
        return []
    names = [objective.name for objective in emulator.spec.objectives]
    values = np.array([[trial.values[name] for name in names] for trial in [chosen, *trials]])
    points = Criteria(emulator.spec).objectives(values) / 2  # so that no range overflows
    ranges = np.ptp(np.quantile(points, [0.05, 0.95], axis=0), axis=0)
    losses = (points[1:] - points[0]) / np.where(ranges > 0, ranges, 1)
    order = np.lexsort([abs(losses).sum(axis=1), losses.clip(min=0).sum(axis=1)])
    return [trials[row] for row in order.tolist()]
