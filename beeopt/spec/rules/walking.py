"""Points spread evenly over what the rules allow.

Where too few random points are allowed, a crowd of walkers spreads out from those that can be
found. Their steps are differences between other walkers, after ter Braak (2006), "A Markov chain
Monte Carlo version of the genetic algorithm Differential Evolution". Such steps fit a region of any
shape, and leap between its pieces. Every step is as likely as its reverse, and is taken if it is
allowed, so the crowd tends to a uniform one.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from beeopt.arrays import Floats
from beeopt.spec.rules.finding import drawn, found
from beeopt.spec.rules.projection import landed, onto_equalities
from beeopt.spec.rules.ruleset import RuleSet

_WALKERS = 1024
_NUMBERS = 8192  # in a crowd: one in many dimensions is smaller, down to an eighth
_BATCHES = 64  # of random points, at most
_STEPS = 800  # at most
_FINEST = 1e-7  # step of a continuous variable


def spread(rules: RuleSet) -> Floats:
    """Always the same ones. Empty if none can be found."""
    dimensions, rng = len(rules.box.levels), np.random.default_rng(0)
    size = int(np.clip(_NUMBERS // dimensions, _WALKERS // 8, _WALKERS))
    crowd = drawn(rules, 0)
    for batch in range(1, min(_BATCHES, 8 * _BATCHES // dimensions)):
        if not batch // 2 <= len(crowd) < size:  # hopeless, or enough
            break
        crowd = np.vstack([crowd, drawn(rules, batch)])
    if len(crowd) >= size:
        return crowd[:size]
    if len(crowd) >= size // 8:
        return _after(walk(rules, np.resize(crowd, (size, dimensions)), rng), 24)
    if not len(crowd := rng.permutation(np.vstack([crowd, found(rules, size // 16)]))):
        return crowd
    crowd = np.resize(crowd, (size, dimensions))
    for _ in range(3):  # What was found lies in corners, from which few steps lead anywhere.
        between = (crowd + rng.permutation(crowd)) / 2
        between = onto_equalities(rules, between, np.ones(dimensions, bool))
        crowd = np.where(landed(rules, between)[1][:, None], between, crowd)
    # Narrow ways, as between ordered variables, take more steps, cheap without equalities.
    steps = (40 + 12 * dimensions) * (1 if rules.equalities.any() else 3)
    return _after(walk(rules, crowd, rng), min(steps, _STEPS))


def walk(rules: RuleSet, crowd: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """The crowd after each step, without end."""
    for kind in itertools.cycle(("all", "few", "all", "few", "blind", "swap")):
        moved = _swapped(crowd, rng) if kind == "swap" else _stepped(rules, crowd, kind, rng)
        crowd = np.where(landed(rules, moved)[1][:, None], moved, crowd)
        yield crowd


def _stepped(rules: RuleSet, crowd: Floats, kind: str, rng: np.random.Generator) -> Floats:
    """In all dimensions, or in the fewest that can move alone. A blind step owes nothing to the
    other walkers, so it gets a crowd going that stands in one place."""
    size, dimensions = crowd.shape
    shares = rng.random((size, 1))
    if kind == "blind":
        finest = np.where(rules.box.levels > 0, 1 / np.maximum(rules.box.levels, 1), _FINEST)
        steps = rng.standard_normal(crowd.shape) * finest**shares
    else:
        steps = rng.permutation(crowd) - rng.permutation(crowd)
    if kind == "all":
        steps *= np.minimum(1, 2 * (0.2 / dimensions) ** shares)
        moving = np.ones(crowd.shape, bool)
    else:
        moving = rng.random(crowd.shape).argsort(axis=1) <= rules.equalities.sum()
    return onto_equalities(rules, crowd + steps * moving, moving)


def _swapped(crowd: Floats, rng: np.random.Generator) -> Floats:
    """With two coordinates exchanged: the only way on where variables must all differ."""
    rows, swapped = np.arange(len(crowd))[:, None], crowd.copy()
    pairs = rng.integers(crowd.shape[1], size=(len(crowd), 2))
    swapped[rows, pairs] = crowd[rows, pairs[:, ::-1]]
    return swapped


def _after(crowds: Iterator[Floats], steps: int) -> Floats:
    return next(itertools.islice(crowds, steps, None))
