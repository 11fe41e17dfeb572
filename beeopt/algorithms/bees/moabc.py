"""MOABC: Zou, Zhu, Chen and Zhang (2011), "Solving multiobjective optimization problems using
artificial bee colony algorithm", Discrete Dynamics in Nature and Society, article 569784.

Every bee learns from the archive once a cycle. There are no scouts.

Where the paper is silent, or says two things:
- Its prose sends every bee to an archive member each cycle, which collapses the colony on a
  concave front; its Algorithm 3 has bees keep positions of their own. Here a bee keeps its own,
  but goes to an archive member with probability `return_rate`.
- Every result is offered to the archive, as in Algorithm 3. Section 4.3 would toss a coin.
- m, the number of dimensions that follow one archive member, is drawn for each bee: the lesser of
  two numbers from 1 to `elitism` times all of them. Always moving that many stalls on rugged
  problems.
- Each other dimension moves only with probability `learning_rate`, as in MOCLPSO, from which the
  strategy comes. The factor of Eq. 4.2 is drawn from [0, 2], like that of Eq. 4.1.
- Points are clipped to their bounds.
"""

from typing import TypeVar

import numpy as np
from pydantic import Field

from beeopt.algorithms.contract import Progress, Proposals, Solutions
from beeopt.algorithms.parts.archive import crowding_archive
from beeopt.algorithms.parts.colony import ArchiveState, Colony, Phase
from beeopt.algorithms.parts.dominance import dominates_or_coin
from beeopt.algorithms.parts.moves import move_towards, some_dimensions
from beeopt.algorithms.parts.options import ArchiveSize, Population, PopulationOptions
from beeopt.algorithms.parts.selection import others
from beeopt.arrays import Bools, Floats, Ints


class ArchiveColonyOptions(PopulationOptions):
    population: Population = 50
    archive_size: ArchiveSize = 100
    return_rate: float = Field(
        default=0.1,
        ge=0,
        le=1,
        description="The chance in each cycle that a bee leaves its source for an archive member.",
    )


class MoabcOptions(ArchiveColonyOptions):
    elitism: float = Field(
        default=0.4,
        ge=0,
        le=1,
        description="The largest share of variables that follow a single archive member.",
    )
    learning_rate: float = Field(
        default=0.05,
        ge=0,
        le=1,
        description="The chance that each other variable follows another archive member.",
    )


OptionsT = TypeVar("OptionsT", bound=ArchiveColonyOptions)


class ArchiveColony(Colony[OptionsT, ArchiveState]):
    """Algorithm 2 but for the move, in which alone MOABC and NSABC differ."""

    phases = (Phase.EMPLOYED,)  # the paper calls them onlookers, but each has its own source

    def start(self) -> ArchiveState:
        return ArchiveState.empty(self.problem)

    def breed(self, progress: Progress) -> Proposals:
        archive, rng = self.state.archive, self.rng
        bees = np.flatnonzero(rng.random(self.options.population) < self.options.return_rate)
        self.state.sources[bees] = archive[rng.integers(len(archive), size=len(bees))]
        return super().breed(progress)

    def accepts(self, new: Solutions, old: Solutions) -> Bools:
        return dominates_or_coin(new, old, self.rng)  # Algorithm 3

    def remember(self, results: Solutions, taken: Bools) -> None:
        state = self.state
        state.archive = crowding_archive(state.archive + results, self.options.archive_size)

    def best(self) -> Ints:
        return self.state.archive.ids


class Moabc(ArchiveColony[MoabcOptions]):
    """A bee colony that learns, variable by variable, from an archive of the best designs."""

    def forage(self, bees: Ints, phase: Phase, progress: Progress) -> Floats:
        x, archive, rng = self.state.sources.x[bees], self.state.archive.x, self.rng
        dimensions = np.arange(self.problem.dimensions)
        most = max(1, round(self.options.elitism * len(dimensions)))
        elite = some_dimensions(
            rng.integers(1, most + 1, (2, len(x))).min(axis=0), self.problem, rng
        )
        leader = np.broadcast_to(rng.integers(len(archive), size=(len(x), 1)), x.shape)
        teachers = np.where(elite, leader, others(leader, len(archive), rng))  # Eq. 4.1, 4.2
        moving = elite | (rng.random(x.shape) < self.options.learning_rate)
        phi = rng.uniform(0, 2, x.shape) * moving
        return move_towards(x, archive[teachers, dimensions], phi, self.problem)
