"""Trials are the truth; the algorithm's state is a cache."""

import contextlib
import sqlite3

import pytest

import beeopt
from beeopt.study.writing import StudyWriter
from tests.studies import advance, designs, finish

LAST = "key = (SELECT max(key) FROM log WHERE key >> 32 = :n AND kind = '{}')"
RESULTS, ROUND = LAST.format("results"), LAST.format("round")
DAMAGE = {
    "cut checkpoint": "UPDATE checkpoints SET data = substr(data, 1, 40) WHERE study = :n",
    "text checkpoint": "UPDATE checkpoints SET data = CAST(x'ff00fe' AS TEXT) WHERE study = :n",
    "lost checkpoint": "DELETE FROM checkpoints WHERE study = :n",
    "lost results": f"DELETE FROM log WHERE {RESULTS}",
    "wrong results": f"UPDATE log SET data = '[1]' WHERE {RESULTS}",
    "misplaced results": f"UPDATE log SET data = (SELECT data FROM log WHERE key = (1 << 32) + 2) "
    f"WHERE {RESULTS}",
    "relabelled results": f"UPDATE log SET kind = 'round' WHERE {RESULTS}",
    "lost round": f"DELETE FROM log WHERE {ROUND}",
    "garbled round": f"UPDATE log SET data = x'00ff' WHERE {ROUND}",
    "lost log": "DELETE FROM log WHERE key >> 32 = :n",
}


@pytest.fixture(autouse=True)
def _no_checkpoint_on_closing(monkeypatch):
    """So that closing leaves what a crash would."""
    monkeypatch.setattr(StudyWriter, "unload", lambda self: None)


def test_damage_or_an_upgrade_rebuilds_from_all_trials_and_says_so(restartable, puppet):
    upgrades = {"new-version": "has version 1, not 2", "new-formula": "replay differs"}
    names, strings = ["sound", *DAMAGE, *upgrades], {}
    for name in names:
        (puppet.folder / name).mkdir()
        strings[name] = type(puppet)(puppet.folder / name)
        advance(restartable.client.create_study(strings[name].spec(name, budget=16)), 3)

    def harm():
        with contextlib.closing(sqlite3.connect(restartable.db)) as db, db:
            for name, statement in DAMAGE.items():
                assert db.execute(statement, {"n": names.index(name) + 1}).rowcount, name
        for name in upgrades:
            strings[name].pull(name)

    client = restartable.restart(harm)
    for name in names:
        study = client.study(name)
        finish(study)
        assert strings[name].told() == list(range(1, 13)), name
        assert len(set(designs(study.trials("completed")))) == 16
        said = [line for line in restartable.log().splitlines() if f"{name!r}: the alg" in line]
        assert len(said) == (name != "sound"), name
        assert all("rebuilt" in line and upgrades.get(name, "") in line for line in said)


def test_an_algorithm_that_raises_pauses_its_study_and_loses_nothing(client, puppet):
    study = client.create_study(puppet.spec(budget=8))
    advance(study, 1)
    puppet.pull("raise")
    with pytest.raises(beeopt.StudyPausedError, match=r"'puppet' raised ZeroDivision.*strings cut"):
        study.ask()
    puppet.let_go("raise")
    study.resume()
    assert [c.id for c in finish(study)] == [5, 6, 7, 8]
    assert puppet.told() == [1, 2, 3, 4]


def test_a_start_without_the_plug_in_costs_no_state(tmp_path, puppet):
    with beeopt.open(tmp_path / "s.db") as client:
        advance(client.create_study(puppet.spec()), 2)
        expected = advance(client.create_study(puppet.spec("twin")), 3)[8:]
    puppet.pull("uninstalled")
    with beeopt.open(tmp_path / "s.db") as client:
        study = client.study("s")
        with pytest.raises(beeopt.StudyPausedError, match="not installed"):
            study.ask(4)
        puppet.let_go("uninstalled")
        study.resume()
        assert study.ask(4) == expected
