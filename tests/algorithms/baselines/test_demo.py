import itertools

import numpy as np

from beeopt.algorithms import Problem
from beeopt.algorithms.baselines.demo import Demo
from tests.algorithms.driver import Driver


def test_a_mutant_comes_from_three_other_members():
    driver = Driver(Demo, Problem.continuous(1, 1), np.copy, population=4)
    driver.tell(np.c_[[0.3, 0.41, 0.53, 0.7]])
    expected = {round(a + (b - c) / 2, 9) for a, b, c in itertools.permutations([0.41, 0.53, 0.7])}
    assert set(driver.ask(400).x[::4, 0].round(9)) == expected


def test_a_child_meets_its_parent_before_the_rest():
    driver = Driver(Demo, Problem.continuous(2, 2), np.copy, population=3)
    driver.tell(np.array([[0.1, 0.1], [0.2, 0.2], [0.8, 0.8]]))
    # The first child loses to its parent, though it beats the others. The second replaces its own.
    driver.tell(np.array([[0.11, 0.11], [0.15, 0.15], [0.9, 0.9]]), driver.ask().tokens)
    assert driver.algorithm.state.members.x[:, 0].tolist() == [0.1, 0.15, 0.8]


def test_a_child_that_ties_with_its_parent_may_displace_another():
    driver = Driver(Demo, Problem.continuous(2, 2), np.copy, population=2)
    driver.tell(np.array([[0.1, 0.2], [0.8, 0.8]]))
    driver.tell(np.array([[0.2, 0.1], [0.9, 0.9]]), driver.ask().tokens)
    assert sorted(driver.result().x[:, 0]) == [0.1, 0.2]
