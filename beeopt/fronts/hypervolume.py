"""The volume that a front dominates."""

from collections.abc import Sequence

import moocore
import numpy as np

from beeopt.arrays import Floats, Ints

# By the number of objectives: the most points whose exact volume takes well under a second.
_EXACT_UP_TO = {4: 10_000, 5: 1_500, 6: 300, 7: 100, 8: 50, 9: 25, 10: 25}
_BLOCK = 256  # samples at a time


def default_reference(points: Floats) -> Floats:
    """The worst values plus a tenth of the range; where that is 0, a tenth of the value, or 1."""
    worst = points.max(axis=0)
    margin = worst / 10 - points.min(axis=0) / 10
    margin = np.where(margin > 0, margin, np.where(worst != 0, abs(worst) / 10, 1.0))
    with np.errstate(over="ignore"):
        reference = np.maximum(worst + margin, np.nextafter(worst, np.inf))
    return np.asarray(np.minimum(reference, np.finfo(float).max))


def hypervolume(points: Floats, reference: Floats, *, effort: int = 1) -> tuple[float, bool]:
    """The volume, and whether it is exact rather than an estimate, whose samples `effort`
    multiplies."""
    points = points[(points < reference).all(axis=1)]
    count, objectives = points.shape
    if not count:
        return 0.0, True
    if objectives == 1:
        return float(reference[0]) - float(points.min()), True
    if objectives <= 3 or count <= _EXACT_UP_TO.get(objectives, 12):
        return float(moocore.hypervolume(points, ref=reference)), True
    samples = int(effort * np.clip(3e8 / points.size, 2**11, 2**17))
    return _estimates([points], reference, samples)[0], False


def hypervolume_curve(fronts: Sequence[Floats], reference: Floats) -> list[float]:
    """Of fronts that each dominate the one before. Estimates share their samples, so that they
    never fall, and together take about as long as one."""
    fronts = [points[(points < reference).all(axis=1)] for points in fronts]
    objectives = len(reference)
    if objectives <= 3 or max(map(len, fronts)) <= _EXACT_UP_TO.get(objectives, 12) // 2:
        return [hypervolume(points, reference)[0] for points in fronts]
    samples = int(np.clip(2e8 / sum(points.size for points in fronts), 2**8, 2**15))
    return _estimates(fronts, reference, samples)


def _estimates(fronts: Sequence[Floats], reference: Floats, samples: int) -> list[float]:
    # Directions are sampled evenly, so the objectives are first brought to one size.
    best = fronts[-1].min(axis=0)
    with np.errstate(over="ignore"):
        sides = reference - best
        scaled = [(points - best) / sides for points in fronts]
        # With many objectives, directions miss a front that dominates little of the cube: by a
        # third at 20, and fourfold at 30. Boxes suit just those, as they then overlap little.
        sparse = len(best) > 10 and (1 - scaled[-1]).prod(axis=1).sum() < 5
        method = _by_boxes if sparse else _by_directions
        return [float(share * sides.prod()) if share else 0.0 for share in method(scaled, samples)]


def _by_directions(fronts: Sequence[Floats], samples: int) -> list[float]:
    """The share of the unit cube that each front dominates, by quasi-Monte Carlo."""
    ones = np.ones(fronts[-1].shape[1])
    return [moocore.hv_approx(f, ref=ones, nsamples=samples) if len(f) else 0.0 for f in fronts]


def _by_boxes(fronts: Sequence[Floats], samples: int) -> list[float]:
    """The same after Karp and Luby (1983): draw from the boxes that the last front's points
    dominate, and weigh each sample by one over the number of boxes that hold it."""
    last, rng = fronts[-1], np.random.default_rng(0)
    boxes = (1 - last).prod(axis=1)
    if not (total := boxes.sum()) > 0:
        return [0.0] * len(fronts)
    shares, blocks = np.zeros(len(fronts)), -(-samples // _BLOCK)
    for _ in range(blocks):
        corners = last[rng.choice(len(last), _BLOCK, p=boxes / total)]
        drawn = np.ascontiguousarray((corners + rng.random(corners.shape) * (1 - corners)).T)
        counts = np.array([_dominating(points, drawn) for points in fronts])
        shares += ((counts > 0) / counts[-1]).mean(axis=1)
    return list(shares * total / blocks)


def _dominating(points: Floats, drawn: Floats) -> Ints:
    """For each column of `drawn`, how many points are nowhere above it."""
    below = np.ones((len(points), drawn.shape[1]), bool)
    for ours, theirs in zip(points.T, drawn, strict=True):
        below &= ours[:, None] <= theirs
    return np.asarray(below.sum(axis=0))
