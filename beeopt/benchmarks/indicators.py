"""Numbers that say how good a set of objective vectors is: a row each, all minimized."""

import math
from dataclasses import dataclass

import moocore
import numpy as np
import scipy  # which loads each of its slow parts on first use

from beeopt.algorithms.parts.weights import weight_vectors
from beeopt.arrays import Floats
from beeopt.benchmarks.benchmark import Benchmark
from beeopt.errors import InvalidInputError, shown, suggest
from beeopt.fronts import hypervolume as volumes

ON_FRONT = 0.01  # the error ratio's tolerance, in the objectives' own units


@dataclass(frozen=True)
class Indicator:
    description: str
    higher_is_better: bool = False


INDICATORS = {
    "convergence": Indicator("Mean distance to the true front"),
    "gd": Indicator("Generational distance: sqrt(sum d^2) / n of the distances to the true front"),
    "igd": Indicator("Inverted generational distance: mean distance from the front to the set"),
    "igd-rss": Indicator("Inverted generational distance as sqrt(sum d^2) / n"),
    "igd-plus": Indicator("IGD that counts only the objectives in which a point is worse"),
    "spread": Indicator("Deb's Delta: 0 for even steps from one end of the front to the other"),
    "spacing": Indicator("Standard deviation of the city-block distances to nearest neighbours"),
    "error-ratio": Indicator(f"Share of points farther than {ON_FRONT} from the true front"),
    "hypervolume": Indicator("Volume dominated up to a reference point", higher_is_better=True),
    "r2": Indicator("Mean of the best Tchebycheff value over 1,000 weight vectors"),
}


def measure(
    name: str, points: Floats, benchmark: Benchmark, reference: Floats | None = None
) -> float:
    """One of `INDICATORS` for points taken as given: dominated and repeated ones count.

    `reference` is the hypervolume's point, by default the true front's worst values plus a tenth
    of its range. An empty set scores the worst: a hypervolume of 0, otherwise infinity.
    """
    if name not in INDICATORS:
        raise InvalidInputError(f"unknown indicator {shown(name)}; {suggest(name, [*INDICATORS])}")
    if not len(points):
        return 0.0 if INDICATORS[name].higher_is_better else math.inf
    objectives = len(benchmark.objectives)
    if points.shape[1:] != (objectives,) or not np.isfinite(points).all():
        raise InvalidInputError(f"points should be rows of {objectives} finite objective values")
    if reference is not None and reference.shape != (objectives,):
        raise InvalidInputError(f"the reference point should have {objectives} values")
    front = benchmark.front()
    match name:
        case "convergence":
            return float(benchmark.distance(points).mean())
        case "gd":
            return _root_sum_of_squares(benchmark.distance(points))
        case "error-ratio":
            return float((benchmark.distance(points) > ON_FRONT).mean())
        case "spacing":
            return spacing(points)
        case "hypervolume":
            default = volumes.default_reference(front)
            return hypervolume(points, default if reference is None else reference)
        case "r2":
            span = np.ptp(front, axis=0)
            scaled = (points - front.min(axis=0)) / np.where(span > 0, span, 1)
            return r2(scaled, weight_vectors(1000, objectives))
    against_front = {"igd": igd, "igd-rss": igd_rss, "igd-plus": igd_plus, "spread": spread}
    return against_front[name](points, front)


def igd(points: Floats, front: Floats) -> float:
    return float(_nearest(front, points).mean())


def igd_rss(points: Floats, front: Floats) -> float:
    """The earlier form, which shrinks as the front's sample grows."""
    return _root_sum_of_squares(_nearest(front, points))


def igd_plus(points: Floats, front: Floats) -> float:
    """Ishibuchi, Masuda, Tanigaki and Nojima (2015). O(points x front x objectives)."""
    if points.shape[1] == 1:
        return float(np.maximum(points.min() - front, 0).mean())
    return float(moocore.igd_plus(points, ref=front))


def spread(points: Floats, front: Floats) -> float:
    """Delta of Deb et al. (2002), on the steps between consecutive points.

    Beyond two objectives points have no order, so the steps are those to nearest neighbours, and
    the ends are the front's worst point in each objective (Zhou et al., 2006). A lone point has 1.
    """
    if len(points) < 2:
        return 1.0
    extremes = front[front.argmax(axis=0)]
    if points.shape[1] == 2:
        points = points[np.lexsort(points.T[::-1])]
        steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
        ends = np.linalg.norm(points[[-1, 0]] - extremes, axis=1).sum()
    else:
        steps, ends = _to_neighbours(points, norm=2), _nearest(extremes, points).sum()
    whole = ends + steps.sum()
    return float((ends + abs(steps - steps.mean()).sum()) / whole) if whole else 1.0


def spacing(points: Floats) -> float:
    """Schott (1995). It is 0 for evenly spaced points, and infinite for a lone one."""
    return float(_to_neighbours(points, norm=1).std(ddof=1)) if len(points) > 1 else math.inf


def hypervolume(points: Floats, reference: Floats) -> float:
    """As a study's, but where that is an estimate, from 16 times as many samples."""
    return volumes.hypervolume(points, reference, effort=16)[0]


def r2(points: Floats, weights: Floats) -> float:
    """Hansen and Jaszkiewicz (1998), with the ideal point at the origin."""
    return float(np.mean([(points * w).max(axis=1).min() for w in weights]))


def _nearest(origins: Floats, points: Floats) -> Floats:
    return np.asarray(scipy.spatial.KDTree(points).query(origins)[0])


def _to_neighbours(points: Floats, norm: int) -> Floats:
    return np.asarray(scipy.spatial.KDTree(points).query(points, k=2, p=norm)[0])[:, 1]


def _root_sum_of_squares(distances: Floats) -> float:
    return float(np.linalg.norm(distances) / len(distances))
