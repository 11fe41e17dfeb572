"""Runs that drive an algorithm on arrays, with no study in between.

They give the result set of a generational study that allows repeats, bit for bit, without the
cost of keeping trials.
"""

import copy
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from beeopt.algorithms import Progress
from beeopt.arrays import Floats
from beeopt.benchmarks import find_benchmark
from beeopt.experiments.runs import Outcome, Run
from beeopt.study.search.scales import Scales
from beeopt.study.specs.plan import Plan


def run_directly(runs: Sequence[Run]) -> Iterator[tuple[Run, Outcome]]:
    """Makes runs that differ only in their budget.

    A shorter one branches off the longest, unless the algorithm has looked at its budget by then.
    """
    *shorter, longest = sorted(runs, key=lambda run: run.budget)
    trunk = _Loop(longest)
    for run in shorter:
        trunk.advance(whole_steps_within=run.budget)
        branch = _Loop(run) if trunk.budget_readings else trunk.branch(run)
        yield run, branch.finish()
    yield longest, trunk.finish()


@dataclass(frozen=True)
class _WatchedProgress(Progress):
    readings: set[int] = field(default_factory=set)  # gains an entry when `budget` is read

    def __getattribute__(self, name: str) -> Any:
        if name == "budget":
            self.readings.add(self.used)
        return super().__getattribute__(name)


class _Loop:
    def __init__(self, run: Run) -> None:
        self._budget = run.budget
        self._benchmark = find_benchmark(run.benchmark)
        self._plan = Plan(run.study_spec())
        self._algorithm = self._plan.new_algorithm(0)
        self._outputs: Floats = np.empty((run.budget, len(self._plan.criteria.names)))
        self._scales = Scales.start(self._plan)
        self._used = 0
        self._seconds = 0.0
        self.budget_readings: set[int] = set()

    def advance(self, whole_steps_within: int) -> None:
        while self._used + (size := self._algorithm.step_size()) <= whole_steps_within:
            self._step(size)

    def branch(self, run: Run) -> "_Loop":
        branch = copy.copy(self)
        branch._budget, branch.budget_readings = run.budget, set()
        branch._outputs = self._outputs[: run.budget].copy()
        branch._scales = copy.copy(self._scales)
        branch._algorithm = self._plan.new_algorithm(0)
        branch._algorithm.restore(self._algorithm.save())
        return branch

    def finish(self) -> Outcome:
        while self._used < self._budget:
            self._step(min(self._algorithm.step_size(), self._budget - self._used))
        criteria = self._plan.criteria
        outputs = self._outputs[np.unique(self._algorithm.result()) - 1]
        points = criteria.objectives(outputs[criteria.feasible(outputs)])
        return Outcome({self._used: points}, self._seconds)

    def _step(self, count: int) -> None:
        started, space = time.process_time(), self._plan.space
        first, self._used = self._used, self._used + count
        progress = _WatchedProgress(first, self._budget, self.budget_readings)
        proposals = self._algorithm.ask(count, progress)
        designs = space.designs(np.clip(proposals.x, 0, 1))
        outputs = self._outputs[first : self._used] = self._benchmark.evaluate(
            space.numbers(designs)
        )
        ids = np.arange(first, self._used, dtype=np.int64) + 1
        results = self._scales.solutions(self._plan, ids, designs, outputs, np.zeros(count, bool))
        self._algorithm.tell(results, proposals.tokens)
        self._seconds += time.process_time() - started
