"""Withdrawing, retrying and correcting results."""

import pytest

import beeopt
from beeopt import InvalidInputError, NotFoundError, Result, Site
from beeopt.storage.store import Store
from tests.studies import advance, finish, grid, results, spec, statuses, with_results

ROWS = [{"a": 1, "b": 9}, {"a": -5, "b": -5}, {"a": 8, "b": 1}]


def front(study):
    return sorted(trial.id for trial in study.archive().trials)


def test_a_withdrawn_result_leaves_the_front_and_stays_in_the_history(client):
    study = with_results(client, ROWS)
    assert statuses(study.invalidate([2, 2], "mesh was inverted")) == ["accepted", "duplicate"]
    trial = study.trial(2)
    assert (trial.state, trial.error, trial.values) == (
        "failed",
        "withdrawn: mesh was inverted",
        {},
    )
    assert [(c.kind, c.reason, c.values) for c in trial.history] == [
        ("withdrawn", "mesh was inverted", ROWS[1])
    ]
    assert front(study) == [1, 3]
    assert statuses(study.add([{"params": trial.params, "values": ROWS[1]}])) == ["duplicate"]
    assert front(study) == [1, 3]


def test_a_call_with_a_bad_id_withdraws_nothing():
    study = with_results(beeopt.open(), ROWS)
    study.ask()
    with pytest.raises(NotFoundError, match="no trial 9"):
        study.invalidate([2, 9])
    with pytest.raises(InvalidInputError, match="trial 4 is pending"):
        study.invalidate([2, 4])
    assert front(study) == [2]


@pytest.mark.parametrize("schedule", ["async", "generational"])
def test_a_withdrawn_design_is_no_crash_and_is_not_run_again(puppet, schedule):
    policy = {"pause_in_a_row": 2, "pause_without_success": 2}
    study = beeopt.open().create_study(
        puppet.spec("s", schedule, variables=grid(3), failures=policy)
    )
    first = advance(study, 1)
    study.invalidate(first)
    assert len(finish(study, 1)) == 9 - len(first)
    assert not {abs(id) for id in puppet.told()} & {candidate.id for candidate in first}


def test_a_retried_trial_counts_once_and_its_old_attempts_never_again(client):
    study = client.create_study(spec(budget=2))
    old = finish(study)[0]
    assert statuses(study.retry([1, 1])) == ["accepted", "duplicate"]
    late = Result(1, {"a": -9, "b": -9}, attempt=old.attempt)
    assert statuses(study.tell([late, Result(1, late.values)])) == ["stale"] * 2
    [again] = study.ask(5)
    assert (again.id, again.params, again.attempt) == (1, old.params, 2)
    assert statuses(study.tell([late, *results([again]), late])) == ["stale", "accepted", "stale"]
    assert (study.finished, study.status().completed) == (True, 2)


def test_retrying_failures_ends_their_pause_and_gives_each_all_its_attempts():
    policy = {"pause_without_success": 2, "max_attempts": 2}
    study = beeopt.open().create_study(spec(failures=policy))
    for _ in range(2):
        study.tell(Result(c.id, error="no licence", transient=True) for c in study.ask(2))
    assert study.status().paused_itself
    study.retry(study.trials("failed"))
    study.tell(Result(c.id, error="no licence", transient=True) for c in study.ask(2))
    assert [candidate.id for candidate in advance(study, 1, 2)] == [1, 2]


def test_a_repeated_request_does_not_retry_the_new_result():
    client = beeopt.open()
    study = client.create_study(spec(budget=1))
    for _ in range(2):
        finish(study)
        assert statuses(client._service.retry_trials("s", [1], "once")) == ["accepted"]
    assert study.finished


def test_a_correction_replaces_a_result_where_a_tell_would_not(client):
    study, right = with_results(client, ROWS), Result(2, {"a": 5, "b": 5})
    assert statuses(study.tell(right)) == ["conflict"]
    told = study.correct([right, right, Result(1, {"a": 0}), Result(7, ROWS[0])], "wrong column")
    assert statuses(told) == ["accepted", "duplicate", "refused", "refused"]
    assert front(study) == [1, 2, 3]
    assert study.trial(2).history[0].values == ROWS[1]
    study.invalidate([3])
    reread = [Result(id, {"a": 2, "b": 2}) for id in (1, 2, 3)]
    assert statuses(study._reread(reread, "")) == ["accepted", "stale", "stale"]


def test_convergence_is_that_of_a_study_which_never_had_the_wrong_result():
    rows = [{"a": 40 - i, "b": (i * 7) % 11} for i in range(40)]
    clean = beeopt.open().create_study(spec())
    for i, values in enumerate(rows):
        clean.add([{"params": {"x": i / 40, "y": 0}, "values": values}])
    mended = with_results(beeopt.open(), [*rows[:3], {"a": -1e6, "b": -1e6}, *rows[4:]])
    mended.correct(Result(4, rows[3]))
    assert mended.convergence() == clean.convergence()


def test_each_attempt_keeps_its_own_site(client):
    study = client.create_study(spec())
    [first] = study.ask()
    study._started(first, Site("node1", "/runs/1", "abc"))
    study.release()
    study.ask()
    study.tell(Result(1, {"a": 1, "b": 1}, site=Site("node2", "x" * 5000)))
    sites = [attempt.site for attempt in study.trial(1).attempts]
    assert sites == [Site("node1", "/runs/1", "abc"), Site("node2")]


def test_an_archive_with_nothing_feasible_reads_each_trial_once(monkeypatch):
    study = beeopt.open().create_study(spec(constraints=[{"name": "g", "max": 0}]))
    held, read, outcomes = study.ask(50), [], Store.outcomes
    study.tell(Result(c.id, {"a": 0, "b": 0, "g": c.id}) for c in held[1:])
    assert front(study) == [2]
    monkeypatch.setattr(Store, "outcomes", lambda *given: read.append(outcomes(*given)) or read[-1])
    study.tell(Result(1, {"a": 0, "b": 0, "g": 1}))
    assert front(study) == [1]
    assert [row[0] for rows in read for row in rows] == [1]
