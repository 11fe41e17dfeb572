"""A model cheap enough to look at every point that the colony makes."""

import numpy as np
from scipy.linalg import lapack

from beeopt.algorithms.auto.margins import lead
from beeopt.algorithms.auto.memory import Memory, distinct
from beeopt.arrays import Floats
from beeopt.models.kernels import squared_distances

_KNOWN = 250  # of the latest results, and at most as many of the population


def screen(memory: Memory, constraints: int, x: Floats) -> Floats:
    """A score for each point: its lead on the archive, or less if it seems infeasible or to fail.

    One radial basis function interpolates all outputs, so there is one system to solve.
    """
    members = memory.population[:_KNOWN]
    known = distinct(members + memory.recent[-_KNOWN:])
    good, objectives = known[~known.failed], len(memory.span)
    y, usual = (
        np.c_[memory.comparable(some.f), some.g[:, :constraints]] for some in (good, members)
    )
    # Results far worse than any member would swamp the differences that matter.
    low, high = usual.min(0), usual.max(0)
    reach = np.maximum(high - low, np.r_[np.zeros(objectives), abs(high[objectives:])])
    unit = np.sqrt(members.x.std(0) + 1e-6)
    predicted = _interpolate(good.x / unit, y.clip(low - reach, high + reach), x / unit)
    excess = np.maximum(predicted[:, objectives:], 0) / np.maximum(reach[objectives:], 1e-300)
    trouble = np.minimum(excess, 1e6).sum(1)
    if len(good) < len(known):
        failing = _interpolate(known.x / unit, known.failed[:, None].astype(float), x / unit)[:, 0]
        trouble += np.maximum(failing - 0.4, 0)
    if not memory.archive:
        return np.asarray(-trouble)
    ahead = lead(predicted[:, :objectives], memory.comparable(memory.archive.f))
    return np.where(trouble > 0, np.minimum(ahead, 0) - trouble, ahead)


def _interpolate(known: Floats, y: Floats, x: Floats) -> Floats:
    centre, level = known.mean(0), y.mean(0)
    scale = 0.7 / (np.sqrt(known.var(0).sum()) + 1e-12)
    known, x = (known - centre) * scale, (x - centre) * scale

    def kernel(points: Floats) -> Floats:
        r = np.sqrt(np.maximum(squared_distances(points, known), 0))
        return np.asarray((1 + r) * np.exp(-r))

    weights = lapack.dposv(kernel(known) + 1e-8 * np.eye(len(known)), y - level)[1]
    return np.asarray(kernel(x) @ weights + level)
