"""Many constraints. Those that have lately bound get a model each, and all the others share one."""

from dataclasses import dataclass, field

import numpy as np

from beeopt.algorithms.auto.memory import Memory
from beeopt.algorithms.auto.sides import Sides, sides_of
from beeopt.algorithms.auto.training import Tuning, features
from beeopt.algorithms.contract import Problem, Solutions
from beeopt.arrays import Bools, Floats, Ints
from beeopt.models.belief import Belief
from beeopt.models.regression import Processes

_OWN = 10  # constraints with a model of their own: each costs as much as all the others
_TIGHT = 0.05  # of its spread: a constraint so near its limit binds
_TENURE = 0.15  # the lead, in shares of results, that it takes to displace one: a new fit is dear


class Crowd:
    """How far within their limits the constraints are that share a model."""

    def __init__(self, problem: Problem, models: Processes) -> None:
        self._problem, self._models = problem, models
        self._limits = np.log(np.maximum(-models.floor, 1e-3 * models.spread))

    def slack(self, x: Floats) -> Belief:
        belief = self._models.predict(features(self._problem, x))
        return Belief(self._limits - belief.mean, belief.deviation)

    def safety(self, x: Floats) -> tuple[Floats, Floats]:
        """The slack less one deviation, and its gradient."""
        belief, slopes = self._models.slopes(features(self._problem, x))
        normals = -slopes.mean - slopes.deviation
        return self._limits - belief.mean - belief.deviation, normals[..., : x.shape[1]]


@dataclass
class Seating:
    tuning: Tuning  # of the shared model
    own: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def arrange(
        self, problem: Problem, memory: Memory, known: Solutions, skipped: Bools
    ) -> tuple[Ints, Sides, Ints]:
        """The constraints with a model of their own, their sides, and those that share one."""
        g = known.g[:, : problem.constraints]
        constraints, sides = sides_of(g, skipped)
        # A band is always tight, and a formula needs no model.
        rivals = constraints[sides.outputs[np.isinf(sides.halves)]]
        if problem.known:
            rivals = rivals[~problem.known.computed[problem.objectives + rivals]]
        if len(rivals) <= _OWN:
            return constraints, sides, rivals[:0]
        latest = memory.recent[memory.sound(memory.recent)][-len(memory.population) :]
        tight = (memory.population + latest).g[:, rivals] > -_TIGHT * g[:, rivals].std(0)
        need = tight.mean(0) + _TENURE * np.isin(rivals, self.own)
        self.own, crowded = np.split(rivals[np.argsort(-need, kind="stable")], [_OWN])
        return *sides_of(g, skipped | np.isin(np.arange(len(skipped)), crowded)), np.sort(crowded)

    def crowd(self, problem: Problem, x: Floats, g: Floats, seen: int) -> Crowd:
        self.tuning.refit(problem, x, g, seen, may_negate=False, patience=1)
        return Crowd(problem, Processes(x, g, [self.tuning.settings]))
