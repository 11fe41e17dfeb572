"""How far the planner trusts its models, which it learns from how its points fare.

On a smooth response in few variables the models' own optimum is the best next point. On a rough
one, or in many variables, they overrate far points: short steps, or steps in a few, gain more.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from beeopt.arrays import Floats, Ints


class Stride(NamedTuple):
    radius: float  # of the cube, by which polishing may move a point
    dimensions: int  # that it may move at once. A step is cubic in them


STRIDES = Stride(1.0, 40), Stride(0.15, 40), Stride(0.04, 40), Stride(1.0, 3), Stride(0.0, 0)
_FEW, _MANY = 8, 16  # dimensions, up to and from which these shares hold at first:
_SHARES = np.array([[0.44, 0.44, 0.04, 0.04, 0.04], [0.16, 0.12, 0.2, 0.28, 0.24]])
_FADE = 0.985  # of a record, with each result
_DOUBT = 3  # results at the usual gain that each record starts with
_GREED = 2.5  # shares follow the gain per evaluation, to this power
_TASTE = 0.6  # the power of a gain: one leap should not outweigh all steady steps


@dataclass
class Strides:
    tried: Floats = field(default_factory=lambda: np.zeros(len(STRIDES)))
    earned: Floats = field(default_factory=lambda: np.zeros(len(STRIDES)))

    def draw(self, count: int, dimensions: int, rng: np.random.Generator) -> Ints:
        many = np.clip((dimensions - _FEW) / (_MANY - _FEW), 0, 1)
        usual = (self.earned.sum() + 1e-12) / (self.tried.sum() + 1e-3)
        rates = (self.earned / usual + _DOUBT) / (self.tried + _DOUBT)
        shares = np.array([1 - many, many]) @ _SHARES * rates**_GREED
        return rng.choice(len(STRIDES), count, p=shares / shares.sum())

    def learn(self, strides: Ints, gains: Floats) -> None:
        fade, rewards = _FADE ** len(gains), np.minimum(gains, 1) ** _TASTE
        self.tried = fade * self.tried + np.bincount(strides, minlength=len(STRIDES))
        self.earned = fade * self.earned + np.bincount(strides, rewards, len(STRIDES))
