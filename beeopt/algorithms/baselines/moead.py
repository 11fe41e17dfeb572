"""MOEA/D: Zhang and Li (2007), "MOEA/D: a multiobjective evolutionary algorithm based on
decomposition", IEEE Transactions on Evolutionary Computation 11(6). With `variation = "de"` it is
MOEA/D-DE: Li and Zhang (2009), "Multiobjective optimization problems with complicated Pareto sets,
MOEA/D and NSGA-II", in volume 13(2) of the same journal.

Where the papers are silent: a weight of 0 counts as 1e-6, and one of SBX's two children is kept.

Departures. A fifth of a generation is bred at once, unless `batch_size` is 1. A point outside the
bounds is clipped, where MOEA/D-DE draws it anew. The result is the non-dominated part of the
population, as in the papers' experiments, which keep no external population.
"""

from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

from beeopt.algorithms.contract import Proposals
from beeopt.algorithms.parts.decomposition import Decomposition, DecompositionOptions
from beeopt.algorithms.parts.genetic import GeneticOptions, mutated, offspring
from beeopt.algorithms.parts.scalarizing import LEAST_WEIGHT, boundary_intersection
from beeopt.algorithms.parts.selection import others
from beeopt.algorithms.parts.weights import weight_vectors
from beeopt.arrays import Floats, Ints


class MoeadOptions(DecompositionOptions, GeneticOptions):
    scalarizing: Literal["tchebycheff", "pbi"] = Field(
        default="tchebycheff",
        description="What a subproblem minimizes: the worst weighted objective, or the distance "
        "along its line with a penalty for leaving it.",
    )
    penalty: float = Field(
        default=5.0, ge=0, le=1000, description="With pbi: the cost of leaving the line (theta)."
    )
    variation: Literal["sbx", "de"] = Field(
        default="sbx", description="Simulated binary crossover, or differential evolution."
    )
    crossover_rate: float = Field(
        default=1.0,
        ge=0,
        le=1,
        description="The chance that parents are crossed; with de, that a variable is (CR).",
    )
    scale_factor: float = Field(
        default=0.5, gt=0, le=2, description="With de: the share of a difference to add (F)."
    )
    neighbour_rate: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="The chance to mate and compete among neighbours rather than everywhere "
        "(delta). By default 1, or 0.9 with de.",
    )
    replacements: int | None = Field(
        default=None,
        ge=1,
        le=10_000,
        description="The most subproblems that one child takes. By default any, or 2 with de.",
    )


class Moead(Decomposition[MoeadOptions]):
    """Splits the front into weighted subproblems, which breed and share with their neighbours."""

    @cached_property
    def lines(self) -> Floats:
        weights = weight_vectors(self.options.population, self.problem.objectives)
        if self.options.scalarizing == "pbi":
            return weights
        return 1 / np.maximum(weights, LEAST_WEIGHT)  # `achievement` divides by these

    def value(self, f: Floats, subproblems: Ints) -> Floats:
        if self.options.scalarizing == "pbi":
            return boundary_intersection(f, self.lines[subproblems], self.options.penalty)
        return super().value(f, subproblems)

    def replacement_limit(self) -> int | None:
        return self.options.replacements or (2 if self.options.variation == "de" else None)

    def children(self, subproblems: Ints) -> Proposals:
        options, x, count = self.options, self.state.members.x, len(subproblems)
        rate = options.neighbour_rate
        if rate is None:
            rate = 0.9 if options.variation == "de" else 1.0
        everywhere = self.rng.random(count) >= rate
        near = self.neighbours[subproblems, self._pairs(self.neighbours.shape[1], count)]
        mothers, fathers = x[np.where(everywhere, self._pairs(len(x), count), near)]
        if options.variation == "de":
            points = self._differential(x[subproblems], mothers, fathers)
        else:
            parents = np.concatenate([mothers, fathers])
            points = offspring(parents, self.problem, options, self.rng)[:count]
        return Proposals(points, subproblems + len(x) * everywhere)

    def _pairs(self, size: int, count: int) -> Ints:
        first = self.rng.integers(size, size=count)
        return np.stack([first, others(first, size, self.rng)])

    def _differential(self, x: Floats, mothers: Floats, fathers: Floats) -> Floats:
        """Eq. 6 of MOEA/D-DE. Unordered choices have no difference: they take the mother's."""
        moved = (x + self.options.scale_factor * (mothers - fathers)).clip(0, 1)
        moved = np.where(self.problem.unordered, np.where(mothers == fathers, x, mothers), moved)
        crossed = self.rng.random(x.shape) < self.options.crossover_rate
        return mutated(np.where(crossed, moved, x), x, self.problem, self.options, self.rng)
