"""An algorithm that chooses how finely each point is simulated. Internal.

A *level* is an index into `Problem.costs`. Other algorithms work at the last level alone.
"""

from abc import ABC, abstractmethod

from beeopt.algorithms.contract import Progress, Proposals, Solutions
from beeopt.arrays import Floats, Ints


class Levelled(ABC):
    """A study with `Problem.costs` asks and tells by these methods instead."""

    @abstractmethod
    def ask_levels(self, count: int, progress: Progress) -> tuple[Proposals, Ints]:
        """Up to `count` points, and the level of each.

        `progress` counts cost, in runs of the last level, and the points cost no more than is left.
        They are fewer than asked, or none, if no more can be paid for or results are due first.
        """

    @abstractmethod
    def tell_levels(self, results: Solutions, tokens: Ints, readings: Floats, levels: Ints) -> None:
        """`Informed.tell_readings`, with the level of each result."""
