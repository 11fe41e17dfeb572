import numpy as np
import pytest

from beeopt.algorithms import NO_TOKEN, Problem
from beeopt.algorithms.baselines.nsga3 import Nsga3, Nsga3Options, intercepts, niching
from tests.algorithms.driver import solutions


def test_intercepts_are_where_the_plane_cuts_the_axes():
    np.testing.assert_allclose(intercepts(np.array([[1.5, 1], [0.5, 3]])), [2, 4])


@pytest.mark.parametrize("extremes", [[[1, 2], [1, 2]], [[1, 2], [2, 3]]])
def test_without_a_usable_plane_the_scale_stays(extremes):
    assert intercepts(np.array(extremes, float)).tolist() == [1, 1]


@pytest.mark.parametrize("seed", range(5))
def test_niching_serves_the_emptiest_line_and_an_empty_one_its_nearest_row(seed):
    lines, distance = np.array([0, 0, 0, 1, 1]), np.array([0.5, 0.5, 0, 0.3, 0.2])
    order = niching(lines, distance, np.arange(5) < 2, np.random.default_rng(seed))
    assert order.tolist() == [0, 1, 4, 3, 2]


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_the_points_on_the_reference_lines_survive_in_any_units(unit):
    share = np.linspace(0, 1, 9)
    nsga3 = Nsga3(Problem.continuous(2, 2, 1), Nsga3Options(population=3), np.random.default_rng(1))
    nsga3.tell(solutions(np.column_stack([share, unit * (1 - share)])), np.full(9, NO_TOKEN))
    assert sorted(nsga3.result()) == [1, 5, 9]
