import numpy as np
import pytest

from beeopt.algorithms import NO_TOKEN, Problem
from beeopt.algorithms.baselines.smsemoa import Smsemoa, SmsemoaOptions
from tests.algorithms.driver import solutions


def founded(f, **options):
    problem = Problem.continuous(2, 2, 1)
    algorithm = Smsemoa(problem, SmsemoaOptions(**options), np.random.default_rng(1))
    algorithm.tell(solutions(f), np.full(len(f), NO_TOKEN))
    return algorithm


@pytest.mark.parametrize("samples", [0, 20_000])
def test_the_dominated_go_first_and_then_the_least_contributor(samples):
    # Of the unit square, the second row alone dominates 0.3 x 0.2, and the third 0.3 x 0.02.
    f = np.array([[0, 1], [0.4, 0.8], [0.7, 0.78], [1, 0], [1, 1]]) * [1, 1000]
    assert sorted(founded(f, population=3, samples=samples).result()) == [1, 2, 4]


def test_a_batch_of_one_is_the_steady_state():
    assert founded([[0, 1], [1, 0]], population=2, batch_size=1).step_size() == 1
