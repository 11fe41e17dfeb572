import numpy as np

from beeopt.algorithms import Problem
from beeopt.algorithms.bees.moabc import Moabc
from beeopt.benchmarks import find_benchmark
from beeopt.spec import BenchmarkSpec
from tests.algorithms.driver import Driver


def test_it_converges_on_zdt1_as_in_its_paper():
    zdt1 = find_benchmark(BenchmarkSpec(name="zdt1")).evaluate
    t = np.linspace(0, 1, 20_001)
    front = t**2 + 1j * (1 - t)
    distances = []
    for seed in range(3):
        f = Driver(Moabc, Problem.continuous(30, 2), zdt1, seed=seed).run(20_000).f
        assert len(f) == 100
        assert np.ptp(f[:, 0]) > 0.99
        distances.append(abs(f @ [[1], [1j]] - front).min(axis=1).mean())
    # Table 6 has 1.59e-4. Twice that allows for the scatter of three runs.
    assert np.mean(distances) < 2 * 1.59e-4


def test_a_result_that_ties_with_its_source_always_reaches_the_archive():
    driver = Driver(Moabc, Problem.continuous(2, 2), np.copy, population=20)
    first, second = np.linspace(0, 1, 40).reshape(2, 20)
    driver.tell(np.c_[first, 1 - first])
    driver.tell(np.c_[second, 1 - second], driver.ask().tokens)
    assert len(driver.result()) == 40
