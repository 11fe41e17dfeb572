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
    assert counts["withdrawn"] + counts["retried"] + counts["corrected"] + counts["revisions"] > 0
    assert counts["studies"] >= len(KINDS)


@pytest.mark.parametrize(
    ("harm", "complaint"),
    [
        (lambda status, trials, archive: trials[3].values.update(b=7), "acknowledged"),
        (lambda status, trials, archive: trials.pop(3), "missing"),
        (lambda status, trials, archive: trials[3].params.update(trials[4].params), "two trials"),
        (lambda status, trials, archive: trials[3].attempts.extend(trials[4].attempts), "twice"),
        (lambda s, trials, a: trials.append(dataclasses.replace(trials[0], id=21)), "budget"),
        (lambda status, trials, archive: setattr(status, "spent", 7), "budget"),
        (lambda status, trials, archive: setattr(status, "failed", 77), "counts"),
        (lambda status, trials, archive: archive.trials.pop(), "archive"),
        (lambda status, trials, archive: trials[0].history.clear(), "acknowledged"),
        (lambda status, trials, archive: trials[1].history.clear(), "retried 0 times"),
        (lambda s, trials, a: trials[1].history.extend(trials[1].history), "retried 2 times"),
        (lambda status, trials, archive: setattr(trials[3], "excluded", "why"), "excluded"),
    ],
)
def test_the_audit_finds_each_kind_of_harm(harm, complaint):
    study = beeopt.open().create_study(KINDS["async"].spec("async") | {"budget": 20})
    finish(study)
    notes = [(trial.id, trial.params, trial.values) for trial in study.trials()]
    study.invalidate(1)
    study.retry(2)
    study.tell(beeopt.Result(study.ask(1)[0].id, {"a": 3, "b": 3}))
    changes = [(1, "withdrawn", "sent"), (2, "retried", "sent"), (2, "retried", "accepted")]
    read = study.status(), list(study.trials()), study.archive()
    assert list(violations(*read, notes, changes)) == []
    harm(*read)
    assert any(complaint in fault for fault in violations(*read, notes, changes))
