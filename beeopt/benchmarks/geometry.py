"""The shapes that true fronts take: each gives a sample of itself and the distance to it."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import moocore
import numpy as np
import scipy  # which loads each of its slow parts on first use

from beeopt.arrays import Floats

SAMPLE = 10_000  # the most points that stand for a front

Path: TypeAlias = Callable[[Floats], Floats]  # from parameters to objective vectors, a row each


class Front(Protocol):
    def sample(self) -> Floats: ...

    def distance(self, points: Floats, factors: Floats) -> Floats:
        """To the front with each of its objectives multiplied by a factor."""
        ...


@dataclass(frozen=True)
class Points:
    """A front that is known only as a list."""

    points: Floats

    def sample(self) -> Floats:
        return self.points

    def distance(self, points: Floats, factors: Floats) -> Floats:
        return np.asarray(scipy.spatial.KDTree(self.points * factors).query(points)[0])


@dataclass(frozen=True)
class Arc:
    path: Path
    low: float = 0.0
    high: float = 1.0


class Curve:
    """Smooth arcs, sampled at even steps of length with each objective scaled to its range."""

    def __init__(self, *arcs: Arc) -> None:
        grids = [np.linspace(arc.low, arc.high, 4001) for arc in arcs]
        traces = [arc.path(grid) for arc, grid in zip(arcs, grids, strict=True)]
        span = np.ptp(np.vstack(traces), axis=0)
        lengths = [
            np.r_[0, np.linalg.norm(np.diff(trace, axis=0) / span, axis=1).cumsum()]
            for trace in traces
        ]
        density = (SAMPLE - 2 * len(arcs)) / sum(length[-1] for length in lengths)
        self._arcs: list[tuple[Path, Floats]] = []
        for arc, grid, length in zip(arcs, grids, lengths, strict=True):
            places = np.linspace(0, length[-1], 2 + int(density * length[-1]))
            self._arcs.append((arc.path, np.interp(places, length, grid)))

    def sample(self) -> Floats:
        return np.vstack([path(steps) for path, steps in self._arcs])

    def distance(self, points: Floats, factors: Floats) -> Floats:
        each = [_to_arc(path, steps, points, factors) for path, steps in self._arcs]
        return np.asarray(np.min(each, axis=0))


def _to_arc(path: Path, steps: Floats, points: Floats, factors: Floats) -> Floats:
    """A ternary search between the neighbours of the nearest sample."""

    def away(t: Floats) -> Floats:
        return np.asarray(np.linalg.norm(path(t) * factors - points, axis=1))

    nearest = np.asarray(scipy.spatial.KDTree(path(steps) * factors).query(points)[1])
    low, high = steps[np.maximum(nearest - 1, 0)], steps[np.minimum(nearest + 1, len(steps) - 1)]
    for _ in range(60):
        left, right = low + (high - low) / 3, high - (high - low) / 3
        go_left = away(left) < away(right)
        low, high = np.where(go_left, low, left), np.where(go_left, right, high)
    return np.minimum(away(low), away(steps[nearest]))


def undominated(*paths: Path) -> list[Arc]:
    """The arcs that no point dominates, of paths over [0, 1] that are NaN where infeasible."""
    grids = [np.linspace(0, 1, 4001) for _ in paths]
    for width in (1e-3, 3e-5, 1e-6, 3e-8, 0):  # each pass looks closer at the ends of the last
        points = np.vstack([path(grid) for path, grid in zip(paths, grids, strict=True)])
        kept = np.asarray(~np.isnan(points).any(axis=1))
        kept[kept] = moocore.is_nondominated(points[kept], keep_weakly=True)
        marks = np.split(kept, np.cumsum([len(grid) for grid in grids])[:-1])
        ends = [_runs(grid[mark], grid) for grid, mark in zip(grids, marks, strict=True)]
        near = np.linspace(-width, width, 401)
        grids = [
            np.union1d(grid, (end.reshape(-1, 1) + near).clip(0, 1))
            for grid, end in zip(grids, ends, strict=True)
        ]
    return [Arc(path, *pair) for path, end in zip(paths, ends, strict=True) for pair in end]


def _runs(kept: Floats, grid: Floats) -> Floats:
    """First and last of each run. Rounding frays the ends, so slivers and slits do not count."""
    runs = np.split(kept, np.flatnonzero(np.diff(kept) > 1.5 * np.diff(grid).max()) + 1)
    return np.array([(run[0], run[-1]) for run in runs if len(run) and np.ptp(run) > 1e-5])


@dataclass(frozen=True)
class Simplex:
    """The points without a negative objective whose objectives add up to `total`."""

    objectives: int
    total: float

    def sample(self) -> Floats:
        return self.total * _lattice(self.objectives)

    def distance(self, points: Floats, factors: Floats) -> Floats:
        # The nearest point is max(p - t w, 0) for the t that puts it on the plane w.f = total.
        # Solving for t with any subset of the objectives gives at most that t, and one of the
        # subsets that lead in p / w gives it exactly.
        w = 1 / factors
        order = np.argsort(-points / w, axis=1)
        products = np.take_along_axis(points * w, order, axis=1).cumsum(axis=1)
        t = ((products - self.total) / (w**2)[order].cumsum(axis=1)).max(axis=1, keepdims=True)
        return np.asarray(np.linalg.norm(np.minimum(points, t * w), axis=1))


@dataclass(frozen=True)
class Ellipsoid:
    """The part of an ellipsoid about the origin that has no negative objective."""

    radii: Floats

    def sample(self) -> Floats:
        rays = _lattice(len(self.radii))
        return np.asarray(self.radii * rays / np.linalg.norm(rays, axis=1, keepdims=True))

    def distance(self, points: Floats, factors: Floats) -> Floats:
        # The nearest point is r^2 p / (r^2 + t) for the t > -min(r)^2 that puts it on the surface:
        # Eberly (2013), "Distance from a point to an ellipse, an ellipsoid, or a hyperellipsoid".
        # Lifting zeros a little spares the special cases. The search is for log(t + min(r)^2).
        radii = self.radii * factors
        pull, excess = radii * np.maximum(points, 1e-12 * radii), radii**2 - radii.min() ** 2
        low = np.log(pull[:, [radii.argmin()]])
        high = np.log(pull.sum(axis=1, keepdims=True))
        for _ in range(64):
            middle = (low + high) / 2
            unit = pull / (excess + np.exp(middle))
            outside = (unit**2).sum(axis=1, keepdims=True) > 1
            low, high = np.where(outside, middle, low), np.where(outside, high, middle)
        return np.asarray(np.linalg.norm(radii * unit - points, axis=1))


def _lattice(objectives: int) -> Floats:
    """Das and Dennis's points on the unit simplex. Where all would lie on its boundary, a second
    layer of half the size lies inside, as in Deb and Jain (2014)."""

    def finest(most: int) -> int:
        sizes = (math.comb(h + objectives, objectives - 1) for h in itertools.count())
        return next(h for h, size in enumerate(sizes) if size > most)

    layers = 1 if finest(SAMPLE) >= objectives else 2
    divisions = finest(SAMPLE // layers)
    slots = divisions + objectives - 1
    bars = np.array(list(itertools.combinations(range(slots), objectives - 1)))
    outer = (np.diff(bars, axis=1, prepend=-1, append=slots) - 1) / divisions
    return np.vstack([outer, (outer + 1 / objectives) / 2][:layers])


@dataclass(frozen=True)
class Surface:
    """Smooth patches: `shape` of parameters that each lie in one of their own intervals."""

    shape: Path
    intervals: Sequence[Floats]  # for each parameter, rows of low and high, in order
    parameters: Floats  # of the sample

    def sample(self) -> Floats:
        return self.shape(self.parameters)

    def distance(self, points: Floats, factors: Floats) -> Floats:
        """A local search from several near samples, so never less than the true distance."""
        starts = 6
        nearest = np.asarray(scipy.spatial.KDTree(self.sample() * factors).query(points, starts)[1])
        x, targets = self.parameters[nearest.ravel()], points.repeat(starts, axis=0)

        def residual(x: Floats) -> Floats:
            return self.shape(x) * factors - targets

        # With many objectives the sample misses patches, so half of the starts may change theirs.
        x[::2] = self._swept(residual, x.copy())[::2]
        patches = [
            rows[np.searchsorted(rows[1:, 0], column, side="right")]
            for rows, column in zip(self.intervals, x.T, strict=True)
        ]
        low, high = np.transpose(patches)
        return np.asarray(_least_norm(residual, x, low, high).reshape(-1, starts).min(axis=1))

    def _swept(self, residual: Path, x: Floats) -> Floats:
        least = (residual(x) ** 2).sum(axis=1)
        for column, rows in 2 * list(enumerate(self.intervals)):
            for value in np.linspace(rows[:, 0], rows[:, 1], 9).ravel():
                tried = x.copy()
                tried[:, column] = value
                cost = (residual(tried) ** 2).sum(axis=1)
                x[cost < least, column] = value
                least = np.minimum(least, cost)
        return x


def _least_norm(residual: Path, x: Floats, low: Floats, high: Floats) -> Floats:
    """Levenberg-Marquardt within bounds, on all rows at once; SciPy's solves one at a time."""
    identity, damping, r = np.eye(x.shape[1]), np.full(len(x), 1e-2), residual(x)
    for _ in range(100):
        jacobian = np.stack([(residual(x + 1e-8 * e) - r) / 1e-8 for e in identity], axis=1)
        slope = (jacobian @ r[..., None])[..., 0]
        free = ~((x <= low) & (slope > 0) | (x >= high) & (slope < 0))
        jacobian *= free[..., None]
        normal = jacobian @ jacobian.mT
        normal += identity * (damping[:, None, None] + 1e-12 * normal)
        step = np.linalg.solve(normal, (slope * free)[..., None])[..., 0]
        tried = (x - step).clip(low, high)
        r_tried = residual(tried)
        gain = (r**2).sum(axis=1) - (r_tried**2).sum(axis=1)
        # A step that gains far less than its slope promised overshot, as it does on a curved front.
        damping *= np.where(gain > 0.5 * (slope * (x - tried)).sum(axis=1).clip(0), 1 / 3, 4)
        damping = damping.clip(1e-14)
        x[gain > 0], r[gain > 0] = tried[gain > 0], r_tried[gain > 0]
    return np.asarray(np.linalg.norm(r, axis=1))
