"""No revision, export or import lets a coarse run pass for a result, or a result for none."""

import pytest

import beeopt
from beeopt import Result
from beeopt.service import ArchiveQuery
from beeopt.study.paging import to_token
from beeopt.tables.adding import add_entries
from beeopt.tables.reading import read_trials
from beeopt.tables.writing import write_csv
from tests.studies import PLANE, spec

BY_HAND = {"variables": [*PLANE, {"name": "size", "type": "choice", "values": [1, 4]}]}


def levels(*values, name="mesh"):
    return {"fidelity": {"name": name, "values": values, "costs": [1, 2, 3][: len(values)]}}


@pytest.fixture
def local():
    with beeopt.open() as client:
        yield client


def with_both_levels(client, **changes):
    """Trial 1 is coarse, and looks better than trial 2."""
    study = client.create_study(spec(**levels(4, 1), **changes))
    for mesh, value in ((4, 1), (1, 2)):
        params = {"x": 0.9, "y": 0.5, "mesh": mesh}
        study.add([{"params": params, "values": {"a": value, "b": value}}])
    return study


def exported(study, target, path):
    with path.open("w", newline="") as file:
        write_csv(file, study.status(), list(study.trials()))
    reading = read_trials(path, target.spec)
    assert reading.faults + add_entries(target, reading.entries).faults == []
    return list(target.trials())


@pytest.mark.parametrize("limit", [9, 0])
@pytest.mark.parametrize(
    "revisions",
    [
        [{}, levels(3, 0.5)],
        [{}, levels("2d", "3d", name="model")],
        [{}, levels(8, 4), {}],
        [levels(4, 1, 0.5), {}, levels(4, 1)],
        [levels(4, 1, name="size"), BY_HAND, levels(4, 1, name="size")],
    ],
)
def test_earlier_revisions_read_as_they_did_whatever_becomes_of_the_levels(local, revisions, limit):
    limited = {"constraints": [{"name": "b", "max": limit}]}
    study = with_both_levels(local, **limited)
    archives = [study.archive()]
    for changes in revisions:
        study.revise(spec(**limited, **changes))
        archives.append(study.archive())
        for archive in archives:
            token = to_token(archive.revision, 0, "", 0, {})
            assert study._service.get_archive("s", ArchiveQuery(), 0, token).content == archive
    assert [(t.id, t.feasible) for t in archives[0].trials] == [(2, limit == 9)]


def test_a_result_is_not_taken_for_a_run_at_what_was_a_coarse_level(local):
    study = with_both_levels(local)
    study.revise(spec())
    study.revise(spec(**levels(8, 4)))
    assert [(t.params["mesh"], t.feasible) for t in study.trials()] == [(4, True), (1, False)]


def test_a_variable_cannot_take_the_place_of_a_fidelity_that_has_coarse_trials(local):
    study = with_both_levels(local)
    study.revise(spec(**levels(4, 1), **BY_HAND, baseline={"size": 1}))
    with pytest.raises(beeopt.InvalidInputError, match="some trials were run at mesh = 4"):
        study.revise(spec(**levels(4, 1, name="size")))


@pytest.mark.parametrize("changes", [{}, levels(2, 1), levels(4, 1) | {"rules": ["x < 0.5"]}])
def test_a_study_without_levels_imports_no_coarse_run_whatever_else_excluded_it(
    local, tmp_path, changes
):
    study = with_both_levels(local)
    study.revise(spec(**changes))
    plain = local.create_study(spec("plain", allow_repeats=True))
    assert [t.values["a"] for t in exported(study, plain, tmp_path / "t.csv")] == [2]


def test_a_trial_that_waits_after_a_setback_is_not_exported_as_a_failure(local, tmp_path):
    study = local.create_study(spec())
    study.tell(Result(study.ask()[0].id, error="no licence", transient=True))
    assert [t.state for t in exported(study, study, tmp_path / "t.csv")] == ["queued"]
