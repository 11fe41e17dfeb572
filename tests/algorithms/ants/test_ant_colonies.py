import numpy as np
import pytest

from beeopt.algorithms import NO_TOKEN, Problem, Progress
from beeopt.algorithms.ants.acor import Acor
from beeopt.algorithms.ants.imoacor import Imoacor, ReferencePoints, r2_ranking
from beeopt.algorithms.ants.moacor import Moacor
from beeopt.algorithms.parts.ants import kernel_weights, mean_distances
from beeopt.errors import InvalidInputError
from tests.algorithms.driver import solutions


def founded(kind, f, violation=0.0, **options):
    size = len(f[0])
    options = kind.options_type.parse(options)
    algorithm = kind(Problem.continuous(size, size, 1), options, np.random.default_rng(1))
    algorithm.tell(solutions(f, violation), np.full(len(f), NO_TOKEN))
    return algorithm


def test_kernel_weights_are_a_gaussian_of_the_rank():
    np.testing.assert_allclose(kernel_weights(np.array([0, 2, 4]), 2), np.exp([0, -0.5, -2]))


def test_mean_distances_are_to_the_others_of_the_column():
    x = np.array([[4.0, 1], [0, 1], [1, 1]])
    assert mean_distances(x).tolist() == [[3.5, 0], [2.5, 0], [2, 0]]


def test_acor_samples_around_the_best_as_widely_as_the_archive_is_spread():
    colony = founded(Acor, [[0.6], [0.5], [0.54]], population=3, locality=1e-4, ants=5000)
    x = colony.ask(colony.step_size(), Progress(3, None)).x
    assert x.mean() == pytest.approx(0.5, abs=0.003)
    assert x.std() == pytest.approx(0.85 * (0.1 + 0.04) / 2, rel=0.04)


def test_acor_refuses_several_objectives():
    with pytest.raises(InvalidInputError, match="use 'imoacor'"):
        founded(Acor, [[0, 1]])


def test_moacor_drops_the_most_crowded():
    colony = founded(Moacor, [[0, 1], [0.1, 0.9], [0.5, 0.5], [1, 0]], population=3)
    assert sorted(colony.result()) == [1, 3, 4]


def test_r2_rank_is_the_best_place_for_any_weight_vector():
    # Utilities: 16, 4, 8, 12 for the first vector, and 16, 11.6, 8, 4 for the second.
    f = np.array([[4, 4], [1, 2.9], [2, 2], [3, 0.5]])
    rows, ranks = r2_ranking(f, np.array([[0.25, 0.75], [0.75, 0.25]]), 4)
    assert (rows.tolist(), ranks.tolist()) == ([3, 1, 2, 0], [0, 0, 1, 3])  # 3 is the shorter


def test_equal_utilities_go_by_the_norm():
    rows, ranks = r2_ranking(np.array([[1, 0.9], [1, 0.2]]), np.array([[0.5, 0.5]]), 2)
    assert (rows.tolist(), ranks.tolist()) == ([1, 0], [0, 1])


@pytest.mark.parametrize(
    ("high", "mark", "nadir", "expected"),
    [
        ([3, 4], 0, [1, 9], [9, 9]),  # varying: one scale for all
        ([1e-4, 4], 0, [1, 2], [4, 3]),  # too narrow; and settled, so halfway down
        ([1, 1.5], 2, [1, 2], [1, 2.5]),  # exceeded: as far again
        ([3, 4], 2, [1, 2], [3, 4]),  # settled, but marked
    ],
)
def test_reference_points_follow_algorithm_3(high, mark, nadir, expected):
    record = np.tile([1.0, 2.0], (5, 1))
    points = ReferencePoints(np.zeros(2), np.array(high, float), record, np.full(2, mark))
    points.update(np.array([nadir], float), variance_threshold=0.5, tolerance=1e-3)
    assert points.high.tolist() == expected


def test_imoacor_ranks_the_infeasible_last_by_violation():
    colony = founded(Imoacor, [[0, 0], [0.1, 0], [1, 1], [0, 0.1]], [3, 1, 0, 2], population=3)
    assert colony.state.archive.ids.tolist() == [3, 2, 4]
    assert colony.state.ranks.tolist() == [0, 1, 2]


def test_normalized_imoacor_ignores_units():
    def archive(unit, normalize):
        rng, factors = np.random.default_rng(0), [1, unit]
        colony = founded(Imoacor, rng.random((9, 2)) * factors, population=9, normalize=normalize)
        for turn in range(1, 9):
            angle = rng.random(9) * np.pi / 2
            f = np.column_stack([np.sin(angle), np.cos(angle)]) * factors / turn
            colony.tell(solutions(f, ids=10 * turn + np.arange(9)), np.full(9, NO_TOKEN))
        return colony.state.archive.ids.tolist()

    assert archive(1024, normalize=True) == archive(1, normalize=True)
    assert archive(1024, normalize=False) != archive(1, normalize=False)
