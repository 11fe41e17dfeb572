"""One study cannot stall another, and no reader stalls a writer. A stall here is a timeout."""

import contextlib
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import pytest

import beeopt
from tests.studies import PLANE, advance, finish, results, spec, statuses

pytestmark = pytest.mark.timeout(60)


def test_a_long_ask_holds_up_no_result_reader_or_other_study(client, puppet):
    study = client.create_study(puppet.spec())
    held = study.ask(3, lease_seconds=1000)
    with ThreadPoolExecutor(40) as crowd, puppet.stuck_in("ask", study.ask):
        waiting = [crowd.submit(study.ask) for _ in range(40)]
        assert statuses(study.tell(results(held[1::-1]))) == ["accepted"] * 2
        assert study.heartbeat(held) == [1, 2]
        assert study.status().completed == len(list(study.trials("completed"))) == 2
        assert study.archive().feasible
        assert len(finish(client.create_study(spec("other", budget=8)))) == 8
    assert sorted(ask.result()[0].id for ask in waiting) == list(range(5, 45))
    assert puppet.told() == [2, 1]


def test_a_long_ask_holds_up_no_pause_update_or_addition(client, puppet):
    study = client.create_study(puppet.spec())
    with puppet.stuck_in("ask", lambda: study.ask(2, timeout=0)) as asking:
        study.update(budget=9)
        [receipt] = study.add([{"params": {"x": 0, "y": 0}, "values": {"a": 1, "b": 1}}])
        study.pause()
    assert (receipt.id, asking.result()) == (1, [])
    study.resume()
    assert [candidate.id for candidate in finish(study)] == list(range(2, 11))


def test_an_ask_that_a_revision_overtakes_answers_under_the_new_spec(client, puppet):
    study = client.create_study(puppet.spec())
    advance(study, 1)
    with puppet.stuck_in("ask", lambda: study.ask(3)) as asking:
        study.invalidate([1, 2, 3, 4])
        study.revise(puppet.spec(variables=[PLANE[0] | {"low": 2, "high": 3}, PLANE[1]]))
    assert [(c.id, c.params["x"] >= 2) for c in asking.result()] == [
        (5, True),
        (6, True),
        (7, True),
    ]
    assert puppet.told() == []


def test_reading_the_algorithms_result_holds_up_no_ask(client, puppet):
    study = client.create_study(puppet.spec())
    advance(study, 1)
    with puppet.stuck_in("result", lambda: study.archive(source="algorithm")) as reading:
        assert len(advance(study, 2)) == 8
    assert {trial.id for trial in reading.result().trials} == {3, 4}


def test_an_open_read_transaction_holds_up_no_write(tmp_path):
    with beeopt.open(tmp_path / "s.db") as client:
        study = client.create_study(spec(budget=12))
        with contextlib.closing(sqlite3.connect(tmp_path / "s.db")) as reader:
            reader.execute("BEGIN")
            reader.execute("SELECT * FROM trials").fetchall()
            assert len(finish(study)) == 12
