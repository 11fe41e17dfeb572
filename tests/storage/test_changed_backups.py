"""Backups of the study that has changed in every way, from the fixture of format 2."""

import pytest

import beeopt
from beeopt.storage.transfer import back_up_study
from beeopt.study.restoring import restore_studies
from tests.storage.files import sql, unpacked


@pytest.fixture
def backup(tmp_path):
    back_up_study(unpacked(2, tmp_path / "all.db"), "changed", tmp_path / "one.db")
    return tmp_path / "one.db"


def test_a_moved_study_keeps_its_past_and_takes_back_what_a_revision_excluded(backup, tmp_path):
    restore_studies(backup, tmp_path / "new.db")
    [(first,)] = sql(backup, "SELECT spec FROM specs WHERE key & 255 = 1")
    with beeopt.open(tmp_path / "all.db") as home, beeopt.open(tmp_path / "new.db") as away:
        original = home.study("changed")
        moved = away.create_study(beeopt.StudySpec.model_validate_json(first))
        assert moved.status() == original.status()
        assert list(moved.trials()) == list(original.trials())
        assert any("outside" in trial.excluded for trial in moved.trials())
        spec = moved.spec.model_dump(mode="json")
        spec["variables"][0]["high"] = 1
        assert moved.revise(spec) == original.revise(spec)
        assert not any("outside" in trial.excluded for trial in moved.trials())
        assert moved.archive() == original.archive()
        assert moved.ask(8) == original.ask(8)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("DELETE FROM specs WHERE key & 255 = 1", "earlier specs"),
        ("UPDATE specs SET until = 1 << 32", "earlier specs"),
        ("UPDATE specs SET key = key + 8", "earlier specs"),
        ("UPDATE specs SET spec = '{}'", "cannot be restored"),
        ("UPDATE tallies SET origin = revision + 1", "revision is out of range"),
        ("UPDATE tallies SET baseline = 999", "baseline"),
        ("UPDATE tallies SET outside = -1", "counts and its trials disagree"),
        ("UPDATE tallies SET shelved = 0", "counts and its trials disagree"),
        ("UPDATE tallies SET waiting = 0", "counts and its trials disagree"),
        ("UPDATE trials SET surplus = NULL", "design is not a number"),
        ("UPDATE trials SET surplus = json_remove(surplus, '$.params.web')", "is malformed"),
        ("UPDATE trials SET surplus = '{\"needed\": 3}' WHERE surplus IS NULL", "is damaged"),
        ("UPDATE trials SET history = json_remove(history, '$[0].told')", "is damaged"),
        ("UPDATE trials SET history = json_set(history, '$[0].kind', 'lost')", "is damaged"),
        ("UPDATE trials SET site = '[1, 2, 3]' WHERE site NOT NULL", "is malformed"),
    ],
)
def test_damage_to_its_past_is_refused(backup, tmp_path, damage, message):
    sql(backup, damage)
    with pytest.raises(beeopt.BeeoptError, match=message):
        restore_studies(backup, tmp_path / "new.db")
    assert not (tmp_path / "new.db").exists()
