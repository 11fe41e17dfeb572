import threading
from functools import partial

import pytest

import beeopt
from beeopt.client.pace import Pace
from beeopt.client.pools import Pool, call_function, threads
from beeopt.client.workers import keep_busy
from tests.solvers import until
from tests.studies import simulate, spec


@pytest.fixture
def study():
    with beeopt.open() as client:
        yield client.create_study(spec(budget=8))


def test_stocked_trials_wait_and_are_given_back_when_there_is_enough(study, monkeypatch):
    monkeypatch.setattr(Pace, "reserve", lambda self, workers: 1)
    enough, both = threading.Event(), threading.Barrier(2)

    def function(params):
        until(lambda: (study.status().pending, study.status().waiting) == (4, 2))
        both.wait()
        enough.set()
        until(lambda: study.status().queued == 2)
        return simulate(params)

    with threads(2) as executor:
        pool = Pool(executor, partial(call_function, function), lambda: 2)
        keep_busy(study, pool, enough=enough.is_set)
    status = study.status()
    assert (status.completed, status.queued, status.pending, status.waiting) == (2, 2, 0, 0)


def test_no_start_is_reported_where_nothing_is_stocked(study, monkeypatch):
    reported = []
    monkeypatch.setattr(study, "_started", lambda *start: reported.append(start))
    study.optimize(simulate)
    assert (reported, study.status().completed) == ([], 8)


def test_a_pool_that_has_lost_its_workers_is_not_waited_for(study):
    lost, stopped = threading.Event(), threading.Event()

    def wait_for_a_worker(candidate):
        lost.set()
        stopped.wait()

    with threads(1) as executor:
        pool = Pool(executor, wait_for_a_worker, lambda: 0 if lost.is_set() else 1, stopped.set)
        keep_busy(study, pool, enough=lost.is_set)
    assert (study.status().queued, study.status().pending) == (1, 0)
