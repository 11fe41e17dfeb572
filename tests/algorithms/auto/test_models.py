"""The processes and the expected gain, against finite differences, sampling and moocore."""

import moocore
import numpy as np
import pytest
from scipy.optimize import approx_fprime

from beeopt.algorithms.auto.gain import MarginGain, VolumeGain
from beeopt.models.belief import Belief
from beeopt.models.fitting import Settings, fit
from beeopt.models.regression import Processes


def trained(function, points=40):
    x = np.random.default_rng(0).random((points, 3))
    settings, _ = fit(x, function(x), Settings.first(3), 100)
    return Processes(x, function(x)[:, None], [settings], room=1)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: 3 * x[:, 0] * x[:, 1] - x[:, 2] ** 2,
        lambda x: np.exp(9 * x[:, 0] - 4 * x[:, 1]),
        lambda x: np.sin(9 * x[:, 0]),
    ],
    ids=["quadratic", "over six decades", "wavy in one variable"],
)
def test_a_process_predicts_unseen_points(function):
    model, x = trained(function), np.random.default_rng(1).random((200, 3))
    error = model.unwarped(model.predict(x).mean)[:, 0] - function(x)
    assert np.median(abs(error)) < 0.02 * np.median(abs(function(x)))


def test_a_process_smooths_noise():
    noise = np.random.default_rng(2).normal(0, 0.1, 100)
    model = trained(lambda x: x[:, 0] + noise, points=100)
    x = np.random.default_rng(0).random((100, 3))
    assert np.std(model.unwarped(model.predict(x).mean)[:, 0] - x[:, 0]) < 0.04


def rough_model():
    rng = np.random.default_rng(0)
    return Processes(rng.random((15, 3)), rng.random((15, 2)), [Settings.first(3)] * 2, 1)


@pytest.mark.parametrize("part", ["mean", "deviation"])
def test_the_slopes_of_a_process_are_its_derivatives(part):
    model, point = rough_model(), np.array([0.3, 0.9, 0.6])
    belief, slopes = model.slopes(point)
    np.testing.assert_allclose(getattr(belief, part), getattr(model.predict(point[None]), part))
    numeric = approx_fprime(point, lambda p: getattr(model.predict(p[None]), part)[0], 1e-6)
    np.testing.assert_allclose(getattr(slopes, part).T, numeric, rtol=1e-3, atol=1e-5)


def test_an_assumed_point_loses_its_uncertainty_and_moves_no_mean():
    model, x = rough_model(), np.array([[1.0, 1.0, 1.0], [0.2, 0.1, 0.4]])
    before = model.predict(x)
    model.assume(x[0])
    after = model.predict(x)
    np.testing.assert_allclose(after.mean, before.mean)
    assert (after.deviation[0] < 0.05 * before.deviation[0]).all()


def front_of(objectives):
    points = abs(np.random.default_rng(3).normal(size=(12, objectives)))
    points[0, 0] = points[1, 0] = 0  # ties are what a tiling gets wrong
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize("objectives", [2, 3, 4])
@pytest.mark.parametrize("deviation", [1e-9, 0.1])
def test_the_volume_gain_is_the_expected_gain_in_hypervolume(objectives, deviation):
    front, floor, near = (
        front_of(objectives),
        np.full(objectives, -1000.0),
        np.full(objectives, 1.1),
    )
    gain = VolumeGain(front[:-1], floor, near, near + 2, mass=0)
    gain.assume(front[-1])
    mean = np.full(objectives, 0.85 / objectives**0.5)
    sample = np.random.default_rng(4).normal(
        mean, deviation, (3000 if deviation > 1e-3 else 1, objectives)
    )
    volumes = [moocore.hypervolume(np.vstack([front, point]), ref=near) for point in sample]
    expected = np.mean(volumes) - moocore.hypervolume(front, ref=near)
    belief = Belief(np.log(mean - floor)[None], (deviation / (mean - floor))[None])
    assert np.exp(gain.log_gain(belief)[0]) * 1003.1**objectives == pytest.approx(
        expected, rel=0.05
    )


@pytest.mark.parametrize("kind", [VolumeGain, MarginGain])
def test_the_slopes_of_a_gain_are_its_derivatives(kind):
    floor, near = np.full(3, -0.5), np.full(3, 1.1)
    gain = kind(front_of(3), floor, near, *((near + 2, 0.3) if kind is VolumeGain else ()))
    at = np.r_[np.log([1.5, 0.6, 0.9]), 0.2, 0.1, 0.3]

    def slopes(v):
        return gain.slopes(Belief(v[None, :3], v[None, 3:]))

    numeric = approx_fprime(at, lambda v: slopes(v)[0], 1e-7)
    np.testing.assert_allclose(np.r_[slopes(at)[1:]], numeric, rtol=1e-3, atol=1e-4)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", [121, 168, 190])  # cases in which unguarded errors overflow
def test_assuming_many_points_that_add_nothing_stays_stable(seed):
    """On a converged front a model is all but singular, and rounding errors could compound."""
    rng = np.random.default_rng(seed)
    x, spread = np.c_[rng.random(296), np.zeros((296, 29))], rng.integers(0, 40)
    x[:spread] = rng.random((spread, 30))
    lengths = np.repeat(rng.uniform(-4, 6, 2), [1, 29])
    settings = Settings(lengths, rng.choice([-8, 4, 8], 3), -18, 9)
    x[200:, 0] *= rng.choice([1, 1e-3, 1e-6])
    model = Processes(x[:200], x[:200].sum(1, keepdims=True), [settings], room=96)
    far = rng.random((5, 30))
    before = model.predict(far).deviation
    for point in x[200:]:
        model.assume(point)
    np.testing.assert_allclose(model.predict(far).deviation, before, rtol=0.1)
