import numpy as np
import pytest

from beeopt.algorithms import Problem
from beeopt.algorithms.bees.mcabc import Mcabc, around_mean, onlookers_by_front
from tests.algorithms.driver import Driver


def test_there_are_five_bees_for_each_variable():
    assert Driver(Mcabc, Problem.continuous(7, 2), np.copy).algorithm.step_size() == 35


@pytest.mark.parametrize(
    ("bees", "fronts", "expected"),
    [(16, 2, [11, 5]), (8, 5, [5, 2, 1, 0, 0]), (5, 1, [5])],
)
def test_each_front_gets_half_as_many_onlookers_as_the_last(bees, fronts, expected):
    assert onlookers_by_front(bees, fronts).tolist() == expected


@pytest.mark.parametrize("identity", [0, 0.25])
@pytest.mark.parametrize("count", [2, 9])
def test_onlookers_have_the_mean_and_the_shape_of_their_front(count, identity):
    rng = np.random.default_rng(0)
    members = rng.random((count, 3)) @ [[3, 1, 0], [0, 2, 1], [0, 0, 1]]
    points = around_mean(members, 50_000, 0.6, identity, rng)
    blend = (1 - identity) * np.cov(members.T) + identity * np.eye(3)
    np.testing.assert_allclose(points.mean(axis=0), members.mean(axis=0), atol=0.01)
    np.testing.assert_allclose(np.cov(points.T), 0.6**2 / 3 * blend, atol=0.003)


def pair():
    driver = Driver(Mcabc, Problem.continuous(1, 1), np.copy, population=2, budget=100)
    driver.tell(np.array([[0.4], [0.5]]))
    return driver


def test_employed_bees_follow_equation_10():
    """At first z = 0.9. So from 0.5: 0.5 + 0.1 (0.4 - 0.5), give or take 0.9 (0.5 - 0.4)."""
    x = pair().ask(2000).x[1::4]
    np.testing.assert_allclose([x.min(), x.max()], [0.4, 0.58], atol=0.003)


def test_onlookers_compete_with_the_whole_hive():
    driver = pair()
    driver.tell(np.array([[0.3], [0.6]]), driver.ask().tokens)
    driver.tell(np.array([[0.35], [0.45]]), driver.ask().tokens)
    assert driver.algorithm.state.sources.x.tolist() == [[0.3], [0.35]]
