import itertools
import math

import numpy as np
import pytest

from beeopt.fronts.hypervolume import default_reference, hypervolume, hypervolume_curve


@pytest.mark.parametrize(
    ("points", "reference", "volume"),
    [
        ([[2], [3]], [5], 3),
        ([[1, 3], [2, 2], [3, 1]], [4, 4], 1 + 2 + 3),
        ([[1, 3], [1, 3], [2, 3], [0, 9], [4, 0]], [4, 4], 3),  # tied, dominated and outside
        ([[5, 5]], [4, 4], 0),
        ([[0, 1, 1], [1, 0, 1], [1, 1, 0]], [2, 2, 2], 3 * 2 - 3 * 1 + 1),
    ],
)
def test_volumes_worked_by_hand(points, reference, volume):
    assert hypervolume(np.array(points, float), np.array(reference, float)) == (volume, True)


def test_a_large_front_gets_a_close_estimate_that_is_marked():
    # The 70 corners with four ones dominate the unit cells with at least four ones.
    corners = np.array([c for c in itertools.product([0, 1], repeat=8) if sum(c) == 4], float)
    units = 10.0 ** np.arange(8)
    volume, exact = hypervolume(corners * units, 2 * units)
    cells = sum(math.comb(8, ones) for ones in range(4, 9))
    assert not exact
    assert volume == pytest.approx(cells * units.prod(), rel=0.01)


def test_the_default_reference_has_a_margin_even_with_no_range():
    points = np.array([[1, -20, 0, 1e308], [11, -20, 0, -1e308]])
    assert default_reference(points) == pytest.approx([12, -18, 1, 1.2e308])


def by_inclusion_and_exclusion(points, reference):
    return -sum(
        (-1) ** size * (reference - np.max(subset, axis=0)).prod()
        for size in range(1, len(points) + 1)
        for subset in itertools.combinations(points, size)
    )


@pytest.mark.parametrize("objectives", [11, 20, 30])
def test_the_estimate_stays_close_with_many_objectives(objectives):
    points = np.random.default_rng(1).random((13, objectives))
    reference = default_reference(points)
    exact = [by_inclusion_and_exclusion(points[:count], reference) for count in (4, 9, 13)]
    assert hypervolume(points, reference) == (pytest.approx(exact[-1], rel=0.01), False)
    curve = hypervolume_curve([points[:0], points[:4], points[:9], points], reference)
    assert curve == pytest.approx([0, *exact], abs=0.01 * exact[-1])


def test_many_objectives_with_boxes_that_overlap_much():
    # The corners with two ones dominate all unit cells but the origin's and its neighbours.
    pairs = itertools.combinations(np.eye(20), 2)
    volume, _ = hypervolume(np.array([a + b for a, b in pairs]), np.full(20, 2.0))
    assert volume == pytest.approx(2**20 - 21, rel=0.03)
