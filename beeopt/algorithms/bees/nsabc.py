"""NSABC: Zou, Zhu, Chen and Zhang (2011), "Solving multiobjective optimization problems using
artificial bee colony algorithm", Discrete Dynamics in Nature and Society, article 569784.

It is that paper's MOABC without comprehensive learning, and fills the same gaps in the same way.
"""

from beeopt.algorithms.bees.moabc import ArchiveColony, ArchiveColonyOptions
from beeopt.algorithms.contract import Progress
from beeopt.algorithms.parts.colony import Phase
from beeopt.algorithms.parts.moves import move_towards, one_dimension
from beeopt.arrays import Floats, Ints


class Nsabc(ArchiveColony[ArchiveColonyOptions]):
    """A bee colony that learns one variable at a time from an archive of the best designs."""

    def forage(self, bees: Ints, phase: Phase, progress: Progress) -> Floats:
        archive, rng = self.state.archive.x, self.rng
        teachers = archive[rng.integers(len(archive), size=len(bees))]
        phi = rng.uniform(0, 2, (len(bees), 1)) * one_dimension(len(bees), self.problem, rng)
        return move_towards(self.state.sources.x[bees], teachers, phi, self.problem)  # Eq. 4.2
