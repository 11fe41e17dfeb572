import numpy as np
import pytest

from beeopt.algorithms import Problem
from beeopt.algorithms.bees.moabc_grid import MoabcGrid
from tests.algorithms.driver import Driver


@pytest.mark.parametrize(("variables", "moved"), [("one", 1), ("all", 3)])
def test_employed_bees_and_onlookers_have_their_own_reach(variables, moved):
    """The source at 0.4 is the whole archive, and alone dominates another."""
    problem = Problem.continuous(3, 3)
    driver = Driver(MoabcGrid, problem, np.copy, population=2, variables_moved=variables)
    driver.tell(np.array([[0.4] * 3, [0.5] * 3]))
    x = driver.ask(2000).x
    for steps, reach in ((x[1::4] - 0.5, 0.07), (x[3::4] - 0.5, 0.08)):
        assert (np.count_nonzero(steps, axis=1) == moved).all()
        np.testing.assert_allclose([steps.min(), steps.max()], [-reach, reach], atol=0.002)
