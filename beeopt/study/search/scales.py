"""Results as an algorithm sees them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from beeopt.algorithms import Solutions
from beeopt.arrays import Bools, Floats, Ints
from beeopt.study.specs.plan import Plan

_SAMPLE = 100  # results from which the scales of constraints are taken


@dataclass
class Scales:
    """What an algorithm's violations are measured in. They are fixed after the first results,
    so that its comparisons stay consistent."""

    sample: Floats  # outputs
    divisors: Floats

    @classmethod
    def start(cls, plan: Plan) -> Self:
        sample = np.empty((0, len(plan.criteria.names)))
        return cls(sample, plan.criteria.scales(sample))

    def solutions(
        self, plan: Plan, ids: Ints, designs: Floats, outputs: Floats, failed: Bools
    ) -> Solutions:
        """The outputs of failed rows are ignored."""
        criteria = plan.criteria
        if criteria.sides and len(self.sample) < _SAMPLE:
            self.sample = np.vstack([self.sample, outputs[~failed]])[:_SAMPLE]
            self.divisors = criteria.scales(self.sample)
        f, g = criteria.objectives(outputs), criteria.excess(outputs)
        violation = criteria.violation(g, self.divisors)
        f[failed] = g[failed] = violation[failed] = np.inf
        return Solutions(ids, plan.space.points(designs), f, g, violation)
