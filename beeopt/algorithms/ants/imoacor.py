"""iMOACO_R: Falcón-Cardona and Coello Coello (2017), "A new indicator-based many-objective ant
colony optimizer for continuous search spaces", Swarm Intelligence 11(1).

Where the paper is silent. Solutions of one R2 rank weigh the same. The scale rests until five
nadir points are on record. Infeasible solutions rank after the feasible ones, by violation, and
stay out of the reference points. Where the prose and Algorithm 3 differ, the algorithm stands.

Two departures, which both add hypervolume beyond three objectives. The nadir point is that of the
front of ants and archive together, as in Definition 7, where Algorithm 4 passes the ants alone.
A weight of 0 counts as 1e-3, where Eq. 10 suggests 1e-4.

Algorithm 3 compares objectives with each other, and with thresholds, in their own units. That
suits benchmarks. For objectives of unlike size, `normalize` runs it on shares of their first range.
"""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from beeopt.algorithms.contract import Solutions
from beeopt.algorithms.parts.ants import AntColony, AntOptions, AntState
from beeopt.algorithms.parts.dominance import non_dominated
from beeopt.algorithms.parts.options import Population
from beeopt.algorithms.parts.scalarizing import achievement, measured
from beeopt.algorithms.parts.selection import usable
from beeopt.algorithms.parts.weights import weight_vectors
from beeopt.arrays import Floats, Ints

_RECORD = 5  # generations for which a nadir point, or a mark, is kept
_LEAST_WEIGHT = 1e-3


class ImoacorOptions(AntOptions):
    # Its ranking takes memory by the square of this.
    population: Annotated[Population, Field(le=3000)] = 120
    variance_threshold: float = Field(
        default=0.5,
        ge=0,
        le=1e9,
        description="While worst values vary more than this, objectives share a scale (alpha).",
    )
    tolerance: float = Field(
        default=1e-3,
        ge=0,
        le=1e9,
        description="An objective's range is widened once it is less than this (epsilon).",
    )
    normalize: bool = Field(
        default=False,
        description="Scale each objective by its first range. Set it if their units differ.",
    )


@dataclass
class ReferencePoints:
    """The estimates of the ideal and nadir points, z_min and z_max."""

    low: Floats
    high: Floats
    record: Floats  # the latest nadir points, a row each
    marks: Ints  # for how many more generations each objective counts as recently changed

    @classmethod
    def around(cls, f: Floats) -> Self:
        return cls(f.min(axis=0), f.max(axis=0), f.max(axis=0)[None], np.zeros(f.shape[1], int))

    def update(self, f: Floats, variance_threshold: float, tolerance: float) -> None:
        """Algorithm 3, for one generation's front."""
        nadir = f.max(axis=0)
        self.low = np.minimum(self.low, f.min(axis=0))
        self.record = np.vstack([self.record, nadir])[-_RECORD:]
        self.marks = np.maximum(self.marks - 1, 0)
        if len(self.record) < _RECORD:
            return
        variance = (self.record - nadir).var(axis=0)  # shifted, so that equal values give just 0
        if variance.max() > variance_threshold:
            self.high = np.full(len(nadir), nadir.max())
            return
        narrow = abs(self.high - self.low) < tolerance
        exceeded = nadir > self.high
        settled = (variance == 0) & (self.marks == 0)
        self.high = np.select(
            [narrow, exceeded, settled],
            [self.high.max(), 2 * nadir - self.high, (self.high + self.record.max(axis=0)) / 2],
            self.high,
        )
        self.marks[narrow | exceeded | settled] = _RECORD


@dataclass
class ImoacorState(AntState):
    first_range: Floats | None = None  # with `normalize`, two rows: the least and the greatest
    reference: ReferencePoints | None = None  # None until a result is feasible


class Imoacor(AntColony[ImoacorOptions, ImoacorState]):
    """An ant colony for many objectives, which ranks its solutions by the R2 indicator."""

    def start(self) -> ImoacorState:
        return ImoacorState(Solutions.empty(self.problem))

    def learn(self, results: Solutions, tokens: Ints) -> None:
        state, size = self.state, self.options.population
        pool = usable(state.archive + results)
        self._update_reference(pool)
        rows, ranks = np.empty(0, np.int64), np.empty(0, np.int64)
        if state.reference:
            feasible = np.flatnonzero(pool.violation == 0)
            f = measured(self._scaled(pool.f[feasible]), state.reference.low, state.reference.high)
            weights = np.maximum(weight_vectors(size, self.problem.objectives), _LEAST_WEIGHT)
            rows, ranks = r2_ranking(f, weights, size)
            rows = feasible[rows]
        infeasible = pool.violation.argsort(kind="stable")[len(rows) : size]
        state.archive = pool[np.append(rows, infeasible)]
        state.ranks = np.append(ranks, ranks.max(initial=-1) + 1 + np.arange(len(infeasible)))

    def _update_reference(self, pool: Solutions) -> None:
        state, options = self.state, self.options
        if pool.violation.all():
            return
        f = non_dominated(pool).f
        if state.reference:
            state.reference.update(self._scaled(f), options.variance_threshold, options.tolerance)
            return
        if options.normalize:
            state.first_range = np.stack([pool.f.min(axis=0), pool.f.max(axis=0)])
        state.reference = ReferencePoints.around(self._scaled(f))

    def _scaled(self, f: Floats) -> Floats:
        if self.state.first_range is None:
            return measured(f, np.zeros(1))
        return measured(f, *self.state.first_range)


def r2_ranking(f: Floats, weights: Floats, count: int) -> tuple[Ints, Ints]:
    """Algorithm 2: the best `count` rows by rank, utility and norm, and their ranks from 0.

    A row's rank is its best place in any weight vector's order. Only the places that are needed
    are found. Ranking those rows again would change nothing, as all that beat them are among them.
    """
    by_norm = np.square(f).sum(axis=1).argsort(kind="stable")  # argmin takes the first of equals
    utility = achievement(np.asfortranarray(f[by_norm]), weights[:, None])
    vectors = np.arange(len(weights))
    winners, values = [], []
    ranked = np.zeros(len(f), bool)
    while np.count_nonzero(ranked) < min(count, len(f)):
        winners.append(best := utility.argmin(axis=1))
        values.append(utility[vectors, best])
        utility[vectors, best], ranked[best] = np.inf, True
    rows, ranks = np.concatenate(winners), np.repeat(np.arange(len(winners)), len(weights))
    rank, best_value = np.full(len(f), len(f)), np.full(len(f), np.inf)
    np.minimum.at(rank, rows, ranks)
    earned = ranks == rank[rows]
    np.minimum.at(best_value, rows[earned], np.concatenate(values)[earned])
    order = np.lexsort((best_value, rank))[:count]
    return by_norm[order], rank[order]
