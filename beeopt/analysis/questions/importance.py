"""Which variables matter: the total effects of Homma and Saltelli (1996), on the models.

A variable's total effect is the variance that is left in an output while all the others are held,
as a share of its whole variance. Jansen (1999) estimates it as half the mean square of what a new
draw of that variable changes. Under rules, that draw is among the values which the others allow,
as in Kucherenko, Tarantola and Annoni (2012).
"""

from typing import TYPE_CHECKING

import numpy as np

from beeopt.analysis.arguments import Study, takes_study
from beeopt.arrays import Floats

if TYPE_CHECKING:
    from beeopt.analysis.emulator import Emulator

# Numbers of designs are powers of two, at which a Sobol sequence is balanced.
_DESIGNS = 2048
_SCREENING_DESIGNS = 64
_CLOSELY = 24  # variables get all the designs; any others are only screened
_MOST_NUMBERS = 2**27  # in the designs of a screening, which grow as the variables squared
_ROUNDING = 1e-10  # of an output's size: one that varies less is constant
_PROBES, _DRAWS = 256, 64  # designs from all over the space, and draws of the models at each
_UNSURE = 0.5  # of an output's deviation over the space: a model that errs more there is doubted


@takes_study
def sensitivity(study: Study) -> dict[str, dict[str, float]]:
    """By output and variable, the share of the output's variance in which the variable has a part.

    It is taken over the designs that the rules allow. Interactions count for each variable in them,
    so the shares may add up to more than 1. Warns of a poor model, and of one that the results
    leave unsure over the ranges.
    """
    from beeopt.analysis.emulator.emulator import Emulator, warn

    emulator = Emulator.of(study)
    warn(doubts_of_effects(emulator))
    return total_effects(emulator)


def total_effects(emulator: "Emulator") -> dict[str, dict[str, float]]:
    from beeopt.analysis.questions.variation import Variation

    space, outputs = emulator.space, list(emulator.outputs)
    names = [variable.name for variable in emulator.spec.variables]
    variation, dimensions = Variation(space, _DESIGNS), np.arange(len(space.free))

    def responses(points: Floats) -> Floats:
        means = emulator.mean(space.designs(points))
        table = np.array([means[name] for name in outputs])
        return np.where(np.isfinite(table), table, np.nan)  # a formula may fail in places

    before = responses(variation.points)
    sizes = np.nan_to_num(abs(before)).max(axis=1, keepdims=True)
    sizes[sizes == 0] = 1
    before /= sizes  # so that no square overflows
    variances = _mean((before - _mean(before)[:, None]) ** 2)
    variances[variances <= _ROUNDING**2] = np.inf

    def shares(dimension: int, count: int) -> Floats:
        changes = responses(variation.redrawn(dimension, count)) / sizes - before[:, :count]
        return np.asarray(_mean(changes.clip(-1e100, 1e100) ** 2) / 2 / variances)

    effects = np.zeros((len(names), len(outputs)))
    if len(dimensions) > _CLOSELY:
        count = int(np.clip(_MOST_NUMBERS // len(dimensions) ** 2, 2, _SCREENING_DESIGNS))
        effects[space.free] = [shares(dimension, count) for dimension in dimensions.tolist()]
        dimensions = np.argsort(-effects[space.free].max(axis=1), kind="stable")[:_CLOSELY]
    for dimension in dimensions.tolist():
        effects[space.free[dimension]] = shares(dimension, _DESIGNS)
    return {
        output: dict(zip(names, column, strict=True))
        for output, column in zip(outputs, effects.T.clip(0, 1).tolist(), strict=True)
    }


def doubts_of_effects(emulator: "Emulator") -> list[str]:
    """An optimizer's results crowd together. A model may be good among them, by cross-validation,
    and still be guessing in the rest of the space, which the shares are taken over."""
    from beeopt.analysis.emulator.emulator import POOR

    rng, space = np.random.default_rng(0), emulator.space
    designs = space.designs(rng.random((_PROBES, len(space.free))))
    names = [name for name in emulator.outputs if emulator.quality[name] >= POOR]
    unsure = []
    for name, draws in emulator.draws(designs, _DRAWS, rng, names).items():
        finite = draws[:, np.isfinite(draws).all(axis=0)]
        if finite.any():
            low, middle, high = np.quantile(finite / abs(finite).max(), [0.16, 0.5, 0.84], axis=0)
            error = np.sqrt(np.mean(((high - low) / 2) ** 2))
            unsure += [name] * bool(error > _UNSURE * middle.std() + _ROUNDING)
    if not unsure:
        return emulator.doubts()
    return [
        *emulator.doubts(),
        f"The results say little about {', '.join(unsure)} in much of the ranges, so the shares "
        "are uncertain. More trials by the algorithm `sobol` would fill them in.",
    ]


def _mean(table: Floats) -> Floats:
    """Of each row, without its NaNs; 0 if nothing else is in it."""
    return np.asarray(np.nansum(table, axis=1) / np.maximum((~np.isnan(table)).sum(axis=1), 1))
