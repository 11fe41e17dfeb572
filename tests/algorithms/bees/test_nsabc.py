import numpy as np

from beeopt.algorithms import Problem
from beeopt.algorithms.bees.nsabc import Nsabc
from tests.algorithms.driver import Driver


def test_one_variable_lands_around_the_archive_member():
    driver = Driver(Nsabc, Problem.continuous(3, 3), np.copy, population=2, return_rate=0)
    driver.tell(np.array([[0.4] * 3, [0.5] * 3]))
    x = driver.ask(1000).x[1::2]
    assert ((x != 0.5).sum(axis=1) == 1).all()
    np.testing.assert_allclose([x.min(), x.max()], [0.3, 0.5], atol=0.005)
