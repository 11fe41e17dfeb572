from statistics import NormalDist

import pytest

import beeopt
from beeopt import analysis

ONE_SIGMA = NormalDist().cdf(1)


def chance(variable, value, limits, *, others=(), **params):
    """Of one design, under a constraint on a formula, which is exact."""
    spec = {"name": "s", "algorithm": "sobol", "formulas": {"y": "x"}}
    spec |= {"variables": [{"name": "x"} | variable, *others], "objectives": [{"name": "f"}]}
    with beeopt.open() as client:
        study = client.create_study(spec | {"constraints": [{"name": "y"} | limits]})
        study.add([{"params": {"x": value} | params, "values": {"f": 1}}])
        return analysis.reliability(study, 1)


@pytest.mark.parametrize(
    "variable",
    [
        {"low": 1, "high": 20},
        {"low": 1, "high": 10},  # past its bound
        {"low": 0.1, "high": 1000, "log": True},
        {"low": 2, "high": 10, "step": 4},
        {"type": "integer", "low": 1, "high": 100, "log": True},
        {"type": "choice", "values": [1, 10, 11]},
        {"type": "choice", "values": [6, 10]},
        {"type": "choice", "values": [10]},
        {"low": 10, "high": 10},
    ],
    ids=str,
)
def test_scatter_is_in_the_variables_own_unit(variable):
    found = chance(variable | {"scatter": 0.5}, 10, {"min": 9, "max": 10.5})
    assert found == pytest.approx(ONE_SIGMA - NormalDist().cdf(-2), abs=0.005)


@pytest.mark.parametrize(("on", "expected"), [(0, 1), (1, 0.5)])
def test_an_inactive_variable_does_not_scatter(on, expected):
    switch = {"name": "on", "type": "integer", "low": 0, "high": 1}
    variable = {"low": 1, "high": 2, "scatter": 0.1, "when": "on > 0"}
    found = chance(variable, 1, {"max": 1}, others=[switch], on=on)
    assert found == pytest.approx(expected, abs=0.005)


def plates(client, scatter):
    """Trial 1 is on its limit, 2 is one deviation inside, and 3 outside. `cracks` is always 0."""
    study = client.create_study(
        {
            "name": "plate",
            "algorithm": "sobol",
            "variables": [{"name": "t", "low": 1, "high": 4, "scatter": scatter}],
            "formulas": {"mass": "t", "usage": "stress / 100"},
            "objectives": [{"name": "mass"}],
            "constraints": [{"name": "usage", "max": 1}, {"name": "cracks", "max": 0}],
        }
    )
    sizes = [2, 2.05, 1.95, *(1.03 + 0.2 * i for i in range(15))]
    study.add({"params": {"t": t}, "values": {"stress": 400 / t**2, "cracks": 0}} for t in sizes)
    return study


def test_scatter_passes_through_a_model_and_a_formula_of_it():
    with beeopt.open() as client:
        study = plates(client, 0.05)
        found = [analysis.reliability(study, each) for each in (1, study.trial(2), 3)]
    assert found == pytest.approx([0.5, ONE_SIGMA, 1 - ONE_SIGMA], abs=0.02)


def test_with_no_scatter_a_design_passes_as_it_was_simulated():
    with beeopt.open() as client:
        study = plates(client, None)
        assert [analysis.reliability(study, id) for id in (1, 2, 3)] == [1, 1, 0]
        with pytest.raises(beeopt.InvalidInputError, match="or its id"):
            analysis.reliability(study, {"t": 2})
        with pytest.raises(beeopt.NotFoundError):
            analysis.reliability(study, 99)
