"""Which rows of outputs are the best."""

import moocore
import numpy as np

from beeopt.arrays import Floats, Ints
from beeopt.spec.criteria import Criteria

_LAYERS = 50


def front_of(criteria: Criteria, outputs: Floats) -> Ints:
    """As an archive has them: the feasible rows that none dominates, or the least violating."""
    rows = np.flatnonzero(np.isfinite(outputs).all(1))
    if not len(rows):
        return rows
    known = outputs[rows]
    if (feasible := criteria.feasible(known)).any():
        rows = rows[feasible]
    else:
        violation = criteria.violation(criteria.excess(known), criteria.scales(known))
        rows = rows[violation == violation.min()]
    points = criteria.objectives(outputs[rows])
    return np.asarray(rows[moocore.is_nondominated(points, keep_weakly=True)])


def leading(criteria: Criteria, outputs: Floats, count: int) -> Ints:
    """At most `count` rows, in order: the front, the front of the rest, and so on."""
    if len(outputs) <= count:
        return np.arange(len(outputs))
    taken = np.zeros(len(outputs), bool)
    for _ in range(_LAYERS):
        if not (room := count - int(taken.sum())):
            break
        rest = np.flatnonzero(~taken)
        taken[rest[front_of(criteria, outputs[rest])[:room]]] = True
    return np.flatnonzero(taken)


def chances(criteria: Criteria, draws: Floats) -> Floats:
    """Of each row, that it is on the front; from draws by row and output."""
    members = np.concatenate([front_of(criteria, outputs) for outputs in draws])
    return np.asarray(np.bincount(members, minlength=draws.shape[1]) / len(draws))
