"""The volume that a front dominates."""

from collections.abc import Sequence

import moocore
import numpy as np

from beeopt.arrays import Floats

# By the number of objectives: the most points whose exact volume takes well under a second.
_EXACT_UP_TO = {4: 10_000, 5: 1_500, 6: 300, 7: 100, 8: 50, 9: 25, 10: 25}


def default_reference(points: Floats) -> Floats:
    """The worst values plus a tenth of the range; where that is 0, a tenth of the value, or 1."""
    worst = points.max(axis=0)
    margin = worst / 10 - points.min(axis=0) / 10
    margin = np.where(margin > 0, margin, np.where(worst != 0, abs(worst) / 10, 1.0))
    with np.errstate(over="ignore"):
        reference = np.maximum(worst + margin, np.nextafter(worst, np.inf))
    return np.asarray(np.minimum(reference, np.finfo(float).max))


def hypervolume(points: Floats, reference: Floats, *, effort: int = 1) -> tuple[float, bool]:
    """The volume, and whether it is exact rather than a quasi-Monte Carlo estimate. `effort`
    multiplies the samples of an estimate."""
    points = points[(points < reference).all(axis=1)]
    count, objectives = points.shape
    if not count:
        return 0.0, True
    if objectives == 1:
        return float(reference[0]) - float(points.min()), True
    if objectives <= 3 or count <= _EXACT_UP_TO.get(objectives, 12):
        return float(moocore.hypervolume(points, ref=reference)), True
    samples = int(effort * np.clip(3e8 / points.size, 2**11, 2**17))
    return _estimate(points, points.min(axis=0), reference, samples), False


def hypervolume_curve(fronts: Sequence[Floats], reference: Floats) -> list[float]:
    """Of fronts that each dominate the one before. Estimates share their samples, so that they
    never fall, and together take about as long as one."""
    fronts = [points[(points < reference).all(axis=1)] for points in fronts]
    objectives = len(reference)
    if objectives <= 3 or max(map(len, fronts)) <= _EXACT_UP_TO.get(objectives, 12) // 2:
        return [hypervolume(points, reference)[0] for points in fronts]
    best = fronts[-1].min(axis=0)
    samples = int(np.clip(2e8 / sum(points.size for points in fronts), 2**8, 2**15))
    return [_estimate(f, best, reference, samples) if len(f) else 0.0 for f in fronts]


def _estimate(points: Floats, best: Floats, reference: Floats, samples: int) -> float:
    # It samples directions evenly, so it wants objectives of one size.
    with np.errstate(over="ignore"):
        sides = reference - best
        share = moocore.hv_approx((points - best) / sides, ref=np.ones(len(best)), nsamples=samples)
        return float(share * sides.prod())
