"""What is known of the simulator at an ask: where it works, and models of what it gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from beeopt.algorithms.auto.crowd import Crowd, Seating
from beeopt.algorithms.auto.doubts import Doubts
from beeopt.algorithms.auto.focus import none_of
from beeopt.algorithms.auto.forecast import Forecast, Layout, layout_of
from beeopt.algorithms.auto.memory import Memory
from beeopt.algorithms.auto.outcomes import Outcomes
from beeopt.algorithms.auto.sides import Sides, verdicts
from beeopt.algorithms.auto.training import Tuning, features, successes
from beeopt.algorithms.contract import Problem, Solutions
from beeopt.arrays import Bools, Floats, Ints
from beeopt.models.classification import Boundary, Classifier
from beeopt.models.fitting import Settings
from beeopt.models.regression import Processes

SUCCESSES = 4  # that models and moves need, however many failures that takes
_READINGS = 2  # that are refitted as often as any output; more of them take turns


@dataclass
class Models:
    """Columns are the objectives that vary, then the constraints that may bind."""

    objectives: Ints  # which those are
    sides: Sides
    forecast: Forecast  # from the believed results
    passing: Bools  # those of them that meet the constraints that are only verdicts
    classifier: Classifier | None  # of `works`, once a run has not
    crowd: Crowd | None  # the other constraints that may bind, if they are many


@dataclass
class Picture:
    works: Bools  # of each recent result: it is no failure or penalty, and has no bad verdict
    suspects: Solutions
    flat: Bools  # by objective: it has had one value so far
    constrained: bool = False  # some constraint may bind
    models: Callable[[], Models] | None = None  # once enough has worked; fitted when called for


@dataclass
class Modeller:
    tunings: list[Tuning]  # of each objective, constraint and reading
    boundary: Boundary
    doubts: Doubts
    seating: Seating

    @classmethod
    def start(cls, problem: Problem) -> Self:
        width = features(problem, np.zeros((1, problem.dimensions))).shape[1]
        none = none_of(problem)
        tunings = [Tuning(Settings.first(width)) for _ in range(none.f.shape[1] + none.g.shape[1])]
        return cls(
            tunings, Boundary.first(width), Doubts(none), Seating(Tuning(Settings.first(width)))
        )

    def review(self, problem: Problem, memory: Memory) -> Picture:
        """Also bars from `memory` what is not believed."""
        doubts, recent = self.doubts, memory.recent
        doubts.find_penalties(problem, memory, self.tunings)
        known = successes(memory)
        blunt, flat = verdicts(known.g[:, : problem.constraints]), (known.f == known.f[:1]).all(0)
        if problem.known:
            blunt &= ~problem.known.computed[problem.objectives :]
        works = ~recent.failed & ~np.isin(recent.ids, doubts.penalties)
        works &= (recent.g[:, np.flatnonzero(blunt)] <= 0).all(1)
        if len(known) < SUCCESSES or not works.any():
            return Picture(works, doubts.suspects, flat)

        objectives = np.flatnonzero(~flat | flat.all())
        constraints, sides, crowded = self.seating.arrange(problem, memory, known, blunt)
        layout = layout_of(problem, np.r_[objectives, problem.objectives + constraints])
        tunings = {output: self.tunings[output] for output in layout.modelled.tolist()}
        believed = doubts.judge(problem, memory, known, tunings)

        def models() -> Models:
            x, g = features(problem, believed.x), believed.g
            return Models(
                objectives,
                sides,
                self._forecast(problem, layout, believed, memory.seen),
                np.asarray((g[:, np.flatnonzero(blunt)] <= 0).all(1)),
                self._classifier(problem, recent, works),
                self.seating.crowd(problem, x, g[:, crowded], memory.seen)
                if len(crowded)
                else None,
            )

        return Picture(works, doubts.suspects, flat, len(constraints) > 0, models)

    def refit(self, problem: Problem, outputs: Ints, x: Floats, y: Floats, seen: int) -> None:
        """The settings of these outputs, where it is due. `y` has a column for each."""
        readings = outputs >= problem.objectives + problem.constraints
        turns = np.where(readings, max(1.0, readings.sum() / _READINGS), 1)
        for output, values, patience in zip(outputs.tolist(), y.T, turns, strict=True):
            may_negate = output >= problem.objectives
            self.tunings[output].refit(problem, x, values, seen, may_negate, patience)

    def _forecast(self, problem: Problem, layout: Layout, known: Solutions, seen: int) -> Forecast:
        x, y = features(problem, known.x), np.c_[known.f, known.g]
        self.refit(problem, layout.modelled, x, y[:, layout.modelled], seen)
        tunings = [self.tunings[output] for output in layout.modelled]
        signs = np.array([tuning.sign for tuning in tunings])
        processes = Processes(x, y[:, layout.modelled] * signs, [t.settings for t in tunings])
        return Forecast(problem, layout, processes, signs, known.x, y)

    def _classifier(self, problem: Problem, recent: Solutions, works: Bools) -> Classifier | None:
        outcomes = Outcomes.of(recent, works, self.doubts.suspects)
        if classifier := outcomes.classifier(problem, self.boundary):
            self.boundary = classifier.settings
        return classifier
