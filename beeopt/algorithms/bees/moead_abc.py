"""MOEA/D-ABC: Peng, Shang and Wolter (2019), "A multiobjective artificial bee colony algorithm
based on decomposition", 11th International Joint Conference on Computational Intelligence.
With `normalize` it is their MOEA/D-ABC-N (Eq. 15).

Where the paper is silent: a weight of 0 counts as 1e-6, a point outside the bounds is clipped, and
a child takes every neighbouring subproblem that it improves, as in MOEA/D. Neighbours that violate
the constraints more than others are not drawn as a bee's source.

One departure: a fifth of a generation is bred at once, unless `batch_size` is 1.
"""

import numpy as np

from beeopt.algorithms.contract import Proposals
from beeopt.algorithms.parts.decomposition import Decomposition, DecompositionOptions
from beeopt.algorithms.parts.genetic import mutated
from beeopt.algorithms.parts.moves import move_towards
from beeopt.algorithms.parts.selection import others
from beeopt.arrays import Floats, Ints


class MoeadAbc(Decomposition[DecompositionOptions]):
    """Splits the front into subproblems, whose bees forage around their fitter neighbours."""

    def children(self, subproblems: Ints) -> Proposals:
        members, near = self.state.members, self.neighbours[subproblems]
        values = self.value(self.measure(members.f)[near], subproblems[:, None])  # Eq. 12
        violation = members.violation[near]
        eligible = violation == violation.min(axis=1, keepdims=True)
        wheels = (fitness(values) * eligible).cumsum(axis=1)
        spins = self.rng.random((len(near), 1)) * wheels[:, -1:]
        chosen = (wheels >= spins).argmax(axis=1)
        bees = np.arange(len(near))
        sources = members.x[near[bees, chosen]]
        partners = members.x[near[bees, others(chosen, near.shape[1], self.rng)]]
        phi = self.rng.uniform(-1, 1, sources.shape)
        x = move_towards(sources, partners, phi, self.problem)  # Eq. 14: phi is symmetric
        return Proposals(mutated(x, sources, self.problem, self.options, self.rng), subproblems)


def fitness(values: Floats) -> Floats:
    """Eq. 13, for a row of Tchebycheff values from each neighbourhood."""
    mean = values.mean(axis=1, keepdims=True)
    return np.exp(-values / np.where(mean > 0, mean, 1))
