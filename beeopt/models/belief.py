"""What a model answers."""

from dataclasses import dataclass

import numpy as np

from beeopt.arrays import Floats, Ints


@dataclass
class Belief:
    """Normal distributions, with a row for each point and a column for each output."""

    mean: Floats
    deviation: Floats

    def columns(self, which: slice | Ints) -> "Belief":
        return Belief(self.mean[:, which], self.deviation[:, which])

    def beside(self, other: "Belief") -> "Belief":
        return Belief(np.c_[self.mean, other.mean], np.c_[self.deviation, other.deviation])
