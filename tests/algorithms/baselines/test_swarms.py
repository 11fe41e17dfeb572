"""MOPSO and MOCLPSO."""

import numpy as np

from beeopt.algorithms import Problem, Progress
from beeopt.algorithms.baselines.moclpso import Moclpso
from beeopt.algorithms.baselines.mopso import Mopso
from tests.algorithms.driver import Driver


def swarm(kind, dimensions):
    return Driver(kind, Problem.continuous(dimensions, 1), lambda x: x[:, :1], population=2)


def test_mopso_keeps_some_speed_and_turns_back_at_a_bound():
    x, v = swarm(Mopso, 2).algorithm.fly(
        np.array([[0.5, 0.9]]), np.full((1, 2), 0.5), np.full((1, 2), 0.1), Progress(10, 10)
    )
    np.testing.assert_allclose([x[0], v[0]], [[0.8, 1], [0.3, -0.3]])


def test_mopso_mutation_fades_in_chance_and_reach():
    still = np.zeros((20_000, 2))
    x, _ = swarm(Mopso, 2).algorithm.fly(still + 0.5, still, still, Progress(1, 10))
    np.testing.assert_allclose([(x != 0.5).sum() / len(x), x.max() - 0.5], 0.9**10, atol=0.01)


def test_moclpso_is_constricted_and_has_a_top_speed():
    x, v = swarm(Moclpso, 2).algorithm.fly(
        np.full((1, 2), 0.5), np.array([[0.1, -0.2]]), np.array([[0.1, -0.5]]), Progress(0, None)
    )
    np.testing.assert_allclose([x[0], v[0]], [[0.6458, 0.25], [0.1458, -0.25]])


def test_moclpso_draws_new_exemplars_after_two_failures():
    driver, exemplars = swarm(Moclpso, 30), []
    driver.tell(np.array([[0.4] * 30, [0.5] * 30]))
    for _ in range(3):
        driver.tell(np.full((2, 30), 0.9), driver.ask().tokens)
        exemplars.append(driver.algorithm.state.exemplars.tolist())
    assert exemplars[0] == exemplars[1] != exemplars[2]
    assert exemplars[2][0].count(-1) == 12  # 0.4 of the variables follow the archive
