import _thread
import itertools
import threading
import time

import pytest

import beeopt
from tests.studies import designs, simulate, spec

PATIENCE = 30  # seconds


def test_a_slow_trial_idles_no_other_worker(client):
    study, calls = client.create_study(spec(budget=13)), itertools.count()
    others, last = threading.Barrier(3, timeout=PATIENCE), threading.Event()

    def function(params):
        number = next(calls)
        if number == 0:
            assert last.wait(PATIENCE)
        else:
            others.wait()  # passed only while all three are at work
        if number == 12:
            last.set()
        return simulate(params)

    assert study.optimize(function, workers=4) == study.archive()
    assert (study.status().completed, next(calls)) == (13, 13)


def test_heartbeats_keep_a_trial_that_outlasts_its_lease(client):
    study, rival = client.create_study(spec(budget=1)), client.study("s")

    def function(params):
        assert rival.ask(timeout=1.3) == []
        return simulate(params)

    study.optimize(function, lease_seconds=1)
    assert [(t.state, len(t.attempts)) for t in study.trials()] == [("completed", 1)]


def test_it_runs_without_leases_too(client):
    study = client.create_study(spec(budget=3))
    study.optimize(simulate, lease_seconds=None)
    assert study.status().completed == 3


def test_an_exception_fails_its_trial_alone(client):
    study, calls = client.create_study(spec(budget=3)), itertools.count(-1)
    study.optimize(lambda params: {"a": 1 / next(calls), "b": 0})
    reasons = [t.error and t.error.splitlines()[0] for t in study.trials()]
    assert reasons == [None, "ZeroDivisionError: division by zero", None]


def test_a_function_that_always_fails_stops_the_run(client):
    study = client.create_study(spec(budget=1000))
    with pytest.raises(beeopt.StudyPausedError, match="KeyError: 'z'"):
        study.optimize(lambda params: params["z"])
    assert (study.status().failed, study.status().pending) == (20, 0)


def test_a_misspelt_name_stops_the_run_and_costs_no_budget(client):
    study = client.create_study(spec(budget=5))
    with pytest.raises(beeopt.InvalidInputError, match="is 'B' a misspelling"):
        study.optimize(lambda params: {"a": 1, "B": 2}, workers=2)
    assert {trial.state for trial in study.trials()} == {"queued"}
    study.optimize(simulate)
    assert study.status().completed == 5


def test_ctrl_c_keeps_what_is_done_and_gives_back_the_rest(client):
    study, calls, over = client.create_study(spec(budget=9)), itertools.count(), threading.Event()

    def function(params):
        if next(calls) == 2:
            time.sleep(0.05)
            _thread.interrupt_main()
            over.wait(PATIENCE)
        return simulate(params)

    with pytest.raises(KeyboardInterrupt):
        study.optimize(function)
    over.set()
    assert [trial.state for trial in study.trials()] == ["completed", "completed", "queued"]


def test_a_run_rides_out_a_killed_server(server):
    calls = itertools.count()

    def function(params):
        if next(calls) == 10:
            server.kill()
            server.start()
        return simulate(params)

    with beeopt.connect(server.address) as client:
        study = client.create_study(spec(budget=30))
        study.optimize(function, workers=3)
        assert len(set(designs(study.trials("completed")))) == next(calls) == 30


def test_the_first_exceptions_are_logged_with_their_place(client, caplog):
    def mistaken(params):
        return params["typo"]

    study = client.create_study(spec(budget=6))
    study.optimize(mistaken)
    *shown, last = (r.getMessage() for r in caplog.records if r.levelname == "WARNING")
    assert [text.partition("\n")[0] for text in shown] == [
        f"trial {id} failed: KeyError: 'typo'" for id in (1, 2, 3)
    ]
    assert "only counted" in last
    assert all("in mistaken" in t.error and "pools.py" not in t.error for t in study.trials())
