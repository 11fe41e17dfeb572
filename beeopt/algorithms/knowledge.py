"""What a study's formulas and rules tell an algorithm, over arrays. Internal.

No algorithm needs it: `Problem.snap` keeps to the rules, and results hold the formulas' values.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from beeopt.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from beeopt.algorithms.contract import Solutions


@dataclass(frozen=True)
class Knowledge:
    """*Criteria* are the columns of `Solutions.f` and then of `g`. *Readings* are the simulator's
    outputs that their formulas name. Points may lie between ordered levels."""

    computed: Bools  # by criterion: whether it is a formula
    needs: Bools  # by criterion and reading
    # Points, and readings by sample and point, to criteria likewise. Only the computed ones count.
    compute: Callable[[Floats, Floats], Floats]
    margins: Callable[[Floats], Floats]  # of points to the rules: at most 0 where met
    equalities: Bools  # the margins that must be 0

    @property
    def exact(self) -> Bools:
        """The criteria that are known with no simulation."""
        return self.computed & ~self.needs.any(1)


class Informed(ABC):
    """An algorithm that a study with `Problem.known` tells by this method instead."""

    @abstractmethod
    def tell_readings(self, results: "Solutions", tokens: Ints, readings: Floats) -> None:
        """`tell`, with a row of readings for each result: infinite for a failure."""
