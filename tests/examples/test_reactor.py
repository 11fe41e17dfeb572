"""Frank-Kamenetskii's cylinder has the exact solution rise(r) = rise(0) - 2 ln(1 + b r^2)."""

import math

import pytest
from scipy.optimize import brentq

BUILD = "gfortran -O2 -o reactor reactor.f90"
HEAT, E_FOLDING, FILM = 2e5, 20, 250


def exact(diameter, coolant, pellet):
    """The rise on the axis and the number of tubes, or None where no steady state exists."""
    radius, conductivity, thiele = diameter / 2000, 0.4 + 0.2 * pellet, pellet / 2
    effectiveness = 3 / thiele * (1 / math.tanh(thiele) - 1 / thiele)
    rate = 0.2 * math.exp((coolant - 200) / E_FOLDING) * effectiveness
    delta = HEAT * rate * radius**2 / (conductivity * E_FOLDING)
    biot = FILM * radius / conductivity

    def wall(b):
        return 4 * b / (biot * (1 + b))

    def excess(b):
        return 8 * b / (1 + b) ** 2 * math.exp(-wall(b)) - delta

    fold = math.hypot(2 / biot, 1) - 2 / biot
    if excess(fold) < 0:
        return None
    b = brentq(excess, 0, fold)
    watts_per_metre = 2 * math.pi * radius * FILM * E_FOLDING * wall(b)
    return {
        "rise": E_FOLDING * (wall(b) + 2 * math.log(1 + b)),
        "tubes": 5 * HEAT / (6 * watts_per_metre),
    }


def test_the_driver_fails_where_theory_has_no_steady_state_and_agrees_elsewhere(run_example):
    trials = run_example("reactor", needs="gfortran", budget=24, build=BUILD)
    assert {trial.state for trial in trials} == {"completed", "failed"}
    for trial in trials:
        if expected := exact(**trial.params):
            assert trial.state == "completed", trial.error
            read = {name: trial.values[name] for name in expected}
            assert read == pytest.approx(expected, rel=1e-3)
            assert trial.values["peak"] == pytest.approx(trial.params["coolant"] + read["rise"])
        else:
            assert trial.state == "failed"
            assert "did not converge" in trial.error
