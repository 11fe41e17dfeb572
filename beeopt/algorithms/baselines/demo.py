"""DEMO: Robic and Filipic (2005), "DEMO: differential evolution for multiobjective optimization",
Evolutionary Multi-Criterion Optimization, LNCS 3410. This is DEMO/parent, on DE/rand/1/bin.

Where we depart from the paper:
- The candidates of a generation are made together. There, each may breed as soon as it is kept.
- Unordered choices have no difference: they take the base's.
- Points are clipped to their bounds.
"""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from beeopt.algorithms.contract import Progress, Proposals, Solutions
from beeopt.algorithms.parts.dominance import dominates, non_dominated
from beeopt.algorithms.parts.moves import one_dimension, unstick
from beeopt.algorithms.parts.options import PopulationOptions
from beeopt.algorithms.parts.selection import best_rows, usable
from beeopt.algorithms.parts.stepwise import Stepwise, StepwiseState
from beeopt.arrays import Ints


class DemoOptions(PopulationOptions):
    scale_factor: float = Field(
        default=0.5, gt=0, le=2, description="What the difference of two members is multiplied by."
    )
    crossover_rate: float = Field(
        default=0.3, ge=0, le=1, description="The chance that a variable leaves its parent's value."
    )


@dataclass
class DemoState(StepwiseState):
    members: Solutions


class Demo(Stepwise[DemoOptions, DemoState]):
    """Differential evolution that keeps both parent and child when neither dominates the other."""

    def start(self) -> DemoState:
        return DemoState(Solutions.empty(self.problem))

    def breed(self, progress: Progress) -> Proposals:
        members, options, rng = self.state.members, self.options, self.rng
        rows = np.arange(options.population) % len(members)
        parents = members.x[rows]
        base, plus, minus = members.x[self._three_others(rows)]
        mutants = base + options.scale_factor * (plus - minus) * ~self.problem.unordered
        crossed = rng.random(parents.shape) < options.crossover_rate
        crossed |= one_dimension(len(rows), self.problem, rng)
        x = np.where(crossed, mutants.clip(0, 1), parents)
        # Rows change between steps, so the token is the parent's id.
        return Proposals(unstick(x, parents, self.problem, rng), members.ids[rows])

    def learn(self, results: Solutions, tokens: Ints) -> None:
        members = self.state.members
        _, children, parents = np.intersect1d(tokens, members.ids, return_indices=True)
        new, old = results[children], members[parents]
        # A child that is a member already cannot take a second place.
        replaces = dominates(new, old) & ~np.isin(new.ids, members.ids)
        losers = np.r_[parents[replaces], len(members) + children[dominates(old, new)]]
        pool = members + results
        pool = usable(pool[np.delete(np.arange(len(pool)), losers)])
        self.state.members = pool[best_rows(pool, self.options.population)]

    def best(self) -> Ints:
        return non_dominated(self.state.members).ids

    def _three_others(self, rows: Ints) -> Ints:
        """Three more rows for each, all four different if there are that many members."""
        size = len(self.state.members)
        if size < 4:
            return self.rng.integers(size, size=(3, len(rows)))
        picks = [rows]
        for taken in (1, 2, 3):
            pick = self.rng.integers(size - taken, size=len(rows))
            for earlier in np.sort(picks, axis=0):
                pick += pick >= earlier
            picks.append(pick)
        return np.array(picks[1:])
