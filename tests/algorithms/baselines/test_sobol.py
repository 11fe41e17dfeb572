import numpy as np
import pytest

from beeopt.algorithms import Problem
from beeopt.algorithms.baselines.sobol import Sobol
from tests.algorithms.driver import Driver


@pytest.mark.filterwarnings("error")
def test_uneven_asks_still_put_one_point_in_every_stratum():
    driver = Driver(Sobol, Problem.continuous(10_000, 1), None)
    x = np.vstack([driver.ask(count).x for count in (3, 1, 28)])
    assert (np.sort((x * 32).astype(int), axis=0) == np.arange(32)[:, None]).all()


def test_the_result_is_bounded_and_keeps_the_ends():
    driver = Driver(Sobol, Problem.continuous(1, 2), lambda x: np.c_[x, -x], archive_size=5)
    x = np.vstack([driver.step(50).x for _ in range(4)])
    result = driver.result()
    assert (len(result), result.x.min(), result.x.max()) == (5, x.min(), x.max())
