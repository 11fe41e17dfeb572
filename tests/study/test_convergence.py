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
