from pathlib import Path

import numpy as np
import pytest

PULSE = Path(__file__).parents[2] / "examples/battery/pulse.csv"
TRUTH = {"r0": 24, "r1": 12, "tau1": 6, "r2": 18, "tau2": 55}


def deviations(params):
    """Of the circuit's exact response from the points, in volts."""
    time, volts = np.loadtxt(PULSE, delimiter=",", skiprows=2).T

    def milliohms(since):
        pairs = (params[f"r{i}"] * -np.expm1(-since.clip(0) / params[f"tau{i}"]) for i in (1, 2))
        return params["r0"] * (since > 0) + sum(pairs)

    return 3.7 - 5e-3 * (milliohms(time - 10) - milliohms(time - 70)) - volts


def test_the_points_are_made_as_the_readme_says():
    noise = np.random.default_rng(1).normal(0, 5e-4, 100)
    assert -deviations(TRUTH) == pytest.approx(noise, abs=5.1e-5)


def test_the_misfit_from_ngspice_is_that_of_the_exact_response(run_example):
    for trial in run_example("battery", needs="ngspice", budget=5, first=[TRUTH]):
        assert trial.state == "completed", trial.error
        millivolts = 1000 * deviations(trial.params)
        assert trial.values["misfit"] == pytest.approx(np.sqrt(np.mean(millivolts**2)), abs=0.05)
        assert 1000 * trial.values["largest"] == pytest.approx(abs(millivolts).max(), abs=0.1)
        assert trial.params["tau2"] >= 3 * trial.params["tau1"]
