import numpy as np
import pytest

from beeopt.algorithms import NO_TOKEN, Problem, Progress
from beeopt.algorithms.baselines.moead import Moead
from beeopt.algorithms.bees.moead_abc import MoeadAbc, fitness
from tests.algorithms.driver import solutions

FRONT = [[0, 1], [0.25, 0.75], [0.5, 0.5], [0.75, 0.25], [1, 0]]


def founded(kind, f=FRONT, **options):
    options = kind.options_type.parse({"population": len(f), **options})
    algorithm = kind(Problem.continuous(2, 2, 1), options, np.random.default_rng(1))
    algorithm.tell(solutions(f), np.full(len(f), NO_TOKEN))
    return algorithm


def holders(algorithm, f, subproblems, violation=0.0):
    ids = 10 + np.arange(len(f))
    algorithm.learn(solutions(f, violation, ids), np.array(subproblems))
    return algorithm.state.members.ids.tolist()


@pytest.mark.parametrize(
    ("kind", "options", "expected"),
    [
        (Moead, {}, 0.75 * 2),
        (Moead, {"scalarizing": "pbi"}, (7 + 5 * 1) / 10**0.5),
        (MoeadAbc, {}, 1 / 0.25),
    ],
)
def test_the_value_of_a_point_for_the_weights_one_and_three_quarters(kind, options, expected):
    assert founded(kind, **options).value(np.array([[1.0, 2.0]]), [1]) == pytest.approx([expected])


def test_normalizing_divides_by_the_range_of_the_population():
    algorithm = founded(MoeadAbc, [[1, 300], [3, 100]], normalize=True)
    assert algorithm.measure(np.array([2, 150])).tolist() == [0.5, 0.25]


def test_founders_go_to_the_lines_that_they_lie_on():
    assert founded(MoeadAbc, FRONT[::-1]).state.members.f.tolist() == FRONT


def test_a_child_takes_the_neighbours_that_it_improves_and_the_best_child_wins():
    children = [[0.2, 0.2], [0.1, 0.4]]
    assert holders(founded(MoeadAbc, neighbours=3), children, [1, 1]) == [1, 11, 10, 4, 5]


def test_an_infeasible_child_takes_nothing_from_feasible_members():
    assert holders(founded(MoeadAbc), [[0, 0]], [2], violation=1) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(("options", "taken"), [({}, 5), ({"variation": "de"}, 2)])
def test_replacements_are_limited_only_with_differential_evolution(options, taken):
    assert holders(founded(Moead, **options), [[0, 0]], [2]).count(10) == taken


def test_differential_evolution_adds_a_share_of_a_difference():
    f = [[0.4, 0.6], [0.6, 0.4]]
    algorithm = founded(Moead, f, variation="de", mutation_rate=0, batch_size=50)
    assert set(algorithm.ask(50, Progress(2, None)).x[:, 0].round(9)) == {0.3, 0.5, 0.7}


def test_a_generation_serves_each_subproblem_once_in_strided_steps():
    algorithm = founded(MoeadAbc, batch_size=2)
    order = np.concatenate([algorithm.breed(Progress(5, None)).tokens for _ in range(5)])
    assert order.tolist() == [0, 3, 1, 4, 2] * 2


def test_fitness_falls_with_the_value_over_its_mean():
    np.testing.assert_allclose(fitness(np.array([[1, 3], [0, 0]])), np.exp([[-0.5, -1.5], [0, 0]]))


def test_bees_forage_around_the_fitter_neighbour_more_often():
    algorithm = founded(MoeadAbc, [[0.4, 0.6], [0.6, 0.4]], mutation_rate=0)
    x = algorithm.children(np.zeros(20_000, int)).x
    # The values are 0.2 and 200,000, so the fitnesses are 1 and exp(-2).
    assert x[:, 0].mean() == pytest.approx(0.4 + 0.2 / (1 + np.exp(2)), abs=0.003)
    assert abs(x - 0.5).max() == pytest.approx(0.3, abs=0.001)
