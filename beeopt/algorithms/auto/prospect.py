"""What the models expect of a point: its gain in hypervolume, and its chance of being feasible."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from beeopt.algorithms.auto import strides
from beeopt.algorithms.auto.forecast import nudged
from beeopt.algorithms.auto.gain import MarginGain, VolumeGain, log_chance
from beeopt.algorithms.auto.margins import extent, ranks
from beeopt.algorithms.auto.modeller import Models
from beeopt.algorithms.auto.proposer import Scene
from beeopt.algorithms.auto.training import features
from beeopt.algorithms.knowledge import Knowledge
from beeopt.arrays import Floats
from beeopt.models.belief import Belief

_NEAR = 0.1  # the reference point, in spans beyond the front
_MASS = 0.1  # the least worth of what lies beyond it: see VolumeGain
_NOISY = 0.005  # of an output's spread: the usual error from which its results are smoothed
_NOISE_LEFT = 0.001  # the share of its variance that then still counts as doubt
# The margin kept from where runs fail, in deviations. A bold ask finds the edge and a careful one
# fills the front, so it is drawn anew for each, and grows over the budget.
_CAUTION, _LATE_CAUTION = (-0.2, 0.8), 0.4
_WALL = 4  # how steeply a score falls beyond that margin: the gain that lures there is untested
_BAND = 1e-5  # of the cube, on each side of an equality
_BOLD = 0.3  # the power of the chance to work, in a bold score


class Prospect:
    """Uses up `models`, by what it assumes."""

    def __init__(self, scene: Scene, models: Models, worked: Floats) -> None:
        self._problem, self._objectives = scene.problem, slice(len(models.objectives))
        self._outputs, self._classifier = models.forecast, models.classifier
        self._crowd = models.crowd
        self._margin = strides.margin(scene)
        sides, floor = models.sides, models.forecast.floor
        self._columns = columns = len(models.objectives) + sides.outputs
        self._directions = sides.directions * models.forecast.signs[columns]
        limits = sides.limits * models.forecast.signs[columns]
        # A limit below the floor could never be met, and would show no way toward it.
        least = 1e-3 * (models.forecast.y.min(0) - floor)[columns] + 1e-300
        above = np.maximum(limits - floor[columns], least)
        self._limits, self._halves = np.log(above), np.minimum(sides.halves / above, 1e100)

        front, self._best, self._span = self._front(scene, models, limits)
        parts = front, models.forecast.y[:, self._objectives], floor[self._objectives]
        front, y, floor = map(self._scaled, parts)
        near = 1 + _NEAR + 0.5 / len(front) if len(front) else y.max(0) + _NEAR
        if strides.draw_advance(scene):
            front = np.vstack([front, self._expected(self._outputs.predict(_between(scene)))])
        self._gain = _gain(front, y, floor, np.broadcast_to(near, len(floor)), strides.lure(scene))
        if self._classifier:
            usual = np.median(self._classifier.margin(features(self._problem, worked)))
            self._caution = min(scene.rng.uniform(*_CAUTION) + _LATE_CAUTION * scene.spent, usual)

    def assume(self, point: Floats) -> None:
        """Takes a pending point as evaluated, with the result that is expected."""
        for objectives in self._expected(self._outputs.assume(point)):
            self._gain.assume(objectives)

    def score(self, x: Floats, bold: bool = False) -> Floats:
        """The log of the expected gain. A bold score has little fear of failure."""
        belief = self._outputs.predict(x)
        inside = self._slack(belief) / belief.deviation[:, self._columns]
        chances = log_chance(inside - (self._margin - 1))[0].sum(1)
        if self._crowd:
            slack = self._crowd.slack(x)
            chances += log_chance(slack.mean / slack.deviation)[0].sum(1)
        if self._classifier:
            margin = self._classifier.margin(features(self._problem, x))
            chance, wall = log_chance(np.array([margin, 1 + _WALL * (margin - self._caution)]))[0]
            chances += _BOLD * chance if bold else chance + wall
        return np.asarray(self._gain.log_gain(self._aims(belief)) + chances)

    def slopes(self, x: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The log gain if feasible and its gradient; and how safely each side is met, which should
        be at least 0, and their gradients. Safe is a margin inside, if there is the room."""
        belief, slopes = self._outputs.slopes(x)
        gain, by_mean, by_deviation = self._gain.slopes(self._aims(belief))
        own, sides = slopes.columns(self._objectives), slopes.columns(self._columns)
        gradient = (by_mean[:, None] @ own.mean + by_deviation[:, None] @ own.deviation)[:, 0]
        deviation = belief.deviation[:, self._columns]
        kept = (1 + (deviation / (0.8 * self._halves + 1e-100)) ** 2) ** -0.5
        margins = np.where(self._halves < 1e100, 1, self._margin)  # a band has no room for more
        safety = self._slack(belief) - margins * kept * deviation
        by_doubt = (margins * kept**3)[..., None] * sides.deviation
        normals = -self._directions[:, None] * sides.mean - by_doubt
        if self._classifier:
            margin, by_point = self._classifier.slopes(features(self._problem, x))
            by_point = by_point[:, : x.shape[1]]
            chance, by_margin = log_chance(margin)
            gain, gradient = gain + chance, gradient + by_margin[:, None] * by_point
            safety = np.concatenate([safety, margin[:, None] - self._caution], axis=1)
            normals = np.concatenate([normals, by_point[:, None]], axis=1)
        if self._crowd:
            room, by_point = self._crowd.safety(x)
            safety, normals = np.hstack([safety, room]), np.hstack([normals, by_point])
        if (known := self._problem.known) and len(known.equalities):
            room, by_point = _room_in_rules(known, x)
            safety, normals = np.hstack([safety, room]), np.hstack([normals, by_point])
        return gain, gradient, safety, normals

    def _front(self, scene: Scene, models: Models, limits: Floats) -> tuple[Floats, Floats, Floats]:
        """The front to improve on, its best values and its span. Under noise it is that of the
        models' means: the luckiest results could not be beaten but by more luck."""
        memory, kept, smoothed = scene.memory, models.objectives, self._outputs.smoothed()
        front, best, span = memory.archive.f[:, kept], memory.best[kept], memory.span[kept]
        noisy = np.median(abs(smoothed - models.forecast.y), axis=0) > _NOISY * self._outputs.spread
        # Else the doubt that noise leaves at the ends of the front would draw run after run there.
        self._outputs.sharpen(np.flatnonzero(noisy[self._objectives]), _NOISE_LEFT)
        if noisy.any():
            within = (self._directions * (limits - smoothed[:, self._columns]) >= 0).all(1)
            f = smoothed[:, self._objectives]
            if len(front := f[within & models.passing]):
                front = front[ranks(front) == 0]
                best, span = extent(front, f, memory.trade_off)
        return front, best, span

    def _expected(self, belief: Belief) -> Floats:
        """The scaled objectives of those points that may well be feasible."""
        likely = (self._slack(belief) > -0.5 * belief.deviation[:, self._columns]).all(1)
        return self._scaled(self._outputs.unwarped(belief.mean[likely])[:, self._objectives])

    def _scaled(self, f: Floats) -> Floats:
        return np.asarray(np.clip((f - self._best) / self._span, -1e15, 1e15))

    def _aims(self, belief: Belief) -> Belief:
        own = belief.columns(self._objectives)
        return Belief(own.mean - np.log(self._span), own.deviation)

    def _slack(self, belief: Belief) -> Floats:
        return np.asarray(self._directions * (self._limits - belief.mean[:, self._columns]))


def _room_in_rules(known: Knowledge, x: Floats) -> tuple[Floats, Floats]:
    """As sides, with their gradients. An equality is a thin band, which snapping then closes."""
    points, steps = nudged(x)
    margins = known.margins(points.reshape(-1, x.shape[1])).reshape(*points.shape[:2], -1)
    margins = np.clip(np.nan_to_num(margins, nan=1e100), -1e100, 1e100)
    room, normals = -margins[:, 0], ((margins[:, :1] - margins[:, 1:]) / steps[..., None]).mT
    band = _BAND * np.linalg.norm(normals, axis=2) * known.equalities
    return (
        np.hstack([band + room, (band - room)[:, known.equalities]]),
        np.hstack([normals, -normals[:, known.equalities]]),
    )


def _between(scene: Scene) -> Floats:
    """Points on the way from each design of the front to its neighbours."""
    archive = scene.memory.archive
    f = scene.memory.scaled(archive.f)
    one, other = minimum_spanning_tree(((f[:, None] - f) ** 2).sum(2)).nonzero()
    ways = [archive.x[one] * share + archive.x[other] * (1 - share) for share in (0.25, 0.5, 0.75)]
    return scene.problem.snap(np.vstack([archive.x[:1], *ways]))


def _gain(
    front: Floats, y: Floats, floor: Floats, near: Floats, lure: float
) -> VolumeGain | MarginGain:
    objectives = len(floor)
    if objectives > 4 or (objectives == 4 and len(front) > 150):
        return MarginGain(front, floor, near + _MASS)
    far = np.maximum(near * 1.01 + 2, np.quantile(y, 0.9, axis=0))
    return VolumeGain(front, floor, near, far, _MASS + lure)
