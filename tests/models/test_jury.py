import numpy as np

from beeopt.models.jury import Jury


def wrong_rows(x, y):
    jury = Jury(x, y[:, None], np.zeros(x.shape[1]), np.zeros(len(x), bool))
    return np.flatnonzero(jury.verdicts.wrong).tolist()


def test_wrong_results_of_very_different_sizes_do_not_hide_each_other():
    x = np.random.default_rng(0).random((60, 3))
    y = np.exp(x[:, 0]) + x[:, 1] * x[:, 2]
    y[[5, 20, 41]] += [40, -1, 0.8]
    assert wrong_rows(x, y) == [5, 20, 41]


def test_a_crowd_of_results_does_not_outvote_the_few_that_lie_elsewhere():
    rng = np.random.default_rng(0)
    x = np.r_[rng.random((10, 3)), 0.05 * rng.random((70, 3))]
    assert wrong_rows(x, np.maximum(x.sum(1), 6 * x[:, 0] + 3 * x[:, 1] - 1)) == []
