"""Designs spread evenly over what the rules allow, and the same with one variable drawn anew."""

import itertools

import numpy as np
from scipy.stats import qmc

from beeopt.arrays import Bools, Floats
from beeopt.spec.rules.projection import landed, onto_equalities
from beeopt.spec.rules.ruleset import RuleSet
from beeopt.spec.rules.space import RuledSpace
from beeopt.spec.rules.walking import walk
from beeopt.spec.space import Space

_PARTING_STEPS = 12  # after which walkers that started from one place have parted
_OPEN_TRIES = 8  # from a variable's whole range
_NARROWING_TRIES = 16  # from ever closer to its value


class Variation:
    """Works on points of the cube. Any leading part of `points` is an even sample too."""

    def __init__(self, space: Space, count: int) -> None:
        self._rng = np.random.default_rng(0)
        sample = qmc.Sobol(2 * len(space.free), rng=self._rng).random(count)
        self.points, self._others = np.hsplit(sample, 2)
        self._ruled: dict[int, tuple[RuleSet, list[int]]] = {}
        for region, _, dimensions in space.regions if isinstance(space, RuledSpace) else ():
            crowd = np.resize(region.anchors, (count, len(dimensions)))
            crowds = walk(region.rules, crowd, self._rng)
            self.points[:, dimensions] = next(itertools.islice(crowds, _PARTING_STEPS, None))
            self._ruled |= dict.fromkeys(dimensions, (region.rules, dimensions))

    def redrawn(self, dimension: int, count: int) -> Floats:
        """The first `count` points, each anywhere along this dimension that the rules allow."""
        points, first = self.points[:count].copy(), self._others[:count, dimension]
        if dimension in self._ruled:
            rules, dimensions = self._ruled[dimension]
            along = dimensions.index(dimension)
            points[:, dimensions] = self._within(rules, points[:, dimensions], along, first)
        else:
            points[:, dimension] = first
        return points

    def _within(self, rules: RuleSet, points: Floats, along: int, positions: Floats) -> Floats:
        """By rejection. Where the rules leave little room, each miss then narrows the range toward
        the point, as in Neal (2003), "Slice sampling", section 4.2."""
        rows, low, high = np.arange(len(points)), np.zeros(len(points)), np.ones(len(points))
        partners = self._partners(rules, along, len(points))
        for attempt in range(_OPEN_TRIES + _NARROWING_TRIES):
            tries = points[rows]
            tries[:, along] = positions
            tries = onto_equalities(rules, tries, partners[rows])
            allowed = landed(rules, tries)[1]
            points[rows[allowed]] = tries[allowed]
            rows, missed = rows[~allowed], positions[~allowed]
            if not len(rows):
                break
            if attempt >= _OPEN_TRIES:
                below = missed < points[rows, along]
                low[rows[below]], high[rows[~below]] = missed[below], missed[~below]
            positions = self._rng.uniform(low[rows], high[rows])
        return points

    def _partners(self, rules: RuleSet, along: int, count: int) -> Bools:
        """For each point, the dimensions that make up for a move, so that every `==` still holds.

        They all share in it, unless some are stepped: a share of a step would be rounded away, so
        then it falls to as few as will do.
        """
        box = rules.box
        tied = {name for demand in rules.demands if demand.equality for name in demand.variables}
        able = np.array([box.names[i] in tied for i in box.free]) & ~box.unordered
        able[along] = False
        if not box.levels[able].any():
            return np.tile(able, (count, 1))
        ranks = np.where(able, self._rng.random((count, len(able))), 1).argsort().argsort()
        return np.asarray(able & (ranks < rules.equalities.sum()))
