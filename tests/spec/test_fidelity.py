"""Levels as they are declared, and as a design holds them."""

import math

import numpy as np
import pytest

from beeopt import InvalidInputError
from beeopt.spec import StudySpec
from beeopt.spec.space import Space
from tests.studies import grid, spec

MESH = {"name": "mesh", "values": [4.0, 2.0, 0.5], "costs": [3, 20, 200]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"costs": [1, 2]}, "one entry for each of the 3 `values`, not 2"),
        ({"values": [1], "costs": [1]}, "at least two levels"),
        ({"values": [4, 4.0, 1]}, "4 is listed twice"),
        ({"values": [4, "fine", 1]}, "all strings or all numbers"),
        ({"values": [False, True], "costs": [1, 2]}, "all strings or all numbers"),
        ({"values": [4, math.nan, 1]}, "should be finite"),
        ({"values": list(range(11))}, "at most 10"),
        ({"costs": [0, 1, 2]}, "above 0"),
        ({"costs": [1, 2, math.inf]}, "finite"),
        ({"costs": [1, True, 3]}, "should be a number"),
        ({"costs": [1, 0.1, 0.01]}, "mesh = 4.0 costs 1, and the last level 0.01; .* cheaper"),
        ({"costs": [1, 5, 5]}, "mesh = 2.0 costs 5, .* cheaper"),
        ({"costs": [1e-9, 1, 2]}, "factor of 1,000,000"),
        ({"name": "x"}, "'x' is a variable too"),
        ({"name": "a"}, "'a' is an output too"),
        ({"name": "cells"}, "'cells' is a formula too"),
        ({"cost": [1, 2, 3]}, "did you mean 'costs'"),
    ],
)
def test_levels_that_make_no_sense_are_refused(change, message):
    with pytest.raises(InvalidInputError, match=f"(?s)fidelity.*{message}"):
        StudySpec.parse(spec(fidelity=MESH | change, formulas={"cells": "x"}))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"benchmark": "zdt1"}, "a benchmark has one level only"),
        ({"baseline": {"mesh": 4}}, "baseline: it is run at the last level"),
        ({"rules": ["x > mesh"]}, "holds at every level"),
        ({"rules": ["n < 9"], "formulas": {"n": "m", "m": "x / mesh"}}, "'n' uses the fidelity"),
        ({"variables": [{"name": "x", "low": 0, "high": 1, "when": "mesh < 2"}]}, "every level"),
    ],
)
def test_what_holds_at_every_level_cannot_name_one(change, message):
    with pytest.raises(InvalidInputError, match=message):
        StudySpec.parse(spec(fidelity=MESH, **change))


def test_a_spec_without_levels_is_stored_without_the_key():
    assert "fidelity" not in StudySpec.parse(spec()).model_dump()


@pytest.mark.parametrize("rules", [[], ["x + y <= 3"]])
def test_the_level_ends_a_design_and_is_no_dimension(rules):
    declared = StudySpec.parse(spec(fidelity=MESH, variables=grid(3), rules=rules))
    assert declared.fidelity.shares == (0.015, 0.1, 1)
    space, point = Space.of(declared), np.array([[0.5, 0.1]])
    fine = space.designs(point)
    coarse = space.at_levels(fine, np.array([0]))
    assert space.params(np.vstack([fine, coarse])) == [
        {"x": 1, "y": 0, "mesh": 0.5},
        {"x": 1, "y": 0, "mesh": 4},
    ]
    assert space.points(coarse).tolist() == space.points(fine).tolist() == [[1.5 / 3, 0.5 / 3]]
    assert space.relaxed(point)["mesh"].tolist() == [0.5]
    assert space.read({"x": 1, "y": 0}) == [1, 0, 2]
    surveyed = np.vstack(list(space.survey(np.random.default_rng(0))))
    assert space.levels_of(surveyed).tolist() == [2] * (9 - len(rules))
    with pytest.raises(InvalidInputError, match="fidelity 'mesh': 3 is not among its values"):
        space.read({"x": 1, "y": 0, "mesh": 3})
