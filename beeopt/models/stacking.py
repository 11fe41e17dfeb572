"""Gaussian processes that stand on those of a cheaper level (Le Gratiet and Garnier, 2014)."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from beeopt.arrays import Floats
from beeopt.models.belief import Belief
from beeopt.models.linking import Link
from beeopt.models.regression import Processes

# A warp bends the cheaper belief. The normal that stands in for it agrees so many deviations down.
_REACH = 2.0
_LEAST_DEVIATION = 1e-14


class Stacked(Processes):
    """Each column is its link's multiple of the same column `below`, plus a discrepancy. Its
    uncertainty is that of both. A column whose link has no trust is a plain process."""

    def __init__(self, x: Floats, y: Floats, links: Sequence[Link], below: Processes) -> None:
        settings, *numbers = zip(*links, strict=True)
        self.multiple, self._lift, scale, self.trust = map(np.array, numbers)
        self.below = below
        self._own = 1.0  # the weight of the discrepancy's uncertainty
        super().__init__(x, y, settings, trend=self._lifted(below.predict(x)).mean)
        self._scale = np.where(self.trust > 0, scale, self._scale)

    def seen_from(self, steps: int) -> Self:
        """A copy with only the uncertainty that runs so many levels down can remove. What it
        assumes, it takes as run there."""
        view = copy.copy(self)
        view._own = 0.0
        if steps > 1:
            assert isinstance(self.below, Stacked)
            view.below = self.below.seen_from(steps - 1)
        return view

    def settle(self, x: Floats) -> None:
        """Leaves no doubt below at points of its own: the discrepancy has made up for any error."""
        for point in x:
            self._assume_below(point)

    def predict(self, x: Floats) -> Belief:
        lifted, own = self._lifted(self.below.predict(x)), super().predict(x)
        return self._summed(lifted, own)

    def slopes(self, x: Floats) -> tuple[Belief, Belief]:
        (below, by_below), (own, by_own) = self.below.slopes(x), super().slopes(x)
        lifted, low = self._lifted(below), below.mean - _REACH * below.deviation
        total = self._summed(lifted, own)
        at_mean = self._steepness(below.mean) * by_below.mean
        at_low = self._steepness(low) * (by_below.mean - _REACH * by_below.deviation)
        by_variance = (
            (abs(self.multiple) * lifted.deviation)[..., None] * (at_mean - at_low) / _REACH
        )
        by_variance += (self._own * own.deviation)[..., None] * by_own.deviation
        by_mean = self.multiple[:, None] * at_mean + by_own.mean
        return total, Belief(by_mean, by_variance / total.deviation[..., None])

    def smoothed(self) -> Floats:
        return super().smoothed() if self._own else self.unwarped(self._z)

    def assume(self, point: Floats, expected: Floats) -> None:
        self._assume_below(point)
        if self._own:
            super().assume(point, expected)

    def _assume_below(self, point: Floats) -> None:
        self.below.assume(point, self.below.predict(point[None]).mean[0])

    def _lifted(self, below: Belief) -> Belief:
        middle = np.logaddexp(below.mean, self._lift)
        low = np.logaddexp(below.mean - _REACH * below.deviation, self._lift)
        return Belief(self.multiple * middle, abs(self.multiple) * (middle - low) / _REACH)

    def _steepness(self, z: Floats) -> Floats:
        return np.asarray(np.exp(z - np.logaddexp(z, self._lift))[..., None])

    def _summed(self, lifted: Belief, own: Belief) -> Belief:
        deviation = np.hypot(lifted.deviation, self._own * own.deviation)
        return Belief(lifted.mean + own.mean, np.maximum(deviation, _LEAST_DEVIATION))
