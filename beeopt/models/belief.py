"""What a model answers."""

from dataclasses import dataclass

from beeopt.arrays import Floats, Ints


@dataclass
class Belief:
    """Normal distributions, with a row for each point and a column for each output."""

    mean: Floats
    deviation: Floats

    def columns(self, which: slice | Ints) -> "Belief":
        return Belief(self.mean[:, which], self.deviation[:, which])
