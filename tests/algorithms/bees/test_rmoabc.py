import numpy as np
import pytest

from beeopt.algorithms import Problem
from beeopt.algorithms.bees.rmoabc import Rmoabc, regulation
from tests.algorithms.driver import Driver


def test_the_operators_trade_places():
    shares = [0, 1 / 3, 0.5, 1]
    expected = [(1.5, 0.5), (1.25, 0.75), (1, 1), (0.5, 1.5)]
    np.testing.assert_allclose([regulation(share) for share in shares], expected)


@pytest.mark.parametrize(("used", "reach"), [(0, [0.3, 0.6]), (100, [0.3, 0.4])])
def test_a_bee_closes_in_on_its_guide_as_the_budget_is_spent(used, reach):
    """From 0.5, with partner and guide at 0.4: 0.5 - 0.1 r, give or take 0.1 k."""
    driver = Driver(Rmoabc, Problem.continuous(1, 1), np.copy, population=2, budget=100)
    driver.tell(np.array([[0.4], [0.5]]))
    driver.used = used
    proposals = driver.ask(1000)
    x = proposals.x[proposals.tokens == proposals.tokens[1]]
    np.testing.assert_allclose([x.min(), x.max()], reach, atol=0.005)


def test_a_refused_result_may_fill_the_grid_but_not_stretch_it():
    driver = Driver(Rmoabc, Problem.continuous(2, 2), np.copy, population=2)
    driver.tell(np.array([[0.2, 0.8], [0.8, 0.2]]))
    driver.tell(np.array([[0.5, 0.5], [0.1, 1.0]]), driver.ask().tokens)
    assert sorted(driver.result().x[:, 0]) == [0.2, 0.5, 0.8]


def test_the_stall_limit_is_a_quarter_of_bees_times_variables():
    assert Driver(Rmoabc, Problem.continuous(30, 2), np.copy).algorithm.stall_limit() == 750
