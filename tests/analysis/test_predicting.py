import asyncio
import math
import warnings

import numpy as np
import pytest

import beeopt
import beeopt.aio
from beeopt import analysis
from beeopt.analysis.emulator import Emulator

SPEC = {
    "name": "plate",
    "variables": [{"name": "x", "low": 0, "high": 1}, {"name": "y", "low": 0, "high": 1}],
    "objectives": [{"name": "cost"}, {"name": "life", "goal": "maximize"}],
}


def plate(x, y):
    return {"cost": 1 + x + (y - 0.4) ** 2, "life": 1 + math.sin(2 * x) - 0.5 * y}


def designs(count, seed=0):
    return [{"x": x, "y": y} for x, y in np.random.default_rng(seed).random((count, 2)).tolist()]


@pytest.fixture
def study_of():
    with beeopt.open() as client:

        def create(params, simulate=plate, **changes):
            study = client.create_study(SPEC | changes)
            study.add([{"params": each, "values": simulate(**each)} for each in params])
            return study

        yield create


def noisy(deviation):
    rng = np.random.default_rng(1)
    return lambda x, y: {n: v + deviation * rng.normal() for n, v in plate(x, y).items()}


def test_a_clean_study_is_predicted_has_no_suspects_and_keeps_its_front(study_of):
    study = study_of(designs(30))
    with warnings.catch_warnings(action="error"):
        [estimates] = analysis.predict(study, [{"x": 0.5, "y": 0.6}])
        assert min(analysis.model_quality(study).values()) > 0.99
    assert estimates["cost"].value == pytest.approx(1.54, abs=0.002)
    assert estimates["life"].value == pytest.approx(0.7 + math.sin(1), abs=0.002)
    assert analysis.suspects(study) == []
    assert study.archive(source="estimated") == study.archive()
    query = {"max_points": 3, "reference_point": {"cost": 5}}
    assert study.archive(source="estimated", **query) == study.archive(**query)


def test_under_noise_intervals_hold_fresh_runs_and_the_front_is_nearer_the_truth(study_of):
    simulate = noisy(0.05)
    study, fresh = study_of(designs(40), simulate), designs(300, seed=5)
    with warnings.catch_warnings(action="ignore"):  # a corner may be far
        predicted = analysis.predict(study, fresh)
    inside = [
        estimates[name].low <= value <= estimates[name].high
        for params, estimates in zip(fresh, predicted, strict=True)
        for name, value in simulate(**params).items()
    ]
    assert 0.8 < np.mean(inside) < 0.97

    def error(trials):
        return np.mean([abs(t.values["cost"] - plate(**t.params)["cost"]) for t in trials])

    front = study.archive(source="estimated").trials
    assert error(front) < 0.6 * error(study.trial(trial.id) for trial in front)


def test_replicates_are_pooled_so_that_a_lucky_run_does_not_win(study_of):
    runs = {0.2: [1.0, 1.1, 0.9, 1.0], 0.5: [0.5, 1.7, 1.6, 1.8], 0.8: [2.0, 2.1, 1.9, 2.2]}
    study = study_of(
        [{"x": x, "y": 0.5} for x in runs for _ in range(4)],
        lambda x, y: {"cost": runs[x].pop()},
        objectives=[{"name": "cost"}],
        allow_repeats=True,
    )
    assert [trial.params["x"] for trial in study.archive().trials] == [0.5]
    with pytest.warns(UserWarning, match="Only 3 designs"):
        best = study.archive(source="estimated").trials
    assert best[0].params["x"] == 0.2
    assert len({trial.params["x"] for trial in best}) == len(best)


def test_a_glitch_is_named_and_left_out_as_if_withdrawn(study_of):
    study, wrong = study_of(designs(30)), {"cost": 0.7, "life": 2.5}
    trial = list(study.trials())[12]
    assert Emulator.of(study).count == 30  # a fit that the correction must outdate
    study.correct(beeopt.Result(trial.id, wrong))
    assert [t.id for t in study.archive().trials] == [trial.id]
    assert [(t.id, t.values) for t in analysis.suspects(study)] == [(trial.id, wrong)]
    estimated = study.archive(source="estimated").trials
    study.invalidate(trial.id)
    assert estimated == study.archive().trials


def test_penalties_are_suspects_and_mark_where_runs_fail(study_of):
    penalty = {"cost": 1e30, "life": -1e30}
    study = study_of(designs(40), lambda x, y: penalty if x > 0.7 else plate(x, y))
    assert analysis.suspects(study) == [t for t in study.trials() if t.params["x"] > 0.7]
    with pytest.warns(UserWarning, match="1 is where runs tend to fail"):
        estimates, _ = analysis.predict(study, [{"x": 0.3, "y": 0.4}, {"x": 0.95, "y": 0.5}])
    assert estimates["cost"].value == pytest.approx(1.3, abs=0.005)


def test_a_model_of_pure_chance_says_that_it_is_poor(study_of):
    study = study_of(designs(30), noisy(100), objectives=[{"name": "cost"}])
    with pytest.warns(UserWarning, match="The model of cost is poor") as caught:
        assert max(analysis.model_quality(study).values()) < 0.2
    assert caught[0].filename == __file__


def test_far_from_the_results_the_interval_is_wider_and_there_is_a_warning(study_of):
    study = study_of([{"x": p["x"] / 3, "y": p["y"] / 3} for p in designs(20)])
    with pytest.warns(UserWarning, match="1 is far from the results"):
        near, far = analysis.predict(study, [{"x": 0.15, "y": 0.15}, {"x": 1, "y": 1}])
    assert far["life"].high - far["life"].low > 10 * (near["life"].high - near["life"].low)


def test_choices_logarithms_conditions_formulas_and_constants_are_all_answered(study_of):
    rng, factor = np.random.default_rng(0), {"steel": 1, "alu": 3}
    study = study_of(
        [
            {"alloy": ["steel", "alu"][i % 2], "load": 10 ** rng.uniform(0, 3), "rib": rng.random()}
            for i in range(30)
        ],
        lambda alloy, load, rib: {
            "sag": factor[alloy] * load,
            "twist": 50 * (1 + rib * (alloy == "alu")),
            "cells": 8,
        },
        variables=[
            {"name": "alloy", "type": "choice", "values": ["steel", "alu"]},
            {"name": "load", "low": 1, "high": 1000, "log": True},
            {"name": "rib", "low": 0, "high": 1, "when": "alloy == 'alu'"},
        ],
        objectives=[{"name": "worst"}, {"name": "price"}],
        formulas={"worst": "max(sag, twist)", "price": "1000 / load"},
    )
    steel, alu = analysis.predict(
        study, [{"alloy": "steel", "load": 20}, {"alloy": "alu", "load": 100, "rib": 0.5}]
    )
    assert (steel["worst"].value, alu["worst"].value) == pytest.approx((50, 300), rel=0.03)
    assert alu["worst"].low < alu["worst"].value < alu["worst"].high
    assert (alu["price"].low, alu["price"].high) == (10, 10)
    assert (alu["cells"].low, alu["cells"].high) == pytest.approx((8, 8))


def test_a_verdict_of_pass_or_fail_is_not_taken_for_noise(study_of):
    study = study_of(
        designs(40),
        lambda x, y: plate(x, y) | {"cracked": float(x + y > 1)},
        constraints=[{"name": "cracked", "max": 0}],
    )
    assert [t.values for t in Emulator.of(study).best()] == [
        t.values for t in study.archive().trials
    ]


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_a_few_results_give_numbers_and_a_warning(study_of, count):
    with pytest.warns(UserWarning, match=f"Only {count} design"):
        [estimates] = analysis.predict(study_of(designs(count)), [{"x": 0.5, "y": 0.6}])
    assert -100 < estimates["cost"].low < 1.54 < estimates["cost"].high < 100


def test_without_results_there_is_no_model_and_nothing_to_suspect(study_of):
    study = study_of([])
    study.add([{"params": {"x": 0, "y": 0}, "error": "no mesh"}])
    with pytest.raises(beeopt.InvalidInputError, match="no result to fit a model to"):
        analysis.model_quality(study)
    assert analysis.suspects(study) == study.archive(source="estimated").trials == []


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([{"x": 0.5}], r"designs\[0\]: variable 'y' is missing"),
        ([{"x": 2, "y": 0}], "outside its range"),
        ([[0.5, 0.5]], "should map variables"),
        (3, "should be a list"),
    ],
)
def test_a_malformed_design_is_refused_by_name(study_of, given, message):
    with pytest.raises(beeopt.InvalidInputError, match=message):
        analysis.predict(study_of(designs(3)), given)


def test_the_front_of_a_study_too_large_to_hear_whole_is_still_judged():
    planted = {7, 3001, 3002, 11_111}
    trials = (
        beeopt.Trial(
            id,
            beeopt.TrialState.COMPLETED,
            params,
            {"cost": 0.5 + id / 1e5, "life": 3.0} if id in planted else plate(**params),
            *(True, None, False, []),
        )
        for id, params in enumerate(designs(12_000))
    )
    assert set(Emulator(beeopt.StudySpec.parse(SPEC, "spec"), trials).suspects) == planted


def test_the_estimated_front_can_be_awaited():
    async def fronts():
        async with await beeopt.aio.open() as client:
            study = await client.create_study(SPEC)
            await study.add([{"params": each, "values": plate(**each)} for each in designs(2)])
            return await study.archive(source="estimated"), await study.archive()

    with pytest.warns(UserWarning, match="Only 2 designs"):
        estimated, exact = asyncio.run(fronts())
    assert estimated == exact
