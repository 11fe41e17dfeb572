"""What is known of the simulator at an ask: where it works, and models of what it gives."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from beeopt.algorithms.auto.doubts import Doubts
from beeopt.algorithms.auto.memory import Memory
from beeopt.algorithms.auto.sides import Sides, sides_of, verdicts
from beeopt.algorithms.auto.training import Tuning, features, successes
from beeopt.algorithms.contract import Problem, Solutions
from beeopt.arrays import Bools, Floats, Ints
from beeopt.models.classification import Boundary, Classifier
from beeopt.models.fitting import Settings
from beeopt.models.regression import Processes

SUCCESSES = 4  # that models and moves need, however many failures that takes
_WORKING, _FAILING = 150, 100  # the latest of each that the classifier learns from


@dataclass
class Models:
    """Columns are the objectives that vary, then the constraints that may bind."""

    objectives: Ints  # which those are
    sides: Sides
    y: Floats  # the believed results, each output times its sign
    signs: Floats
    passing: Bools  # the rows of `y` that meet the constraints that are only verdicts
    processes: Processes
    classifier: Classifier | None  # of `works`, once a run has not


@dataclass
class Picture:
    works: Bools  # of each recent result: it is no failure or penalty, and has no bad verdict
    suspects: Solutions
    flat: Bools  # by objective: it has had one value so far
    models: Models | None  # once enough has worked


@dataclass
class Modeller:
    tunings: list[Tuning]  # of each objective and constraint
    boundary: Boundary
    doubts: Doubts

    @classmethod
    def start(cls, problem: Problem) -> Self:
        width = features(problem, np.zeros((1, problem.dimensions))).shape[1]
        outputs = range(problem.objectives + problem.constraints)
        tunings = [Tuning(Settings.first(width)) for _ in outputs]
        return cls(tunings, Boundary.first(width), Doubts(Solutions.empty(problem)))

    def review(self, problem: Problem, memory: Memory) -> Picture:
        """Also bars from `memory` what is not believed."""
        doubts, recent = self.doubts, memory.recent
        doubts.find_penalties(problem, memory, self.tunings)
        known = successes(memory)
        blunt, flat = verdicts(known.g), (known.f == known.f[:1]).all(0)
        works = ~recent.failed & ~np.isin(recent.ids, doubts.penalties)
        works &= (recent.g[:, blunt] <= 0).all(1)
        if len(known) < SUCCESSES or not works.any():
            return Picture(works, doubts.suspects, flat, None)

        objectives = np.flatnonzero(~flat | flat.all())
        constraints, sides = sides_of(known.g, blunt)
        outputs = np.r_[objectives, problem.objectives + constraints].tolist()
        tunings = {output: self.tunings[output] for output in outputs}
        known = doubts.judge(problem, memory, known, tunings)
        x, y = features(problem, known.x), np.c_[known.f, known.g]
        for output, tuning in tunings.items():
            tuning.refit(x, y[:, output], memory.seen, may_negate=output >= problem.objectives)
        signs = np.array([tuning.sign for tuning in tunings.values()])
        y = y[:, outputs] * signs
        processes = Processes(x, y, [tuning.settings for tuning in tunings.values()])
        passing = np.asarray((known.g[:, blunt] <= 0).all(1))
        classifier = self._classifier(problem, recent, works)
        models = Models(objectives, sides, y, signs, passing, processes, classifier)
        return Picture(works, doubts.suspects, flat, models)

    def _classifier(self, problem: Problem, recent: Solutions, works: Bools) -> Classifier | None:
        believed = ~np.isin(recent.ids, self.doubts.suspects.ids)
        good, bad = recent.x[believed & works][-_WORKING:], recent.x[believed & ~works][-_FAILING:]
        if not (len(good) and len(bad)):
            return None
        x, labels = np.vstack([bad, good]), np.repeat([False, True], [len(bad), len(good)])
        classifier = Classifier(features(problem, x), labels, self.boundary)
        self.boundary = classifier.settings
        return classifier
