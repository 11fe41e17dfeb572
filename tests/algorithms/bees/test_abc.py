"""ABC and GABC."""

import numpy as np
import pytest

from beeopt.algorithms import Problem
from beeopt.algorithms.bees.abc import Abc
from beeopt.algorithms.bees.gabc import Gabc
from beeopt.errors import InvalidInputError
from tests.algorithms.driver import Driver


def pair(kind, **options):
    """Sources at 0.4, the better, and 0.5."""
    driver = Driver(kind, Problem.continuous(1, 1), np.copy, population=2, **options)
    driver.tell(np.array([[0.4], [0.5]]))
    return driver


@pytest.mark.parametrize(("kind", "instead"), [(Abc, "'moabc'"), (Gabc, "'rmoabc'")])
def test_several_objectives_are_refused_with_a_pointer(kind, instead):
    with pytest.raises(InvalidInputError, match=f"one objective.*has 2; use {instead}"):
        Driver(kind, Problem.continuous(3, 2), np.copy)


@pytest.mark.parametrize(("kind", "lowest"), [(Abc, 0.4), (Gabc, 0.25)])
def test_the_reach_of_a_bee(kind, lowest):
    """From 0.5: phi adds up to 0.1 either way, and psi takes off up to 1.5 times 0.1."""
    proposals = pair(kind).ask(4000)
    x = proposals.x[proposals.tokens == proposals.tokens[1]]
    np.testing.assert_allclose([x.min(), x.max()], [lowest, 0.6], atol=0.015)


def test_the_best_design_outlives_its_source():
    driver = pair(Abc, stall_limit=1)
    for _ in range(12):
        driver.tell(
            np.full((size := driver.algorithm.step_size(), 1), 0.9), driver.ask(size).tokens
        )
    assert driver.algorithm.state.sources.x.min() == 0.9
    assert driver.result().x.tolist() == [[0.4]]
