"""What is left to spend, and what a coarse run must teach to be worth its cost.

That price rises as coarse runs use up their allowance. So a level that teaches much gets nearly all
of it, and one that teaches little next to nothing.
"""

import math
from collections.abc import Sequence

import numpy as np

from beeopt.algorithms.contract import Progress
from beeopt.arrays import Floats

_SHARE, _SHARE_FOR_ONE = 0.35, 0.45  # of the budget; with one objective there is less to confirm
_RUNS, _MOST_RUNS = 10, 1000  # coarse ones for each run of the budget, and in all
_PAIRS = 1.2  # times the root of the budget: the fine runs that release the whole allowance
_SEARCHING, _ANY = 0.6, 0.75  # the most of what fine runs have not taken
_PREVIEWS = 2  # for each fine run, beyond the allowance
_RISE = 7  # of the price, over the allowance
_ROUNDING = 1e-11


class Purse:
    def __init__(
        self, costs: Floats, runs: Sequence[int], progress: Progress, objectives: int
    ) -> None:
        """`runs` are by level, with the pending ones."""
        self.costs, self._runs = costs, np.array(runs)
        self.budget = progress.budget or max(100, int(2 * progress.used))
        self.left = self.budget - progress.used + _ROUNDING
        self._share = _SHARE_FOR_ONE if objectives == 1 else _SHARE

    @property
    def fine_runs(self) -> int:
        """That can still be paid for."""
        return max(0, math.floor(self.left))

    def pay(self, level: int, count: int = 1) -> None:
        self._runs[level] += count
        self.left -= count * self.costs[level]

    def affords(self, level: int) -> int:
        """How many coarse runs, if enough is to be left to confirm what they find."""
        spare = min(_ANY * (self._spent + self.left) - self._spent, self.left - 1)
        change = self.left % 1 if self.left >= 1 else 0  # buys no fine run anyway
        return int(max(spare, change) / self.costs[level])

    def search_price(self, level: int) -> float:
        """The share of what a fine run teaches."""
        cap = _SEARCHING * (self._spent + self.left)
        return self._price(level, min(self._pace * self._share * self.budget, cap), 0)

    def preview_price(self, level: int) -> float:
        extra = _PREVIEWS * int(self._runs[-1])
        allowance = self._pace * self._share * self.budget + extra * self.costs[level]
        return self._price(level, allowance, extra)

    @property
    def _spent(self) -> float:
        return float(self._runs[:-1] @ self.costs[:-1])

    @property
    def _pace(self) -> float:
        """A few fine runs must keep bearing out the coarse ones."""
        return float(np.clip(self._runs[-1] / (_PAIRS * self.budget**0.5), 1e-9, 1))

    def _price(self, level: int, allowance: float, more_runs: int) -> float:
        runs = self._pace * min(_RUNS * self.budget, _MOST_RUNS) + more_runs
        used = max(self._spent / allowance, self._runs[:-1].sum() / runs)
        if used >= 1 or not self.affords(level):
            return math.inf
        return float(self.costs[level] * (1 + _RISE * used**2))
