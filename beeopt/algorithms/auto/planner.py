"""Choosing points by models: the best of a pool, polished by gradients."""

from dataclasses import dataclass, field

import numpy as np

from beeopt.algorithms.auto.brood import Brood
from beeopt.algorithms.auto.moves import MOVES
from beeopt.algorithms.auto.polishing import polish
from beeopt.algorithms.auto.probing import Probes
from beeopt.algorithms.auto.proposer import Proposer, Scene
from beeopt.algorithms.auto.prospect import Prospect
from beeopt.algorithms.auto.strides import draw_stride
from beeopt.algorithms.auto.vastness import by_size, vastness
from beeopt.algorithms.contract import Solutions
from beeopt.arrays import Floats

_ASSUMED = 64  # the most pending points that the models take into account
# Points in the pool: by the colony's moves, by a leap in one dimension, and from anywhere.
# There are more of the first in many dimensions, where polishing adds little to them.
_VARIED, _LEAPS, _UNIFORM = (500, 2000), 100, 50
# The fewer points are wanted at once, the more care goes into each. It is full for so many
# evaluations and dimensions, whatever the budget: that is when whole pieces of a front are found.
_POLISHES_A_POINT, _POLISHES_AN_ASK = 6, 24
_CAREFUL, _CAREFUL_DIMENSIONS = 100, 12
_WORKED = 100  # the latest points that show how near to failure work is usual
_LOOKS, _A_LOOK = 6, 24  # at the best stale scores, before all are worked out again
_PROBE = 1  # the note of one


@dataclass
class Planner(Proposer):
    probes: Probes = field(default_factory=Probes)

    def quota(self, room: int, scene: Scene) -> int:
        return room

    def propose(self, count: int, scene: Scene) -> Brood:
        """Each point is assumed before the next is chosen."""
        memory, picture = scene.memory, scene.picture
        assert picture
        assert picture.models
        pending = scene.problem.snap(scene.pending.x)
        models = picture.models()
        prospect = Prospect(scene, models, memory.recent.x[picture.works][-_WORKED:])
        for point in pending[-_ASSUMED:]:
            prospect.assume(point)
        taken = {row.tobytes() for row in np.vstack([memory.recent.x, memory.archive.x, pending])}
        brood = scene.pending[:0]
        probing = self.probes.share(scene, picture.works, not models.passing.all())
        for _ in range(scene.rng.binomial(count, probing)):
            x = self.probes.candidates(scene)
            brood += Brood.of(_take(x, prospect.score(x, bold=True), taken)[None], _PROBE)
            prospect.assume(brood.x[-1])
        if len(brood) < count:
            brood += Brood.of(_plan(scene, prospect, taken, count - len(brood)))
        return brood

    def learn(self, brood: Brood, results: Solutions, gains: Floats) -> None:
        probed = brood.note == _PROBE
        self.probes.learn(results.ids[probed], gains[probed])


def _plan(scene: Scene, prospect: Prospect, taken: set[bytes], count: int) -> Floats:
    problem, rng = scene.problem, scene.rng
    pool = _pool(scene)
    scores = prospect.score(pool)
    care = min(1, _CAREFUL / (scene.used + 1)) ** 2
    care *= min(1, _CAREFUL_DIMENSIONS / problem.dimensions)
    starts = max(1, min(int(care * _POLISHES_A_POINT), _POLISHES_AN_ASK // count))
    chosen: list[Floats] = []
    for _ in range(count):
        if chosen:
            prospect.assume(chosen[-1])
            _refresh(prospect, pool, scores)
        order = np.argsort(-scores)
        # The best, and others of ever lower rank: a far start may reach a part of the front
        # that constraints cut off from the known ones.
        ranks = np.r_[0, len(order) ** rng.random(starts - 1) - 1].astype(int)
        polished = polish(problem, prospect, pool[order[ranks]], draw_stride(scene), rng)
        # In many dimensions they are not kept for the next point, whose stride may be shorter.
        kept = slice(len(pool) if vastness(problem) else None)
        pool, scores = np.vstack([pool, polished]), np.r_[scores, prospect.score(polished)]
        chosen.append(_take(pool, scores, taken))
        pool, scores = pool[kept], scores[kept]
    return np.array(chosen)


def _pool(scene: Scene) -> Floats:
    """A leap, often to a bound, may cross a constraint that no gradient leads over."""
    problem, memory, rng = scene.problem, scene.memory, scene.rng
    count = round(_LEAPS * (1 - vastness(problem))) if memory.archive else 0
    leaps = memory.archive.x[rng.integers(max(len(memory.archive), 1), size=count)]
    places = rng.uniform(-0.5, 1.5, count).clip(0, 1)
    leaps[np.arange(count), rng.integers(problem.dimensions, size=count)] = places
    moves = rng.integers(len(MOVES), size=round(by_size(problem, _VARIED)) + _LEAPS - count)
    others = problem.snap(np.vstack([leaps, rng.random((_UNIFORM, problem.dimensions))]))
    return np.vstack([scene.vary(problem, memory, moves, 1.0, rng).x, others])


def _take(pool: Floats, scores: Floats, taken: set[bytes]) -> Floats:
    """The best point that is not taken, if there is one. Strikes it from the scores."""
    for best in np.argsort(-scores):
        scores[best] = -np.inf
        if pool[best].tobytes() not in taken:
            break
    taken.add(pool[best].tobytes())
    return np.asarray(pool[best])


def _refresh(prospect: Prospect, pool: Floats, scores: Floats) -> None:
    """Scores only fall as points are assumed, so only the best need another look."""
    fresh = np.isinf(scores)
    for _ in range(_LOOKS):
        top = np.argsort(np.where(fresh, np.inf, -scores))[:_A_LOOK]
        scores[top] = np.where(fresh[top], scores[top], prospect.score(pool[top]))
        fresh[top] = True
        if fresh[scores.argmax()]:
            return
    scores[~fresh] = prospect.score(pool[~fresh])
