"""SPEA2: Zitzler, Laumanns and Thiele (2001), "SPEA2: improving the strength Pareto evolutionary
algorithm", TIK report 103, ETH Zurich.

Where we depart from the paper:
- Distances are in shares of each objective's range, so that units do not matter.
- Truncation breaks a tie by up to eight nearest neighbours, not by all.
- Of a warm start larger than twice the usual pool, the best fronts alone are rated.
- A child that is a copy of its parent is mutated, since it would not be evaluated.
"""

import heapq
import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from beeopt.algorithms.contract import Progress, Proposals, Solutions
from beeopt.algorithms.parts.dominance import dominance_blocks, non_dominated
from beeopt.algorithms.parts.genetic import GeneticOptions, offspring
from beeopt.algorithms.parts.options import ArchiveSize
from beeopt.algorithms.parts.scalarizing import unit_range
from beeopt.algorithms.parts.selection import best_rows, tournament, usable
from beeopt.algorithms.parts.stepwise import Stepwise, StepwiseState
from beeopt.arrays import Floats, Ints

_NEIGHBOURS = 8


class Spea2Options(GeneticOptions):
    archive_size: ArchiveSize = 100


@dataclass
class Spea2State(StepwiseState):
    archive: Solutions  # fittest first, so a tournament compares row numbers


def fitness(pool: Solutions) -> Floats:
    """The summed strengths of the rows that beat each row, plus its density, which is below 1."""
    raw = sum(np.einsum("i,ij->j", beats.sum(axis=1), beats) for beats in dominance_blocks(pool))
    points = unit_range(pool.f)
    k = min(math.isqrt(len(pool)), len(pool) - 1)
    distance = KDTree(points).query(points, [k + 1])[0]  # the nearest is the point itself
    return np.asarray(raw + 1 / (np.ravel(distance) + 2))


def truncate(points: Floats, size: int) -> Ints:
    """The rows that stay when the one nearest to its neighbours goes, until `size` are left."""
    rows = np.arange(len(points))
    while len(rows) > size:
        rows = rows[_truncate_while_known(points[rows], size)]
    return rows


def _truncate_while_known(points: Floats, size: int) -> Ints:
    """Stops early if the next row to go has lost nearly all the neighbours listed for it."""
    found = KDTree(points).query(points, min(_NEIGHBOURS + 1, len(points)))
    # Each list holds the row itself, at distance 0.
    distances, neighbours = (np.asarray(array).tolist() for array in found)
    heap = list(zip(distances, range(len(points)), strict=True))
    heapq.heapify(heap)
    kept = [True] * len(points)
    # A removal only lengthens the others' distances, so an entry is renewed when it comes up.
    while len(heap) > size:
        listed, row = heap[0]
        current = [
            d for d, other in zip(distances[row], neighbours[row], strict=True) if kept[other]
        ]
        if len(current) == len(listed):
            kept[heapq.heappop(heap)[1]] = False
        elif len(current) < 3:
            break
        else:
            heapq.heapreplace(heap, (current, row))
    return np.flatnonzero(kept)


class Spea2(Stepwise[Spea2Options, Spea2State]):
    """A genetic algorithm that rates designs by the strength of those that dominate them."""

    def start(self) -> Spea2State:
        return Spea2State(Solutions.empty(self.problem))

    def breed(self, progress: Progress) -> Proposals:
        archive, size = self.state.archive, self.options.population
        parents = archive.x[tournament(len(archive), size + size % 2, self.rng)]
        children = offspring(parents, self.problem, self.options, self.rng)
        return Proposals(children[:size], np.zeros(size, np.int64))

    def learn(self, results: Solutions, tokens: Ints) -> None:
        pool, size = usable(self.state.archive + results), self.options.archive_size
        if len(pool) > (most := 2 * (size + self.options.population)):
            pool = pool[best_rows(pool, most)]  # rating takes quadratic time
        rating = fitness(pool)
        order = rating.argsort(kind="stable")
        front = order[rating[order] < 1]
        if len(front) > size:
            order = front[truncate(unit_range(pool.f[front]), size)]
        self.state.archive = pool[order[:size]]

    def best(self) -> Ints:
        return non_dominated(self.state.archive).ids
