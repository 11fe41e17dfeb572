"""Which constraints are modelled, and how. A *side* is one limit on a modelled output."""

from typing import NamedTuple

import numpy as np

from beeopt.arrays import Bools, Floats, Ints

_NEAR = 0.05  # of its range: a constraint that never came so near its limit needs no model


class Sides(NamedTuple):
    outputs: Ints  # among the modelled constraints
    directions: Floats  # 1 for an upper limit
    limits: Floats
    halves: Floats  # of a band's width; infinite for a limit on its own


def verdicts(g: Floats) -> Bools:
    """The constraints that only say whether they are met. No regression can follow them."""
    ascending = np.sort(g, axis=0)
    met = np.where(g <= 0, g, -np.inf).max(0, initial=-np.inf)
    met_alike = ((g <= 0).sum(0) > 2) & (met == g.min(0, initial=np.inf))
    two_values = (np.diff(ascending, axis=0) > 0).sum(0) < 2
    return np.asarray((two_values | met_alike) & (len(g) > 2))


def sides_of(g: Floats, skipped: Bools) -> tuple[Ints, Sides]:
    """The constraints to model, and their sides.

    Two neighbouring constraints with a constant sum are the sides of a band, and share a model.
    """
    modelled: list[int] = []
    sides, j = [], 0
    while j < g.shape[1]:
        spread, total = 0.0 if skipped[j] else np.ptp(g[:, j]), g[:, j : j + 2].sum(1)
        if j + 1 < g.shape[1] and np.ptp(total) < 1e-9 * spread:
            half = abs(total[0]) / 2
            sides += [(len(modelled), 1.0, 0.0, half), (len(modelled), -1.0, total[0], half)]
            modelled.append(j)
            j += 1
        elif spread and g[:, j].max() > -_NEAR * spread:
            sides.append((len(modelled), 1.0, 0.0, np.inf))
            modelled.append(j)
        j += 1
    outputs, directions, limits, halves = np.array(sides).reshape(-1, 4).T
    return np.array(modelled, np.int64), Sides(outputs.astype(np.int64), directions, limits, halves)
