"""Whether a design passes as built: Monte Carlo over its variables' scatter, on the models."""

from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from beeopt.analysis.activity import activity
from beeopt.analysis.arguments import Study, takes_study
from beeopt.arrays import Bools, Floats
from beeopt.errors import InvalidInputError, shown
from beeopt.records import Trial, TrialState
from beeopt.spec import StudySpec, Variable
from beeopt.spec.axes import axis_of
from beeopt.spec.formulas import Formulas

if TYPE_CHECKING:
    from beeopt.analysis.emulator import Emulator

_PARTS = 2048  # built of each design; a power of two, at which a Sobol sequence is balanced
_NUMBERS = 2**16  # in the parts of the designs that are judged at a time
_LEAST_ON_LOG = 1e-3  # of its value: a variable on a logarithmic range stays above zero
_ROUNDING = 1e-9  # of an output's size, or of 1 if it is 0: a smaller change is none


@takes_study
def reliability(study: Study, trial: Trial | int) -> float:
    """The chance that a trial's design meets every constraint, given the variables' `scatter`.

    What the models do not know counts as scatter too. `trial` is a trial or its id. Warns of a
    poor model.
    """
    from beeopt.analysis.emulator.emulator import Emulator, warn

    if isinstance(trial, bool) or not isinstance(trial, Trial | Integral):
        raise InvalidInputError(
            f"trial should be one of study.trials(), or its id, not {shown(trial)}"
        )
    trial = study.trial(trial.id if isinstance(trial, Trial) else int(trial))
    if not study.spec.constraints:
        return 1.0
    emulator = Emulator.of(study)
    [chance] = chance_of_passing(emulator, [trial])
    warn(doubts_as_built(emulator, trial))
    return chance


def scatters(spec: StudySpec) -> bool:
    """Whether a design as built may break a constraint that it meets as drawn."""
    return bool(spec.constraints) and any(variable.scatter for variable in spec.variables)


def chance_of_passing(
    emulator: "Emulator", trials: Sequence[Trial], parts: int = _PARTS
) -> list[float]:
    if not emulator.spec.constraints:
        return [1.0] * len(trials)
    size, chances = max(1, _NUMBERS // (parts * len(emulator.space.names))), []
    for start in range(0, len(trials), size):
        passes = passing(emulator, trials[start : start + size], parts)
        chances += np.all(list(passes.values()), axis=0).mean(axis=0).tolist()
    return chances


def passing(emulator: "Emulator", trials: Sequence[Trial], parts: int = _PARTS) -> dict[str, Bools]:
    """By constraint, which parts meet it, with a column for each trial.

    Where a simulator repeats itself, a trial's own result is surer than any model. So the models
    give only the change from it, as the difference of two draws with the same errors.
    """
    names = [constraint.name for constraint in emulator.spec.constraints]
    designs = _designs(emulator, trials)
    built = _as_built(emulator, trials, designs, parts).reshape(-1, designs.shape[1])
    drawn = emulator.draws(built, 1, np.random.default_rng(0), names)
    nominal = emulator.draws(designs, parts, np.random.default_rng(0), names)
    passes = {}
    for constraint in emulator.spec.constraints:
        name, (low, high) = constraint.name, constraint.bounds
        values = drawn[name].reshape(parts, len(trials))
        if emulator.repeats(name):
            told = np.array([_believed(emulator, t).get(name, np.nan) for t in trials])
            with np.errstate(invalid="ignore", over="ignore"):
                changes = values - nominal[name]
                changes[abs(changes) <= _ROUNDING * np.where(told, abs(told), 1)] = 0
                values = np.where(np.isfinite(told + changes), told + changes, values)
        above, below = low is None or values >= low, high is None or values <= high
        passes[name] = np.isfinite(values) & above & below
    return passes


def doubts_as_built(emulator: "Emulator", trial: Trial) -> list[str]:
    """Why its chance of passing is not to be relied on."""
    spec, known = emulator.spec, Formulas(emulator.spec).known
    if not (modelled := [c.name for c in spec.constraints if c.name not in known]):
        return []
    doubts = emulator.doubts(modelled)
    if not _believed(emulator, trial):
        doubts += emulator.doubts_at(_designs(emulator, [trial]))
    return doubts + [
        f"{variable.name} is fixed, so no model knows what its scatter does."
        for variable, levels in zip(spec.variables, emulator.space.level_counts, strict=True)
        if variable.scatter and levels == 1
    ]


def _believed(emulator: "Emulator", trial: Trial) -> dict[str, float]:
    counts = trial.state == TrialState.COMPLETED and not trial.excluded
    return trial.values if counts and trial.id not in emulator.suspects else {}


def _designs(emulator: "Emulator", trials: Sequence[Trial]) -> Floats:
    designs = emulator.space.at_last_level(
        emulator.space.locate([trial.params for trial in trials])
    )
    for row in np.flatnonzero(np.isnan(designs).any(axis=1)).tolist():
        raise InvalidInputError(
            f"trial {trials[row].id} is outside the study's ranges, where no model can judge it"
        )
    return designs


def _as_built(emulator: "Emulator", trials: Sequence[Trial], designs: Floats, parts: int) -> Floats:
    """By part, trial and variable. Every design meets the same deviations, so that their chances
    can be compared. A part knows nothing of steps, bounds or rules."""
    from scipy.stats import qmc

    spec, built = emulator.spec, np.tile(designs, (parts, 1, 1))
    scattered = [(i, v, v.scatter) for i, v in enumerate(spec.variables) if v.scatter]
    if not scattered:
        return built
    normal = qmc.MultivariateNormalQMC(np.zeros(len(scattered)), rng=np.random.default_rng(1))
    numbers, active = emulator.space.numbers(designs), activity(spec, trials)
    for (i, variable, scatter), deviations in zip(scattered, normal.random(parts).T, strict=True):
        values = numbers[:, i] + scatter * deviations[:, None]
        if variable.log:
            values = np.maximum(values, _LEAST_ON_LOG * numbers[:, i])
        built[..., i] = np.where(
            active.get(variable.name, True), _levels(variable, values), designs[:, i]
        )
    return built


def _levels(variable: Variable, values: Floats) -> Floats:
    axis = axis_of(variable)
    return values if axis is None else axis.fractions_of(values)
