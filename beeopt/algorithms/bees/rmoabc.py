"""RMOABC: Huo and Liu (2017), "An improved multi-objective artificial bee colony optimization
algorithm with regulation operators", Information 8(1), article 18.

Where the paper is silent:
- Its population of 100 is taken as 50 employed bees and 50 onlookers, so there are 50 sources.
- The guide y of Eq. 3 is defined for one objective only. Each bee draws its own from the archive,
  favouring sparse grid cells.
- Onlookers choose a source in proportion to 1 / its front's number.
- i / MFE is the share of the budget used. With no budget it passes one half after 100 cycles.
- A full archive loses random members of its fullest cells. Points are clipped to their bounds.

One departure: the paper offers only sources to the archive, which then stays half empty. Here a
result that its bee refused is offered too, if it lies within the grid. Outside, it would often be a
poor design that survives by a hair in one objective.
"""

import numpy as np
from pydantic import Field

from beeopt.algorithms.contract import Progress, Solutions
from beeopt.algorithms.parts.colony import ArchiveState, Colony, Phase
from beeopt.algorithms.parts.grid import grid_archive, grid_leaders
from beeopt.algorithms.parts.moves import Pull, move, one_dimension
from beeopt.algorithms.parts.options import (
    ArchiveSize,
    GridDivisions,
    Population,
    PopulationOptions,
)
from beeopt.arrays import Bools, Floats, Ints


class RmoabcOptions(PopulationOptions):
    population: Population = 50
    archive_size: ArchiveSize = 100
    grid_divisions: GridDivisions = 25
    stall_limit: int | None = Field(
        default=None,
        ge=1,
        le=10**9,
        description="Vain tries in a row that exhaust a source. "
        "By default population x variables / 2.",
    )


def regulation(share: float) -> tuple[float, float]:
    """The local operator k and the global operator r, when this share of the run is over."""
    r = 0.5 + np.sin(np.pi * share / 2) ** 2
    return 2 - r, r


class Rmoabc(Colony[RmoabcOptions, ArchiveState]):
    """A bee colony that turns from its neighbours to a grid archive as the budget is spent."""

    def start(self) -> ArchiveState:
        return ArchiveState.empty(self.problem)

    def forage(self, bees: Ints, phase: Phase, progress: Progress) -> Floats:
        state, options, rng = self.state, self.options, self.rng
        k, r = regulation(progress.share(horizon=200 * options.population))
        moving = one_dimension(len(bees), self.problem, rng).astype(float)
        phi = rng.uniform(-1, 1, (len(bees), 1))
        guides = grid_leaders(state.archive, len(bees), options.grid_divisions, rng)
        pulls: list[Pull] = [(self.partners(bees), k * phi * moving), (guides, r * moving)]
        return move(state.sources.x[bees], pulls, self.problem)  # Eq. 3

    def stall_limit(self) -> int:
        return self.options.stall_limit or super().stall_limit() // 2  # Table 1

    def exhausted(self) -> Ints:
        return np.flatnonzero(self.state.stalls >= self.stall_limit())

    def remember(self, results: Solutions, taken: Bools) -> None:
        state, options = self.state, self.options
        offered, f = taken, state.archive.f
        if len(f):
            offered = taken | ((results.f >= f.min(axis=0)) & (results.f <= f.max(axis=0))).all(1)
        state.archive = grid_archive(
            state.archive + results[offered], options.archive_size, options.grid_divisions, self.rng
        )

    def best(self) -> Ints:
        return self.state.archive.ids
