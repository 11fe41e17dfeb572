"""A database that a release wrote and never closed."""

import dataclasses
import shutil
import signal

import pytest

import beeopt
from tests.storage.files import sql
from tests.studies import finish, results, statuses


@pytest.fixture(scope="module")
def crashed(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("crashed")
    return folder, release.run("crashing", folder / "studies.db", exit_code=-signal.SIGKILL)


@pytest.fixture
def left(crashed, tmp_path):
    """A copy of the files as the crash left them, and what was acknowledged before it."""
    folder, acknowledged = crashed
    return shutil.copytree(folder, tmp_path / "left") / "studies.db", acknowledged


def assert_whole(study, acknowledged):
    for trial, then in zip(study.trials(), acknowledged["trials"], strict=True):
        now = dataclasses.asdict(trial)
        attempts = zip(now["attempts"], then["attempts"], strict=True)
        now["attempts"] = [{key: new[key] for key in old} for new, old in attempts]
        assert {key: now[key] for key in then} == then
    assert [trial.id for trial in study.archive().trials] == acknowledged["front"]


def test_results_are_still_in_the_log(left, tmp_path):
    path, acknowledged = left
    without_log = shutil.copy(path, tmp_path / "alone.db")
    [(count,)] = sql(without_log, "SELECT count(*) FROM trials")
    assert 0 < count < sum(len(study["trials"]) for study in acknowledged.values())


def test_a_reader_sees_all_of_it(left):
    path, acknowledged = left
    with beeopt.open(path, read_only=True) as client:
        for name, expected in acknowledged.items():
            assert_whole(client.study(name), expected)


def test_it_opens_whole_and_runs_to_its_end(left):
    path, acknowledged = left
    with beeopt.open(path) as client:
        for name, expected in acknowledged.items():
            study = client.study(name)
            assert_whole(study, expected)
            late, *abandoned = study.trials("pending")
            assert abandoned
            assert statuses(study.tell(results([late]))) == ["accepted"]
            study.worker = "second"
            study.release()
            assert {trial.id for trial in abandoned} <= {c.id for c in finish(study)}
            status = study.status()
            assert (status.completed, status.failed, status.pending) == (35, 1, 0)
