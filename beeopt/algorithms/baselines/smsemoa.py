"""SMS-EMOA: Beume, Naujoks and Emmerich (2007), "SMS-EMOA: multiobjective selection based on
dominated hypervolume", European Journal of Operational Research 181(3). Contributions can be
sampled instead, after Bader and Zitzler (2011), "HypE", Evolutionary Computation 19(1).

Departures. A generation is bred at once, unless `batch_size` is 1; members still leave one at a
time. To make up for the selection that this delays, a parent is the better ranked of two. The
paper's reference point is the worst values plus 1: here that 1 is the front's range, so that units
do not matter, and a tenth of it when sampling, so that most samples fall near the front.
"""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from beeopt.algorithms.contract import Progress, Proposals, Solutions
from beeopt.algorithms.parts.contributions import thin_by_sampling, thin_exactly
from beeopt.algorithms.parts.dominance import non_dominated, ranks
from beeopt.algorithms.parts.genetic import GeneticOptions, offspring
from beeopt.algorithms.parts.options import BatchSize
from beeopt.algorithms.parts.scalarizing import unit_range
from beeopt.algorithms.parts.selection import usable
from beeopt.algorithms.parts.stepwise import Stepwise, StepwiseState
from beeopt.arrays import Floats, Ints


class SmsemoaOptions(GeneticOptions):
    samples: int | None = Field(
        default=None,
        ge=0,
        le=100_000,
        description="How many points estimate the hypervolume; 0 computes it exactly, which is "
        "very slow in many objectives. By default 0 up to three objectives, then 10,000.",
    )
    batch_size: BatchSize = None


@dataclass
class SmsemoaState(StepwiseState):
    members: Solutions


class Smsemoa(Stepwise[SmsemoaOptions, SmsemoaState]):
    """A genetic algorithm that drops the member which adds the least hypervolume."""

    def start(self) -> SmsemoaState:
        return SmsemoaState(Solutions.empty(self.problem))

    def brood_size(self) -> int:
        return self.options.batch_size or self.options.population

    def breed(self, progress: Progress) -> Proposals:
        members, count = self.state.members, self.brood_size()
        parents, rivals = self.rng.integers(len(members), size=(2, count + count % 2))
        if count > 1:
            rank = ranks(members)
            parents = np.where(rank[rivals] < rank[parents], rivals, parents)
        children = offspring(members.x[parents], self.problem, self.options, self.rng)
        return Proposals(children[:count], np.zeros(count, np.int64))

    def learn(self, results: Solutions, tokens: Ints) -> None:
        pool, size = usable(self.state.members + results), self.options.population
        if len(pool) > size:
            rank = ranks(pool)
            last = np.partition(rank, size - 1)[size - 1]
            kept, front = np.flatnonzero(rank < last), np.flatnonzero(rank == last)
            pool = pool[np.append(kept, front[self._thin(pool.f[front], size - len(kept))])]
        self.state.members = pool

    def best(self) -> Ints:
        return non_dominated(self.state.members).ids

    def _thin(self, f: Floats, size: int) -> Ints:
        objectives, samples = self.problem.objectives, self.options.samples
        if len(f) == size or objectives == 1:
            return np.arange(size)
        if samples is None:
            samples = 0 if objectives <= 3 else 10_000
        f = unit_range(f)
        if samples:
            return thin_by_sampling(f, size, self.rng.uniform(0, 1.1, (samples, objectives)))
        return thin_exactly(f, size, reference=2.0)
