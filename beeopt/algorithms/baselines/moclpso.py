"""MOCLPSO: Huang, Suganthan and Liang (2006), "Comprehensive learning particle swarm optimizer for
solving multiobjective optimization problems", International Journal of Intelligent Systems 21(2).

These follow its authors' program: the constriction and acceleration constants, clipping at the
bounds, a coin between personal bests that tie, and new exemplars after two failures. The limit on
speed is a quarter of each variable's range. Particles start at rest.
"""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from beeopt.algorithms.contract import Progress, Solutions
from beeopt.algorithms.parts.archive import crowding_archive
from beeopt.algorithms.parts.moves import Pull, some_dimensions
from beeopt.algorithms.parts.options import ArchiveSize, Population, PopulationOptions
from beeopt.algorithms.parts.selection import others
from beeopt.algorithms.parts.swarm import Swarm, SwarmState
from beeopt.arrays import Bools, Floats, Ints

_CONSTRICTION = 0.729
_ACCELERATION = 2.05
_TOP_SPEED = 0.25
_PATIENCE = 2
_ARCHIVE = -1  # as an exemplar


class MoclpsoOptions(PopulationOptions):
    population: Population = 50
    archive_size: ArchiveSize = 100
    elitism: float = Field(
        default=0.4,
        ge=0,
        le=1,
        description="The share of variables, at least one, that follow a single archive member.",
    )
    learning_rate: float = Field(
        default=0.1,
        ge=0,
        le=1,
        description="The chance that each other variable follows another particle's best.",
    )


@dataclass(kw_only=True)
class MoclpsoState(SwarmState):
    exemplars: Ints | None = None  # for each particle and dimension, whose best it follows


class Moclpso(Swarm[MoclpsoOptions, MoclpsoState]):
    """A particle swarm in which each variable follows an exemplar of its own."""

    def start(self) -> MoclpsoState:
        return MoclpsoState.empty(self.problem)

    def pulls(self) -> list[Pull]:
        state, rng = self.state, self.rng
        bests, archive = state.sources.x, state.archive.x
        if state.exemplars is None:
            state.exemplars = self._exemplars(np.arange(len(bests)))
        stalled = np.flatnonzero(state.stalls >= _PATIENCE)
        state.exemplars[stalled], state.stalls[stalled] = self._exemplars(stalled), 0
        guides = np.where(
            state.exemplars == _ARCHIVE,
            archive[rng.integers(len(archive), size=len(bests))],
            np.take_along_axis(bests, state.exemplars, axis=0),
        )
        return [(guides, _ACCELERATION * rng.random(bests.shape))]

    def fly(
        self, x: Floats, velocities: Floats, push: Floats, progress: Progress
    ) -> tuple[Floats, Floats]:
        velocities = (_CONSTRICTION * (velocities + push)).clip(-_TOP_SPEED, _TOP_SPEED)
        return (x + velocities).clip(0, 1), velocities

    def remember(self, results: Solutions, taken: Bools) -> None:
        state = self.state
        state.archive = crowding_archive(state.archive + results, self.options.archive_size)

    def _exemplars(self, particles: Ints) -> Ints:
        options, rng = self.options, self.rng
        shape = len(particles), self.problem.dimensions
        own = np.broadcast_to(particles[:, None], shape)
        learning = rng.random(shape) < options.learning_rate
        peers = np.where(learning, others(own, options.population, rng), own)
        count = max(1, round(options.elitism * self.problem.dimensions))
        elite = some_dimensions(np.full(len(particles), count), self.problem, rng)
        return np.where(elite, _ARCHIVE, peers)
