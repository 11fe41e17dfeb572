"""A simulation that outlives its lease, while the study changes."""

import pytest

import beeopt
from beeopt import Result
from tests.studies import PLANE, finish, results, spec, statuses

GOOD = {"a": -1, "b": -1}
NEEDS_C = {"constraints": [{"name": "c", "max": 1}]}


@pytest.fixture
def local():
    with beeopt.open() as client:
        yield client


def overtaken(study, clock):
    """Trial 1 is now with its second worker."""
    study.ask(lease_seconds=5)
    clock.now += 6
    [again] = study.ask(lease_seconds=5)
    assert (again.id, again.attempt) == (1, 2)


def test_a_late_result_is_kept_though_the_budget_was_lowered_past_it(local, clock):
    study = local.create_study(spec(budget=3))
    first, late = study.ask(2, lease_seconds=5)
    study.tell(results([first]))
    study.update(budget=1)
    clock.now += 6
    assert (study.ask(), study.finished) == ([], True)
    assert statuses(study.tell(Result(late.id, GOOD))) == ["accepted"]
    assert (study.status().spent, study.finished, study.ask()) == (2, True, [])
    assert [trial.id for trial in study.archive().trials] == [late.id]
    study.update(budget=3)
    assert len(finish(study)) == 1


@pytest.mark.parametrize("revised", [False, True])
def test_late_values_that_a_formula_fails_are_kept_for_when_it_is_mended(local, clock, revised):
    faulty = {"formulas": {"root": "sqrt(a)"}}
    study = local.create_study(spec(**faulty))
    overtaken(study, clock)
    if revised:
        study.revise(spec(**faulty, variables=[PLANE[0] | {"low": 0.999}, PLANE[1]]))
    assert statuses(study.tell(Result(1, GOOD, attempt=1))) == ["accepted"]
    study.revise(spec(formulas={"root": "sqrt(abs(a))"}))
    assert study.archive().trials[0].values == GOOD | {"root": 1}


def test_a_late_result_without_a_new_output_gives_way_to_the_attempt_that_will_have_it(
    local, clock
):
    study = local.create_study(spec())
    study.ask(lease_seconds=5)
    study.revise(spec(**NEEDS_C))
    clock.now += 6
    study.ask()
    told = [Result(1, GOOD, attempt=1), Result(1, GOOD | {"c": 0}, attempt=2)]
    assert statuses(study.tell(told)) == ["stale", "accepted"]
    assert study.trial(1).feasible


def test_a_late_result_without_a_new_output_is_kept_if_no_other_is_coming(local, clock):
    study = local.create_study(spec())
    study.ask(lease_seconds=5)
    study.revise(spec(**NEEDS_C))
    clock.now += 6
    study.release(study.ask())
    assert statuses(study.tell(Result(1, GOOD, attempt=1))) == ["accepted"]
    assert (study.trial(1).values, study.trial(1).excluded) == (GOOD, "it lacks the output 'c'")


def test_importing_its_failure_does_not_shut_out_the_late_result_of_a_lost_trial(local, clock):
    study = local.create_study(spec(budget=1, failures={"max_attempts": 1}))
    [lost] = study.ask(lease_seconds=5)
    clock.now += 6
    assert study.ask() == []
    row = {"params": lost.params, "error": study.trial(1).error}
    assert statuses(study.add([row])) == ["duplicate"]
    assert statuses(study.tell(Result(1, GOOD))) == ["accepted"]
