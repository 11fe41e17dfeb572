"""Every allowed design, where there are few."""

import numpy as np

from beeopt.arrays import Floats
from beeopt.spec.rules.ruleset import RuleSet

_NUMBERS = 1_000_000  # in the list at any time
_PASSES = 100  # that narrow the ranges; a chain of comparisons takes one for each link
_SLACK = 1e-12  # of a demand's terms, so that rounding errors lose no design


def listed(rules: RuleSet) -> Floats | None:
    """None if they are too many. The list grows a variable at a time and loses at once what no
    later variable can mend, so the box may be far larger than the limit."""
    box, conditions = rules.box, rules.conditions
    levels = dict(zip(box.names, box.level_counts.tolist(), strict=True))
    if any(not count and name not in conditions.places for name, count in levels.items()):
        return None
    demanded = [name for demand in rules.demands for name in demand.variables]
    order = conditions.with_deciders(sorted([*demanded, *box.names], key=lambda n: not levels[n]))
    most, bounds = _NUMBERS // max(len(levels), len(rules.demands)), _Bounds(rules)
    designs, unset = conditions.lowest, set(box.names)
    for name in order:
        place = box.names.index(name)
        active = ~conditions.inactive(designs)[:, place]
        if active.any():
            if not levels[name]:
                return None
            first, counts = bounds.levels(designs[active], place, unset)
            if counts.sum() > most:
                return None
            rows = np.repeat(np.arange(len(counts)), counts.astype(int))
            grown = designs[active][rows]
            grown[:, place] = (first + counts - counts.cumsum())[rows] + np.arange(len(rows))
            designs = np.vstack([designs[~active], grown])
        unset.remove(name)
        decided = [unset.isdisjoint(demand.variables) for demand in rules.demands]
        designs = designs[rules.met(designs)[decided].all(axis=0)]
    return designs


class _Bounds:
    """The values that the linear demands leave to a variable, whatever the unset ones will be."""

    def __init__(self, rules: RuleSet) -> None:
        self._box = rules.box
        matrix, constants = rules.matrix
        self._matrix = np.vstack([matrix, -matrix[rules.equalities]])
        self._limits = np.concatenate([-constants, constants[rules.equalities]])
        self._limits += _SLACK * (abs(self._matrix) @ abs(rules.ranges).max(axis=0))
        self._low, self._high = rules.ranges.copy()
        for _ in range(min(_PASSES, 2 * len(self._low))):
            least = self._least()
            low, high = _solved(self._matrix, (self._limits - least.sum(axis=1))[:, None] + least)
            self._low, self._high = np.maximum(self._low, low), np.minimum(self._high, high)
            if (self._low > self._high).any():
                break

    def levels(self, designs: Floats, place: int, unset: set[str]) -> tuple[Floats, Floats]:
        """For each design, the first level that is worth trying, and how many are."""
        variable, top = self._box.variables[place], self._box.level_counts[place] - 1
        if variable.low is None or not top:
            return np.zeros(len(designs)), np.full(len(designs), top + 1.0)
        later = np.array([name in unset for name in self._box.names])
        spent = (self._matrix * ~later) @ self._box.numbers(designs).T
        later[place] = False
        room = (self._limits - self._least()[:, later].sum(axis=1))[:, None] - spent
        low, high = _solved(self._matrix[:, [place]], room)
        low, high = np.maximum(low, self._low[place]), np.minimum(high, self._high[place])
        first, last = ((end - variable.low) / (variable.step or 1.0) for end in (low, high))
        first, last = np.ceil(first - 0.01).clip(0), np.floor(last + 0.01).clip(max=top)
        return first, (last - first + 1).clip(0)

    def _least(self) -> Floats:
        return np.asarray(np.minimum(self._matrix * self._low, self._matrix * self._high))


@np.errstate(all="ignore")
def _solved(factors: Floats, room: Floats) -> tuple[Floats, Floats]:
    """In each column, the least and the greatest x with factor * x <= room in every row."""
    low = np.where(factors < 0, room / factors, -np.inf).max(axis=0, initial=-np.inf)
    high = np.where(factors > 0, room / factors, np.inf).min(axis=0, initial=np.inf)
    return low, high
