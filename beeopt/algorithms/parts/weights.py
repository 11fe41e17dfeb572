"""Weight vectors, spread over the unit simplex."""

import functools
import itertools
import math

import numpy as np
import scipy  # which loads each of its slow parts on first use

from beeopt.arrays import Floats, Ints


@functools.lru_cache(maxsize=32)
def weight_vectors(count: int, objectives: int) -> Floats:
    """Exactly `count` rows that sum to 1, always the same ones, and read-only.

    They are the largest simplex lattice (Das and Dennis, 1998) that fits. Any that remain go into
    its widest gaps, inside the simplex, where a coarse lattice in many objectives has none.
    """
    if objectives == 1:
        weights = np.ones((count, 1))
    elif count < objectives:
        weights = _fill_gaps(np.full((1, objectives), 1 / objectives), count)
    else:
        divisions = 1
        while math.comb(divisions + objectives, objectives - 1) <= count:
            divisions += 1
        weights = _fill_gaps(_lattice(divisions, objectives), count)
    weights.flags.writeable = False
    return weights


def neighbourhoods(weights: Floats, size: int) -> Ints:
    """For each row, the `size` nearest rows, itself first; all of them if there are fewer."""
    # With one objective all weights are equal, and the offsets put them on a line.
    offsets = np.linspace(0, 1e-9, len(weights))
    points = np.column_stack([weights, offsets])
    nearest = scipy.spatial.KDTree(points).query(points, k=range(1, min(size, len(weights)) + 1))[1]
    return np.asarray(nearest, np.int64)


def _lattice(divisions: int, objectives: int) -> Floats:
    cuts = itertools.combinations_with_replacement(range(divisions + 1), objectives - 1)
    return np.diff(np.array(list(cuts)), prepend=0, append=divisions) / divisions


def _fill_gaps(weights: Floats, count: int) -> Floats:
    """Adds the candidate that is farthest from all rows, until there are `count`."""
    if len(weights) == count:
        return weights
    candidates = _scatter(1000 + 2 * count, weights.shape[1])
    gaps = np.square(scipy.spatial.KDTree(weights).query(candidates)[0])
    squares = np.square(candidates).sum(axis=1)
    added = []
    for _ in range(count - len(weights)):
        added.append(row := gaps.argmax())
        gaps = np.minimum(gaps, squares + squares[row] - 2 * (candidates @ candidates[row]))
    return np.concatenate([weights, candidates[added]])


def _scatter(count: int, objectives: int) -> Floats:
    """Even points of the simplex, from a Kronecker sequence on the generalized golden ratio."""
    ratio = 2.0
    for _ in range(64):
        ratio = (1 + ratio) ** (1 / objectives)
    cuts = (0.5 + np.outer(np.arange(1, count + 1), ratio ** -np.arange(1, objectives))) % 1
    return np.diff(np.sort(cuts), prepend=0, append=1)
