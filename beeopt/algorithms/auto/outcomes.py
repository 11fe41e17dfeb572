"""Where runs have worked and failed."""

from typing import NamedTuple, Self

import numpy as np

from beeopt.algorithms.auto.training import features
from beeopt.algorithms.contract import Problem, Solutions
from beeopt.arrays import Bools, Floats
from beeopt.models.classification import Boundary, Classifier

_WORKING, _FAILING = 150, 100  # the latest of each that a classifier learns from


class Outcomes(NamedTuple):
    good: Floats
    bad: Floats

    @classmethod
    def of(cls, results: Solutions, works: Bools, suspects: Solutions) -> Self:
        believed = ~np.isin(results.ids, suspects.ids)
        return cls(results.x[believed & works], results.x[believed & ~works])

    def classifier(self, problem: Problem, start: Boundary) -> Classifier | None:
        good, bad = self.good[-_WORKING:], self.bad[-_FAILING:]
        if not (len(good) and len(bad)):
            return None
        labels = np.repeat([False, True], [len(bad), len(good)])
        return Classifier(features(problem, np.vstack([bad, good])), labels, start)
