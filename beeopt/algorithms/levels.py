"""An algorithm that chooses how finely each point is simulated. Internal.

A *level* is an index into `Problem.costs`. Other algorithms work at the last level alone.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from beeopt.algorithms.contract import Progress, Proposals, Solutions
from beeopt.arrays import Floats, Ints


@dataclass(frozen=True)
class Spending:
    """`Progress` by cost: in runs of the last level, of which a coarse run is a share."""

    used: float
    budget: int | None

    def in_whole_runs(self) -> Progress:
        return Progress(math.ceil(self.used), self.budget)


class Levelled(ABC):
    """A study with `Problem.costs` asks and tells by these methods instead."""

    @abstractmethod
    def ask_levels(self, count: int, progress: Spending) -> tuple[Proposals, Ints]:
        """Up to `count` points, and the level of each.

        They cost no more than is left. They are fewer than asked, or none, if no more can be paid
        for or results are due first.
        """

    @abstractmethod
    def tell_levels(self, results: Solutions, tokens: Ints, readings: Floats, levels: Ints) -> None:
        """`Informed.tell_readings`, with the level of each result."""
