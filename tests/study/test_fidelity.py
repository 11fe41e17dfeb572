"""A study with levels: its budget by cost, and every change to it."""

import random
from fractions import Fraction

import pytest

import beeopt
from beeopt import Result
from beeopt.storage.transfer import back_up
from beeopt.study.restoring import restore_studies
from tests.studies import PLANE, advance, designs, finish, grid, results, spec, statuses

pytestmark = pytest.mark.usefixtures("puppet")

MESH = {"name": "mesh", "values": [4, 1], "costs": [0.1, 1]}
GOOD = {"a": -1, "b": -1}  # better than any simulation


def levelled(*levels, schedule="async", patient=False, **changes):
    """With an algorithm that asks for these levels in turn."""
    options = {"levels": list(levels), "patient": patient}
    algorithm = {"name": "ladder", "schedule": schedule, "options": options}
    return spec(**{"fidelity": MESH} | changes) | {"algorithm": algorithm}


def at(mesh, x=0.5, **result):
    return {"params": {"x": x, "y": 0.5, "mesh": mesh}} | result


def meshes(trials):
    return [trial.params.get("mesh") for trial in trials]


def front(study):
    return [trial.id for trial in study.archive().trials]


@pytest.fixture
def local():
    with beeopt.open() as client:
        yield client


def test_a_coarse_run_uses_its_share_and_is_never_a_result(client):
    study = client.create_study(levelled(0, 0, 1, budget=3, formulas={"cells": "8 / mesh"}))
    asked = study.ask(3)
    assert [list(c.params.items())[2:] for c in asked[1:]] == [
        [("mesh", 4), ("cells", 2.0)],
        [("mesh", 1), ("cells", 8.0)],
    ]
    assert type(asked[0].params["mesh"]) is int
    assert [trial.coarse for trial in study.trials()] == [True, True, False]
    told = [Result(1, GOOD), Result(2, error="too coarse"), *results(asked[2:])]
    assert statuses(study.tell(told) + study.tell(told)) == ["accepted"] * 3 + ["duplicate"] * 3
    first = study.trial(1)
    assert (first.state, first.feasible, first.excluded) == ("completed", False, "coarse: mesh = 4")
    assert (front(study), study.status().spent) == ([3], 1.2)
    finish(study, 1)
    assert (study.status().spent, study.status().completed) == (2.4, 5)
    assert study.status().reason == "the budget of 3 runs of the last level is used"


def test_levels_may_be_words_that_formulas_test(client):
    fidelity = {"name": "model", "values": ["2d", "3d"], "costs": [1, 4]}
    formulas = {"depth": "1 if model == '2d' else 9"}
    study = client.create_study(levelled(0, 1, fidelity=fidelity, formulas=formulas))
    assert [row[2:] for row in designs(study.ask(2))] == [("2d", 1), ("3d", 9)]


@pytest.mark.parametrize(("costs", "runs"), [([0.1, 1], 10), ([1, 3], 3), ([0.07, 0.49], 7)])
def test_shares_that_add_up_to_one_run_leave_the_rest_whole(local, costs, runs):
    study = local.create_study(levelled(*[0] * runs, 1, budget=2, fidelity=MESH | {"costs": costs}))
    assert meshes(finish(study, 1)) == [4] * runs + [1]
    assert study.status().spent == 2


def test_other_algorithms_use_the_last_level_and_hear_of_no_other(local, puppet):
    study = local.create_study(puppet.spec(fidelity=MESH, budget=4, baseline={"x": 0.25}))
    study.add([at(4, values=GOOD), at(4, 0.75)])
    assert meshes(finish(study, 1)) == [1, 4, 1, 1]
    assert (puppet.told(), study.status().spent) == ([1, 4], 3.1)


def test_a_design_runs_once_at_each_level_and_imports_are_free(client):
    study = client.create_study(spec(fidelity=MESH))
    unstated = {"params": {"x": 0.5, "y": 0.5}, "values": {"a": 1, "b": 1}}
    receipts = study.add([at(4.0, values=GOOD), unstated, at(4), at(1)])
    assert [receipt.id for receipt in receipts] == [1, 2, 1, 2]
    assert (meshes(study.trials()), front(study), study.status().spent) == ([4, 1], [2], 0)


def test_a_queued_coarse_run_does_not_crowd_out_a_confirmation(local):
    study = local.create_study(levelled(0, budget=2))
    study.add([at(4, 0.1), at(4, 0.2), at(1, 0.1), at(1, 0.2)])
    assert [c.id for c in finish(study, 1)] == [3, 4]
    study.update(budget=3)
    assert [c.id for c in finish(study, 1)] == [1, 2]


def test_a_budget_lowered_below_a_coarse_generation_keeps_one_real_run(local):
    study = local.create_study(levelled(0, schedule="generational", patient=True, budget=9))
    advance(study, 1, count=2)
    study.add([at(4, i / 20) for i in range(20)])
    study.update(budget=2)
    assert meshes(finish(study)) == [4] * 8 + [1]
    assert study.status().spent == 2


def test_an_algorithm_may_wait_for_results(local):
    study = local.create_study(levelled(0, patient=True))
    first = study.ask(2)
    assert study.ask(timeout=0) == []
    study.tell(results(first))
    assert meshes(study.ask(2)) == [4, 4]


def test_an_algorithm_that_waits_for_nothing_hangs_no_study(local):
    study = local.create_study(levelled(0, budget=2))
    study.add([at(4, 0.9)])
    study.revise(levelled(0, budget=2, rules=["x < 0.8"]))  # it stays queued
    study.update(algorithm={"options": {"idle": True}})
    assert meshes(finish(study)) == [1, 1]


@pytest.mark.parametrize(("rules", "size"), [([], 9), (["x + y <= 2"], 6)])
@pytest.mark.parametrize("levels", [(0,), (0, 1)])
def test_a_finite_space_is_exhausted_by_its_last_level(local, levels, rules, size):
    study = local.create_study(levelled(*levels, variables=grid(3), rules=rules))
    tried = designs(finish(study))
    assert len(tried) == len(set(tried))
    assert sum(mesh == 1 for *_, mesh in tried) == size
    assert f"all {size} designs have been tried at the last level" in study.status().reason


@pytest.mark.parametrize(("crashing", "state"), [(4, "finished"), (1, "paused")])
def test_only_the_last_level_decides_on_a_pause(local, crashing, state):
    failures = {"pause_without_success": 3, "pause_in_a_row": 4}
    study = local.create_study(levelled(0, 0, 0, 0, 0, 1, budget=9, failures=failures))
    while study.status().state == "running":
        [c] = study.ask()
        study.tell(Result(c.id, error="crash") if meshes([c]) == [crashing] else Result(c.id, GOOD))
    assert study.status().state == state
    assert state == "finished" or "3 failures with no success" in study.status().reason


def test_coarse_results_are_no_lack_of_progress(local):
    study = local.create_study(spec(fidelity=MESH))
    study.add([at(4, 1, values=GOOD)])
    assert study.convergence().summary == "no trial has completed at the last level yet"
    for i in range(30):
        study.add([at(1, i / 99, values={"a": -i, "b": -i})])
    study.add([at(4, i / 99, values=GOOD) for i in range(90)])
    assert study.convergence().improving
    assert "last 10 of 30 results at the last level" in study.convergence().summary


def test_a_restart_changes_no_design_and_no_level(local, tmp_path):
    declared = levelled(0, 1, 0, budget=6)
    with beeopt.open(tmp_path / "s.db") as client:
        study = client.create_study(declared)
        handed = advance(study, 2, 3)
        back_up(tmp_path / "s.db", tmp_path / "crashed.db")  # with a log to replay
    expected = designs(finish(local.create_study(declared), 3))
    for file in ("s.db", "crashed.db"):
        with beeopt.open(tmp_path / file) as client:
            assert designs(handed + finish(client.study("s"), 3)) == expected


def test_a_changed_coarse_trial_stays_coarse_and_counts_once(local):
    study = local.create_study(levelled(*[0] * 12, 1, budget=3))
    finish(study, 1)
    study.invalidate(1, "bad mesh")
    study.correct(Result(2, GOOD))
    assert (study.trial(1).withdrawn, study.trial(2).coarse, front(study)) == (True, True, [13])
    assert study.status().spent == 2.2
    study.retry(range(1, 13))
    assert [c.id for c in finish(study)] == list(range(1, 13))
    assert (study.status().spent, front(study)) == (2.2, [13])


def test_a_revision_works_out_front_and_cost_again_and_loses_nothing(client):
    def revised(fidelity):
        phrases = study.revise(spec(fidelity=fidelity, baseline={"x": 0.25}))
        return "; ".join(phrases), front(study), study.status().spent

    study = client.create_study(spec(baseline={"x": 0.25}))
    advance(study, 1, 1)
    assert revised(MESH)[1:] == ([1], 1)
    study.add([at(4)])
    study.tell(Result(study.ask()[0].id, GOOD))
    before = [(t.params, t.values, t.excluded) for t in study.trials()]
    assert revised(MESH | {"costs": [1, 2]})[1:] == ([1], 1.5)
    assert revised(MESH | {"name": "size"})[1:] == ([1], 1.1)
    assert study.trial(2).excluded == "coarse: size = 4"
    for without_4 in (MESH | {"values": [3, 1]}, None):
        assert revised(without_4)[1:] == ([1], 1.1)
        assert study.trial(2).excluded == "mesh = 4 is not a level of the study"
        assert statuses(study.retry(2)) == ["refused"]
    said, *rest = revised({"name": "mesh", "values": [4, 1, 0.5], "costs": [1, 10, 50]})
    assert rest == [[], 0.22]
    assert "1 trial below the last level" in said
    assert "the baseline is queued, as trial 3" in said
    assert study.trial(3).params == {"x": 0.25, "y": 0.5, "mesh": 0.5}
    assert revised(MESH)[1:] == ([1], 1.1)
    assert [(t.params, t.values, t.excluded) for t in study.trials()][:2] == before
    assert study.status().baseline == 1


def test_a_variable_that_was_a_dial_by_hand_becomes_the_fidelity(local):
    by_hand = spec(variables=[*PLANE, {"name": "mesh", "type": "choice", "values": [1, 4]}])
    study = local.create_study(by_hand)
    study.add([at(4, values=GOOD), at(1, values={"a": 0, "b": 0})])
    study.revise(spec(fidelity=MESH))
    assert front(study) == [2]
    with pytest.raises(beeopt.InvalidInputError, match="'mesh' was a variable"):
        study.revise(spec())
    study.revise(by_hand)
    assert front(study) == [1]


COSTS = [{4: 1, 2: 7, 1: 21}, {4: 2, 2: 3, 1: 10}, {2: 1, 1: 3}, {4: 1, 1: 4, 0.5: 9}]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("schedule", ["async", "generational"])
def test_no_turn_of_events_spends_past_the_budget_or_hangs(tmp_path, clock, schedule, seed):
    rng, shares = random.Random(seed), {}
    budget, costs, most = 6, COSTS[0], 1.0

    def declared():
        shares.update({mesh: Fraction(cost, max(costs.values())) for mesh, cost in costs.items()})
        fidelity = {"name": "mesh", "values": list(costs), "costs": list(costs.values())}
        variables = [PLANE[0] | {"high": most}, PLANE[1]]
        changes = {"fidelity": fidelity, "budget": budget, "variables": variables}
        return levelled(0, 0, 1, 0, len(costs) - 1, schedule=schedule, **changes)

    def cost(*states):
        return sum(shares[t.params["mesh"]] for t in study.trials() if t.state in states)

    with beeopt.open(tmp_path / "live.db") as client:
        study, held = client.create_study(declared()), []
        for _ in range(50):
            settled = [t.id for t in study.trials() if t.state in ("completed", "failed")]
            match rng.choice([*["ask"] * 4, *["tell"] * 4, "lose", "amend", "budget", "revise"]):
                case "ask":
                    asked = study.ask(rng.choice([1, 3, 20]), timeout=0, lease_seconds=5)
                    assert not asked or cost("completed", "failed", "pending") <= budget
                    held += asked
                case "tell":
                    for c in held[::2]:
                        crash = Result(c.id, error="crash", transient=rng.random() < 0.5)
                        study.tell(rng.choice([crash, *results([c, c])]))
                    del held[::2]
                case "lose":
                    clock.now += 6
                case "amend" if settled:
                    rng.choice([study.retry, study.invalidate])(rng.choice(settled))
                case "budget":
                    study.update(budget=(budget := rng.randint(2, 14)))
                case "revise":
                    costs, most = rng.choice(COSTS), rng.choice([0.7, 1.0])
                    study.revise(declared())
            assert study.status().spent == float(cost("completed", "failed"))
        back_up(tmp_path / "live.db", tmp_path / "copy.db")
        study.release()
        finish(study)
        assert budget - cost("completed", "failed") < 1
        assert set(meshes(study.archive().trials)) <= {list(costs)[-1]}
    assert restore_studies(tmp_path / "copy.db", tmp_path / "restored.db") == ["s"]
