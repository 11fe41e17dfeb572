"""The first runs: a small design at each coarse level, and fine runs at a few of its points.

These *pairs* show whether a level informs. If none does, they are the first design that the last
level needed anyway, so that only the coarse runs are lost.
"""

from collections.abc import Sequence

import numpy as np

from beeopt.algorithms.auto.levels.purse import Purse
from beeopt.algorithms.auto.levels.rung import Level
from beeopt.algorithms.auto.modeller import SUCCESSES
from beeopt.arrays import Floats
from beeopt.models.kernels import squared_distances
from beeopt.models.linking import FEWEST

_SHARE, _MOST_SHARE = 0.04, 0.25  # of the budget, for a level's design and for all of them
_LEAST = 6  # points in a design, and pairs before the coarse levels are given up
_PROBATION = 2.5  # designs' worth of runs that a level may get before it is known to inform


def design_sizes(purse: Purse, dimensions: int) -> list[int]:
    """By coarse level. Those that are too dear get none."""
    sizes, room = [0] * (len(purse.costs) - 1), _MOST_SHARE * purse.budget
    ample = max(2 * dimensions + 2, min(purse.budget // 5, 100))
    for level in np.argsort(purse.costs[:-1], kind="stable").tolist():
        cost = purse.costs[level]
        size = min(max(min(round(_SHARE * purse.budget / cost), ample), _LEAST), int(room / cost))
        if size >= SUCCESSES and purse.budget > FEWEST + 1:
            sizes[level], room = size, room - size * cost
    return sizes


def twins(level: Level, levels: Sequence[Level], size: int) -> Floats:
    """Points of other levels that this one should run too: enough to complete its design, and
    the first that worked at the last level."""
    *coarse, fine = levels
    worked = fine.memory.recent.x[~fine.memory.recent.failed]
    if (missing := size - level.runs) <= 0:
        return worked[:FEWEST][~level.has(worked[:FEWEST])] if size else worked[:0]
    x = np.vstack([worked, *(other.tried for other in coarse)])
    x = x[np.sort(np.unique(x, axis=0, return_index=True)[1])]
    return x[~level.has(x)][:missing]


def probation(level: Level, size: int) -> int:
    """How many more runs it may get on trust."""
    hopeless = level.memory.seen >= size and not level.memory.population
    return 0 if hopeless else max(0, int(_PROBATION * size) - level.runs)


def pairs_left(fine: Level, purse: Purse) -> int:
    return max(_LEAST, min(fine.problem.dimensions + 2, purse.budget // 3)) - fine.runs


def pairs(count: int, coarse: Level, fine: Level) -> Floats:
    """Up to so many: the best coarse point, then those whose outputs differ most from the paired
    ones'. Agreement shows best over a wide range."""
    known = coarse.known
    ranks, paired = np.c_[known.f, known.g].argsort(0).argsort(0) * 1.0, fine.has(known.x)
    order = np.lexsort([ranks[:, : known.f.shape[1]].sum(1), known.violation])
    ranks, paired, x = ranks[order], paired[order], known.x[order]
    chosen = []
    for _ in range(min(count, int((~paired).sum()))):
        distance = squared_distances(ranks, ranks[paired]).min(1, initial=np.inf)
        chosen.append(np.where(paired, -1, distance).argmax())
        paired[chosen[-1]] = True
    return x[chosen]
