import numpy as np
import pytest
from pymoo.indicators.hv import HV

import beeopt


def study_of(client, objectives, **more):
    return client.create_study(
        {
            "name": "growing",
            "algorithm": "sobol",
            "variables": [{"name": "x", "low": 0, "high": 1}],
            "objectives": objectives,
            **more,
        }
    )


def tell(study, *results):
    for values in results:
        study.tell(beeopt.Result(study.ask()[0].id, values))


def test_each_milestone_is_the_hypervolume_of_the_results_so_far(client):
    study = study_of(client, [{"name": "a"}, {"name": "b", "goal": "maximize"}])
    points = np.random.default_rng(1).random((60, 2)) * np.linspace(2, 1, 60)[:, None]
    tell(study, *({"a": a, "b": -b} for a, b in points))
    convergence, archive = study.convergence(), study.archive()
    assert convergence.reference_point == archive.reference_point
    measure = HV(ref_point=np.array([archive.reference_point["a"], -archive.reference_point["b"]]))
    assert [convergence.milestones[i].results for i in (0, -1)] == [1, 60]
    for milestone in convergence.milestones:
        known = points[: milestone.results]
        assert milestone.hypervolume == pytest.approx(measure(known))
        assert milestone.best == {"a": known[:, 0].min(), "b": -known[:, 1].min()}


def test_the_verdict_follows_the_last_quarter(client):
    constraints = [{"name": "g", "max": 0}]
    study = study_of(client, [{"name": "gain", "goal": "maximize"}], constraints=constraints)
    assert study.convergence().summary == "no trial has completed yet"
    tell(study, {"gain": 500, "g": 1})
    assert study.convergence().summary == "no design is feasible yet"
    tell(study, *({"gain": gain, "g": 0} for gain in range(2, 11)))
    assert study.convergence().improving is None
    tell(study, *({"gain": gain, "g": 0} for gain in range(11, 41)))
    assert study.convergence().improving is True
    assert study.convergence().summary == (
        "still improving: the best gain went from 30 to 40 in the last 10 of 40 results"
    )
    tell(study, *[{"gain": 1, "g": 0}] * 20)
    assert study.convergence().improving is False


def test_an_estimated_curve_never_falls_and_ends_near_the_archives_volume():
    study = study_of(beeopt.open(), [{"name": f"f{i}"} for i in range(8)])
    tell(
        study,
        *({f"f{i}": f for i, f in enumerate(p)} for p in np.random.default_rng(2).random((80, 8))),
    )
    volumes = [milestone.hypervolume for milestone in study.convergence().milestones]
    assert volumes == sorted(volumes)
    assert volumes[-1] == pytest.approx(study.archive().hypervolume, rel=0.05)


def verdict_of(*results, objectives="f"):
    """A result is a value for each objective, or None for a failure."""
    study = study_of(
        beeopt.open(), [{"name": name} for name in objectives], failures={"pause_in_a_row": 0}
    )
    for result in results:
        if result is None:
            study.tell(beeopt.Result(study.ask()[0].id, error="no licence"))
        else:
            tell(study, dict(zip(objectives, np.atleast_1d(result), strict=True)))
    return study.convergence()


STEADY = np.linspace(1.0, 0.5, 40)
CREEPING = np.r_[np.linspace(1.0, 0.5, 15), 0.5 - 1e-7 * np.arange(1, 26)]


@pytest.mark.parametrize(
    ("scale", "offset"), [(1, 0), (1, 273.15), (1, -0.5), (1e-9, 1), (1e307, 0)]
)
def test_the_verdict_is_the_same_in_any_unit(scale, offset):
    assert verdict_of(*STEADY * scale + offset).improving is True
    assert verdict_of(*CREEPING * scale + offset).improving is False


@pytest.mark.parametrize("offset", [0, 1e6])
def test_the_verdict_on_a_front_of_one_design_ignores_offsets(offset):
    for values, improving in (STEADY, True), (CREEPING, False):
        assert verdict_of(*np.c_[values + offset, values], objectives="ab").improving is improving


def test_a_penalty_does_not_make_later_gains_look_small():
    assert verdict_of(1e12, *STEADY).improving is True
    assert verdict_of(*[1e30] * 25, *STEADY).improving is True
    # The penalty stays on the front, whose other designs gain in `a` alone.
    gaining = [(a + 0.1 * (i % 2), 2 - i % 2) for i, a in enumerate(STEADY)]
    assert verdict_of((1e12, 0), *gaining, objectives="ab").improving is True


def test_failures_are_no_evidence_either_way():
    assert verdict_of(*STEADY[:5], *[None] * 30).improving is None
    assert verdict_of(*CREEPING, *[None] * 30).improving is False
    assert verdict_of(*np.arange(40.0, 0, -1), *[None] * 30).summary == (
        "still improving: the best f went from 11 to 1 in the last 10 of 40 usable results"
    )


def test_failures_that_are_added_later_are_no_evidence():
    study = study_of(beeopt.open(), [{"name": "f"}])
    tell(study, *({"f": f} for f in STEADY))
    study.add({"params": {"x": i / 31}, "error": "no mesh"} for i in range(1, 31))
    assert study.convergence().improving is True


def test_the_verdict_is_of_the_trials_as_they_stand():
    study = study_of(beeopt.open(), [{"name": "f"}])
    tell(study, {"f": -5}, *({"f": f} for f in STEADY), *[{"f": 9}] * 20)
    assert study.convergence().improving is False
    study.invalidate([1, *range(42, 62)])
    convergence = study.convergence()
    assert convergence.improving is True
    assert [convergence.milestones[i].best["f"] for i in (0, -1)] == [1.0, 0.5]
    study.invalidate(range(2, 42))
    assert study.convergence().summary == "no trial has completed yet"
