"""Formulas, rules and the baseline, as a study's clients meet them."""

import asyncio
import math
import sqlite3

import pytest

import beeopt
import beeopt.aio
from beeopt import Result
from beeopt.storage import catalog
from beeopt.study.restoring import restore_studies
from tests.web import call

TUBE = {
    "name": "tube",
    "seed": 1,
    "budget": 12,
    "algorithm": {"name": "nsga2", "options": {"population": 4}},
    "variables": [
        {"name": "ro", "low": 5, "high": 20},
        {"name": "ri", "type": "integer", "low": 2, "high": 12},
    ],
    "formulas": {"wall": "ro - ri", "area": "wall * (ro + ri)", "worst": "max(pull, side)"},
    "rules": ["wall >= 1"],
    "baseline": {"ro": 10, "ri": 6},
    "objectives": [{"name": "area"}, {"name": "worst"}],
}
ROOT = {
    "name": "root",
    "seed": 1,
    "algorithm": "sobol",
    "variables": [{"name": "x", "low": -1, "high": 1}],
    "formulas": {"root": "sqrt(x)", "double": "2 * root"},
    "objectives": [{"name": "f"}],
}


def loads(params):
    return {"pull": 100 / params["wall"], "side": params["ro"]}


def with_formulas(**formulas):
    return TUBE | {"formulas": TUBE["formulas"] | formulas}


def told(study, values):
    [candidate] = study.ask()
    [receipt] = study.tell(Result(candidate.id, values))
    return receipt, list(study.trials())[candidate.id - 1]


def check_tube(trials):
    assert len(trials) == TUBE["budget"]
    for trial in trials:
        assert list(trial.params) == ["ro", "ri", "area", "wall"]
        ro, ri, area, wall = trial.params.values()
        assert (area, wall) == pytest.approx((ro**2 - ri**2, ro - ri))
        assert wall >= 1
        worst = max(100 / wall, ro)
        assert trial.values == {"area": area, "worst": worst, "wall": wall} | loads(trial.params)


def test_params_hold_the_known_formulas_and_values_hold_all(client):
    study, seen = client.create_study(TUBE), []
    front = study.optimize(lambda params: seen.append(params) or loads(params))
    trials = list(study.trials())
    check_tube(trials)
    assert [list(params.items()) for params in seen] == [list(t.params.items()) for t in trials]
    assert front.trials[0].values["area"] == min(t.values["area"] for t in trials)


def test_they_come_beside_choices_too(client):
    alloy = {"name": "alloy", "type": "choice", "values": ["steel", "al"]}
    spec = with_formulas(density="7.8 if alloy == 'steel' else 2.7")
    spec |= {"variables": [*TUBE["variables"], alloy]}
    candidates = client.create_study(spec).ask(8)
    found = {(c.params["alloy"], c.params["density"]) for c in candidates}
    assert found == {("steel", 7.8), ("al", 2.7)}


def test_asyncio_gets_them():
    async def simulate(params):
        return loads(params)

    async def run():
        async with await beeopt.aio.open() as client:
            study = await client.create_study(TUBE)
            await study.optimize(simulate)
            return [trial async for trial in study.trials()]

    check_tube(asyncio.run(run()))


def test_a_result_overrules_neither_a_formula_nor_a_variable(client):
    values = {"pull": 3, "side": 4, "worst": -1, "wall": math.nan, "ro": 0}
    _, trial = told(client.create_study(TUBE), values)
    assert trial.values == {"area": 64, "worst": 4, "wall": 4, "pull": 3, "side": 4, "ro": 0}


def test_a_study_of_known_formulas_alone_takes_empty_results(client):
    study = client.create_study(TUBE | {"formulas": {"area": "ro", "worst": "-ri"}, "rules": []})
    assert told(study, {})[1].values == {"area": 10, "worst": -6}


def test_results_are_compared_by_the_outputs_behind_the_formulas(client):
    study = client.create_study(TUBE)
    told(study, {"pull": 3, "side": 4})
    same = {"pull": 3, "side": 4, "worst": 9, "seconds": 2}
    receipts = study.tell([Result(1, same), Result(1, {"pull": 2, "side": 4})])
    assert [receipt.status for receipt in receipts] == ["duplicate", "conflict"]


@pytest.mark.parametrize(
    ("formulas", "pull", "error"),
    [
        ({"a": "z + 1", "z": "ri / pull"}, 0, "'z' is inf: ri / pull, with ri = 6, pull = 0.0"),
        ({}, math.nan, "'worst' is nan: max(pull, side), with pull = nan, side = 4.0"),
        ({"worst": "min(pull, side)"}, math.inf, "pull is inf"),
    ],
)
def test_what_is_not_finite_fails_the_trial_and_says_why(client, formulas, pull, error):
    study = client.create_study(with_formulas(**formulas))
    receipt, trial = told(study, {"pull": pull, "side": 4})
    assert (receipt.status, trial.state, trial.values["side"]) == ("accepted", "failed", 4)
    assert trial.error.endswith(error)
    assert not study.archive().trials


def test_a_failure_keeps_its_reason_and_the_values_that_came_with_it(client):
    study = client.create_study(TUBE)
    study.ask(2)
    partial, whole = {"pull": 1, "worst": 7}, {"pull": math.nan, "side": 1}
    study.tell([Result(1, partial, error="mesh"), Result(2, whole, error="solver")])
    first, second = study.trials()
    assert (first.error, first.values, second.error) == ("mesh", {"pull": 1}, "solver")


@pytest.mark.parametrize(("typo", "meant"), [("pul", "pull"), ("roo", "ro"), ("wal", "wall")])
def test_a_typo_in_a_formula_is_refused_with_the_nearest_name(client, typo, meant):
    study = client.create_study(with_formulas(worst=f"side + {typo}"))
    receipt, trial = told(study, {"pull": 3, "side": 4})
    assert (receipt.status, trial.state) == ("refused", "pending")
    assert f"{typo!r} is missing, which the formula 'worst' names" in receipt.message
    assert f"did you mean {meant!r}?" in receipt.message


@pytest.mark.parametrize("schedule", ["async", "generational"])
def test_a_design_whose_known_formula_is_not_finite_is_never_simulated(client, schedule):
    algorithm = {"name": "nsga2", "schedule": schedule, "options": {"population": 60}}
    study = client.create_study(ROOT | {"algorithm": algorithm, "budget": 90})
    while candidates := study.ask(60):  # with more failures at once than would pause a study
        assert all(c.params["x"] >= 0 for c in candidates)
        study.tell([Result(c.id, {"f": c.params["x"]}) for c in candidates])
    failed = list(study.trials("failed"))
    assert study.finished
    assert len(failed) > 20
    for trial in failed:
        assert f"'root' is nan: sqrt(x), with x = {trial.params['x']}" in trial.error
        assert math.isnan(trial.params["root"])
        assert not trial.attempts


def test_a_formula_that_is_never_finite_pauses_the_study(client):
    study = client.create_study(ROOT | {"formulas": {"root": "sqrt(x - 2)"}})
    with pytest.raises(beeopt.StudyPausedError, match="the formula 'root' is nan"):
        study.ask()


def test_such_a_design_is_neither_baseline_nor_queued(client):
    with pytest.raises(beeopt.InvalidInputError, match="baseline: the formula 'root' is nan"):
        client.create_study(ROOT | {"baseline": {"x": -1}})
    assert not client.studies()
    study = client.create_study(ROOT)
    with pytest.raises(beeopt.InvalidInputError, match="the formula 'root' is nan"):
        study.add([{"params": {"x": -1}}])
    study.add([{"params": {"x": -1}, "values": {"f": 1}}])
    assert [trial.state for trial in study.trials()] == ["failed"]


def test_trials_can_be_added_as_they_were_read(client):
    source, target = client.create_study(TUBE), client.create_study(TUBE | {"name": "copy"})
    source.optimize(loads)
    stale = {"wall": -1, "area": "heavy"}
    target.add({"params": t.params | stale, "values": t.values} for t in source.trials())
    check_tube(list(target.trials()))
    assert target.status().added == 12  # the baseline too, which then needs no simulation


def test_an_added_design_that_breaks_a_rule_is_refused(client):
    study = client.create_study(TUBE)
    designs = [{"params": {"ro": 9, "ri": ri}, "values": {"pull": 1, "side": 1}} for ri in (2, 9)]
    with pytest.raises(beeopt.InvalidInputError, match=r"trials\[1\].*the rule 'wall >= 1'"):
        study.add(designs)
    assert not study.status().added


@pytest.mark.parametrize("schedule", ["async", "generational"])
def test_the_baseline_is_trial_1_and_restarts_change_nothing(tmp_path, schedule):
    spec = TUBE | {"algorithm": TUBE["algorithm"] | {"schedule": schedule}}

    def step(client):
        study = client.create_study(spec)
        study.tell([Result(c.id, loads(c.params)) for c in study.ask(2)])
        return [(t.params, t.values) for t in study.trials()]

    for _ in range(8):
        with beeopt.open(tmp_path / "db") as client:
            restarted = step(client)
    with beeopt.open() as client:
        assert [t.state for t in client.create_study(spec).trials()] == ["queued"]
        assert restarted == [step(client) for _ in range(8)][-1]
        check_tube(list(client.study("tube").trials()))
    baseline = {"ro": 10, "ri": 6, "area": 64, "wall": 4}
    assert [id for id, (params, _) in enumerate(restarted, 1) if params == baseline] == [1]


def test_an_empty_baseline_is_the_middle(client):
    [first] = client.create_study(TUBE | {"baseline": {}}).trials()
    assert (first.params["ro"], first.params["ri"]) == (12.5, 7)


def test_no_study_is_left_without_its_baseline(tmp_path, monkeypatch):
    def full_disk(*_):
        raise sqlite3.OperationalError("database or disk is full")

    with beeopt.open(tmp_path / "db") as client:
        with monkeypatch.context() as patch:
            patch.setattr(catalog, "save_trials", full_disk)
            with pytest.raises((beeopt.StorageError, sqlite3.Error)):
                client.create_study(TUBE)
        assert not client.studies()
        assert client.create_study(TUBE).status().queued == 1


def test_a_restored_study_is_the_same_and_goes_on(tmp_path):
    with beeopt.open(tmp_path / "old") as client:
        study = client.create_study(TUBE)
        study.tell([Result(c.id, loads(c.params)) for c in study.ask(5)])
        before = list(study.trials())
        client.create_study(ROOT).ask(4)
    assert restore_studies(tmp_path / "old", tmp_path / "new") == ["tube", "root"]
    with beeopt.open(tmp_path / "new") as client:
        study = client.create_study(TUBE)
        assert list(study.trials()) == before
        study.optimize(loads)
        check_tube(list(study.trials()))


def test_a_spec_that_drops_what_the_study_knows_is_another_study(client):
    client.create_study(TUBE)
    with pytest.raises(beeopt.ConflictError, match="is gone"):
        client.create_study(TUBE | {"formulas": {}, "rules": [], "baseline": None})


def test_over_json_known_formulas_come_to_an_ask_that_names_its_spec(shared_server):
    study = call(shared_server, "CreateStudy", {"spec": TUBE}).json["study"]
    assert all(study["spec"][key] == TUBE[key] for key in ("formulas", "rules", "baseline"))
    ask = {"study": "tube", "requestId": "once"}
    [silent] = call(shared_server, "Ask", ask).json["candidates"]
    assert silent["params"] == {"ro": 10, "ri": 6}
    reply = call(shared_server, "Ask", ask | {"specVersion": study["specVersion"]})
    assert reply.json["candidates"][0]["params"] == {"ro": 10, "ri": 6, "wall": 4, "area": 64}
    assert "spec_version" in call(shared_server, "Ask", ask | {"specVersion": 2}).json["message"]
    broken = {"study": "tube", "trials": [{"params": {"ro": 5, "ri": 9}}]}
    assert "'wall >= 1'" in call(shared_server, "AddTrials", broken).json["message"]


def test_json_can_list_a_trial_whose_formula_is_not_finite(shared_server):
    with beeopt.connect(shared_server.address) as client:
        client.create_study(ROOT).add([{"params": {"x": -1}, "values": {"f": 1}}])
    [trial] = call(shared_server, "ListTrials", {"study": "root"}).json["trials"]
    assert (trial["params"], trial["values"]["root"]) == ({"x": -1}, "NaN")
