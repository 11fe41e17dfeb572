import dataclasses

import pytest

import beeopt
from tests.faults.audit import violations
from tests.faults.torture import torture
from tests.faults.worker import KINDS
from tests.studies import finish


def test_a_short_torture(tmp_path):
    faults, counts = torture(tmp_path, kills=5, workers=16, seed=1)
    assert faults == []
    assert counts["acknowledged"] > 20
    assert counts["studies"] >= len(KINDS)


@pytest.mark.parametrize(
    ("harm", "complaint"),
    [
        (lambda status, trials, archive: trials[3].values.update(b=7), "acknowledged"),
        (lambda status, trials, archive: trials.pop(3), "missing"),
        (lambda status, trials, archive: trials[3].params.update(trials[4].params), "two trials"),
        (lambda status, trials, archive: trials[3].attempts.extend(trials[4].attempts), "twice"),
        (lambda s, trials, a: trials.append(dataclasses.replace(trials[0], id=21)), "budget"),
        (lambda status, trials, archive: setattr(status, "failed", 1), "counts"),
        (lambda status, trials, archive: archive.trials.pop(), "archive"),
    ],
)
def test_the_audit_finds_each_kind_of_harm(harm, complaint):
    study = beeopt.open().create_study(KINDS[0] | {"budget": 20})
    finish(study)
    read = study.status(), list(study.trials()), study.archive()
    notes = [(trial.id, trial.params, trial.values) for trial in study.trials()]
    assert list(violations(*read, notes)) == []
    harm(*read)
    assert any(complaint in fault for fault in violations(*read, notes))
