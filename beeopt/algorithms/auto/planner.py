"""Choosing points by a surrogate: the best of a pool, polished by gradients."""

from dataclasses import dataclass

import numpy as np

from beeopt.algorithms.auto.brood import Brood
from beeopt.algorithms.auto.moves import MOVES
from beeopt.algorithms.auto.polishing import polish
from beeopt.algorithms.auto.proposer import Proposer, Scene
from beeopt.algorithms.auto.surrogate import Surrogate
from beeopt.algorithms.auto.training import Tuning
from beeopt.algorithms.contract import Problem
from beeopt.arrays import Floats

_ASSUMED = 64  # the most pending points that the models take into account
_VARIED, _UNIFORM = 600, 50  # points in the pool: by the colony's moves, and from anywhere
# The fewer the evaluations, and the fewer wanted at once, the more care goes into each.
_POLISHES_A_POINT, _POLISHES_AN_ASK, _POLISHES_A_STUDY = 6, 24, 600
# How far a point may be polished. Models overrate far corners, where they know least, so half
# the points stay near where the colony's moves put them.
_RADII = 0.15, 1.0


@dataclass
class Planner(Proposer):
    tuning: Tuning

    def quota(self, room: int, scene: Scene) -> int:
        return room

    def propose(self, count: int, scene: Scene) -> Brood:
        problem, memory, rng = scene.problem, scene.memory, scene.rng
        pending = problem.snap(scene.pending.x)
        assumed = pending[-_ASSUMED:]
        surrogate = Surrogate(problem, memory, self.tuning, scene.spent, len(assumed) + count)
        for point in assumed:
            surrogate.assume(point)
        varied = scene.vary(problem, memory, rng.integers(len(MOVES), size=_VARIED), 1.0, rng).x
        pool = np.vstack([varied, problem.snap(rng.random((_UNIFORM, problem.dimensions)))])
        taken = np.vstack([memory.recent.x, memory.archive.x, pending])
        affordable = min(_POLISHES_A_STUDY // scene.horizon, _POLISHES_AN_ASK // count)
        starts = int(np.clip(affordable, 1, _POLISHES_A_POINT))
        return Brood.of(_plan(problem, surrogate, pool, taken, count, starts, rng))


def _plan(
    problem: Problem,
    surrogate: Surrogate,
    pool: Floats,
    taken: Floats,
    count: int,
    starts: int,
    rng: np.random.Generator,
) -> Floats:
    """`count` points, each assumed before the next is chosen, and none in `taken` if possible."""
    seen = {row.tobytes() for row in taken}
    scores = surrogate.score(pool)
    chosen: list[Floats] = []
    for _ in range(count):
        if chosen:
            surrogate.assume(chosen[-1])
            _refresh(surrogate, pool, scores)
        order = np.argsort(-scores)
        # The best, and others of ever lower rank: a far start may reach a part of the front
        # that constraints cut off from the known ones.
        ranks = np.r_[0, len(order) ** rng.random(starts - 1) - 1].astype(int)
        radius = rng.choice(_RADII)
        polished = np.array(
            [polish(problem, surrogate, x, radius, rng) for x in pool[order[ranks]]]
        )
        pool, scores = np.vstack([pool, polished]), np.r_[scores, surrogate.score(polished)]
        for best in np.argsort(-scores):
            scores[best] = -np.inf
            if pool[best].tobytes() not in seen:
                break
        chosen.append(pool[best])
        seen.add(pool[best].tobytes())
    return np.array(chosen)


def _refresh(surrogate: Surrogate, pool: Floats, scores: Floats) -> None:
    """Scores only fall as points are assumed, so only the best need another look."""
    fresh = np.isinf(scores)
    for _ in range(4):
        top = np.argsort(np.where(fresh, np.inf, -scores))[:24]
        scores[top] = np.where(fresh[top], scores[top], surrogate.score(pool[top]))
        fresh[top] = True
        if fresh[scores.argmax()]:
            return
