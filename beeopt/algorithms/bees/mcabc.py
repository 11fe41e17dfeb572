"""M-CABC: "Multi-objective co-variance based artificial bee colony".

Equations 8, 10 and 11 and the onlookers' shares are rebuilt from the paper's prose. Where that is
silent, or we depart from it:
- Eq. 10 is x + z phi (x - x_r) + (1 - z) (x_best - x) in one dimension, with phi uniform in
  (-1, 1) as in ABC.
- z falls evenly from 0.9 to 0.1 over the budget. With no budget it is halfway after 100 cycles.
- The paper starts the covariance as the identity and does not say how that is used. Here the
  identity fades out of every front's covariance, the more slowly the more variables there are.
  Without it a small colony shrinks to a point before it reaches the front.
- r is uniform in (0, 1) along eigenvectors, whose signs are arbitrary. Each onlooker draws the
  signs anew, so r is uniform in (-1, 1).
- The result is an archive of `population` designs, since scouts abandon even the best sources.
- Unordered choices have no mean: an onlooker takes those of a member of its front.
- Points are clipped to their bounds.
"""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from beeopt.algorithms.contract import NO_TOKEN, Progress, Proposals, Solutions
from beeopt.algorithms.parts.archive import crowding_archive
from beeopt.algorithms.parts.colony import ArchiveState, Colony, Phase
from beeopt.algorithms.parts.dominance import ranks
from beeopt.algorithms.parts.moves import Pull, move, one_dimension
from beeopt.algorithms.parts.options import PopulationOptions
from beeopt.arrays import Bools, Floats, Ints

_MOST_BEES = 10_000


class McabcOptions(PopulationOptions):
    population: int | None = Field(  # type: ignore[assignment]  # `start` fills it in
        default=None,
        ge=2,
        le=_MOST_BEES,
        description="How many solutions are kept between steps. By default 5 x variables.",
    )
    stall_limit: int | None = Field(
        default=None,
        ge=1,
        le=10**9,
        description="Vain cycles in a row that exhaust a source. By default 10 x variables.",
    )


@dataclass(kw_only=True)
class McabcState(ArchiveState):
    identity: float = 1.0  # its weight in every front's covariance


def onlookers_by_front(bees: int, fronts: int) -> Ints:
    """Half of the bees for the first front, a quarter for the second, and so on. Those left over
    are shared out again in the same way."""
    counts = np.zeros(fronts, np.int64)
    while left := bees - int(counts.sum()):
        shares = left >> np.arange(1, min(fronts, left.bit_length()) + 1)
        shares[0] = max(shares[0], 1)
        counts[: len(shares)] += shares
    return counts


def around_mean(
    members: Floats, count: int, z: float, identity: float, rng: np.random.Generator
) -> Floats:
    """Eq. 11: `count` points M + z B D r. Their covariance is z^2 / 3 times a blend: that of the
    members (Eq. 8), and with weight `identity` the identity matrix."""
    mean = members.mean(axis=0)
    # The singular vectors are the covariance's eigenvectors, without its variables^2 entries.
    _, lengths, axes = np.linalg.svd(members - mean, full_matrices=False)
    deviations = lengths * np.sqrt((1 - identity) / max(len(members) - 1, 1))
    steps = (rng.uniform(-1, 1, (count, len(lengths))) * deviations) @ axes
    points: Floats = mean + z * (steps + np.sqrt(identity) * rng.uniform(-1, 1, steps.shape))
    return points


class Mcabc(Colony[McabcOptions, McabcState]):
    """A bee colony whose onlookers sample each front along the axes of its covariance."""

    def start(self) -> McabcState:
        size = self.options.population or min(5 * self.problem.dimensions, _MOST_BEES)
        self.options = self.options.model_copy(update={"population": size})
        return McabcState.empty(self.problem)

    def breed(self, progress: Progress) -> Proposals:
        step = super().breed(progress)
        if self.phases[self.state.turn - 1] is Phase.ONLOOKER:
            return Proposals(step.x, np.full_like(step.tokens, self._onlooker_token()))
        return step

    def onlookers(self) -> Ints:
        """For each onlooker, any member of the front that it is sent to."""
        rank = ranks(self.state.sources)
        sizes = np.bincount(rank)
        fronts = np.repeat(np.arange(len(sizes)), onlookers_by_front(len(rank), len(sizes)))
        places: Ints = (np.cumsum(sizes) - sizes)[fronts] + self.rng.integers(sizes[fronts])
        return rank.argsort(kind="stable")[places]

    def forage(self, bees: Ints, phase: Phase, progress: Progress) -> Floats:
        state, rng = self.state, self.rng
        x, rank = state.sources.x, ranks(state.sources)
        z = 0.9 - 0.8 * progress.share(horizon=200 * len(x))
        if phase is Phase.EMPLOYED:
            moving = one_dimension(len(bees), self.problem, rng).astype(float)
            leaders = x[rng.choice(np.flatnonzero(rank == 0), len(bees))]
            partners, phi = self.partners(bees), rng.uniform(-1, 1, (len(bees), 1))
            pulls: list[Pull] = [(partners, z * phi * moving), (leaders, (1 - z) * moving)]
            return move(x[bees], pulls, self.problem)  # Eq. 10
        state.identity *= self.problem.dimensions / (self.problem.dimensions + 3)
        points = x[bees]
        for front in np.unique(rank[bees]):
            sent = rank[bees] == front
            points[sent] = around_mean(x[rank == front], int(sent.sum()), z, state.identity, rng)
        return np.where(self.problem.unordered, x[bees], points.clip(0, 1))

    def learn(self, results: Solutions, tokens: Ints) -> None:
        # Eq. 12: onlookers have no source, and compete with the whole hive like any newcomer.
        super().learn(results, np.where(tokens == self._onlooker_token(), NO_TOKEN, tokens))

    def stall_limit(self) -> int:
        return self.options.stall_limit or 10 * self.problem.dimensions

    def exhausted(self) -> Ints:
        return np.flatnonzero(self.state.stalls >= self.stall_limit())

    def remember(self, results: Solutions, taken: Bools) -> None:
        state = self.state
        state.archive = crowding_archive(state.archive + results, len(state.sources))

    def best(self) -> Ints:
        return self.state.archive.ids

    def _onlooker_token(self) -> int:
        return 2 * len(self.state.sources)  # past those of the employed bees and the scouts
