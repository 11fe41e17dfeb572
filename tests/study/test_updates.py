"""Pausing, more budget, and another algorithm."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import beeopt
from tests.studies import advance, finish, results, spec, statuses


def test_a_paused_study_takes_results_and_asks_wait_for_its_resumption(client):
    study = client.create_study(spec())
    held = study.ask()
    study.pause()
    assert statuses(study.tell(results(held))) == ["accepted"]
    with ThreadPoolExecutor(1) as thread:
        waiting = thread.submit(study.ask)
        assert study.ask(timeout=0.05) == []
        assert (study.status().state, study.finished, waiting.done()) == ("paused", False, False)
        study.resume()
    assert [c.id for c in waiting.result()] == [2]


@pytest.mark.parametrize("schedule", ["async", "generational"])
def test_the_budget_can_fall_rise_and_go(client, schedule):
    study = client.create_study(spec(schedule=schedule, budget=50))
    advance(study, 1, 2)
    study.update(budget=3)
    assert len(finish(study)) == 1
    assert study.update(budget=10).state == "running"
    assert len(finish(study)) == 7
    assert study.update(budget=None).spec.budget is None
    assert study.ask()


def test_another_algorithm_starts_from_all_trials_and_hears_of_pending_ones(client, puppet):
    study = client.create_study(spec())
    advance(study, 1)
    held = study.ask(2)
    study.tell(beeopt.Result(6, error="no"))
    study.update(algorithm=puppet.spec()["algorithm"])
    study.ask()
    assert puppet.told() == [1, 2, 3, 4, -6]
    study.tell(results(held[:1]))
    study.ask()
    assert puppet.told() == [1, 2, 3, 4, -6, 5]


def test_a_refused_update_changes_nothing(client):
    study = client.create_study(spec(budget=5))
    before = study.status()
    with pytest.raises(beeopt.InvalidInputError, match="did you mean 'sobol'"):
        study.update(budget=9, algorithm="sobel")
    assert study.status() == before


def test_an_algorithm_with_no_name_is_the_studys_own(client):
    study = client.create_study(spec())
    algorithm = study.update(algorithm={"options": {"population": 20}}).spec.algorithm
    assert (algorithm.name, algorithm.options["population"]) == ("nsga2", 20)


def test_attaching_with_more_budget_says_that_it_was_not_applied(client, caplog):
    client.create_study(spec(budget=10))
    client.create_study(spec(budget=5))
    assert "update(" not in caplog.text
    assert client.create_study(spec(budget=30)).spec.budget == 10
    assert "update(budget=30)" in caplog.text
