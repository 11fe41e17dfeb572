import numpy as np
import pytest

from beeopt.algorithms.baselines.spea2 import fitness, truncate
from tests.algorithms.driver import solutions


def test_fitness_is_the_strength_of_dominators_plus_density():
    # Strengths are 2, 2, 1 and 0. The range is 4, and density is by the second nearest.
    pool = solutions([[0, 3], [3, 0], [3, 3], [4, 4]])
    second_nearest = np.sqrt([17, 17, 9, 17]) / 4
    np.testing.assert_allclose(fitness(pool), [0, 0, 4, 5] + 1 / (second_nearest + 2))


def test_feasible_solutions_are_stronger_than_infeasible_ones():
    pool = solutions([[9, 9], [1, 1], [0, 0]], violation=[0, 1, 2])
    assert np.floor(fitness(pool)).tolist() == [0, 2, 3]


@pytest.mark.parametrize(("objectives", "size"), [(2, 30), (2, 3), (3, 20), (5, 2)])
def test_truncation_equals_the_definition(objectives, size):
    points = np.random.default_rng(0).random((60, objectives))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    rows = list(range(60))
    while len(rows) > size:
        rows.remove(min(rows, key=lambda row: sorted(distances[row, rows])))
    assert truncate(points, size).tolist() == rows
