"""The child process that fits the dashboard's models."""

import contextlib
import json
import os
import subprocess
import sys
import time

import pytest

import beeopt
from beeopt.server import fitting

SPEC = {
    "name": "line",
    "variables": [{"name": "x", "low": 0, "high": 20}],
    "objectives": [{"name": "y"}],
}


def results(*places):
    return [{"params": {"x": x}, "values": {"y": 3 * x + 1}} for x in places]


@pytest.fixture
def study(tmp_path):
    with beeopt.open(tmp_path / "studies.db") as client:
        study = client.create_study(SPEC)
        study.add(results(*range(12)))
        yield study


@pytest.fixture
def fitter(tmp_path):
    with contextlib.closing(fitting.Fitter(tmp_path / "studies.db")) as fitter:
        yield fitter


@pytest.fixture
def children(monkeypatch):
    """The real processes, as they are started."""
    started, start = [], subprocess.Popen

    def recorded(*arguments, **keywords):
        started.append(start(*arguments, **keywords))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", recorded)
    return started


def eventually(found):
    deadline = time.monotonic() + 120
    while not (value := found()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def asked(fitter, study, tag=""):
    return json.loads(fitter.reply(study.status(), tag))


def test_one_lowly_child_fits_and_its_models_are_kept_and_sent_once(study, fitter, children):
    assert asked(fitter, study) == {
        "fit": {"tag": "", "behind": True, "failure": ""},
        "models": None,
    }
    [child] = eventually(lambda: children)
    if sys.platform != "win32":
        own = os.getpriority(os.PRIO_PROCESS, 0)
        eventually(lambda: os.getpriority(os.PRIO_PROCESS, child.pid) == min(own + 10, 19))
    models = eventually(lambda: asked(fitter, study)["models"])
    assert models["results"] == 12
    assert models["effects"]["y"]["x"] == pytest.approx(1, abs=0.05)
    fit = asked(fitter, study)["fit"]
    assert not fit["behind"]

    study.add(results(15))  # the next fit has to rest first
    assert asked(fitter, study, fit["tag"]) == {"fit": fit | {"behind": True}, "models": None}
    fitter.close()
    assert children == [child]


@pytest.mark.parametrize("ending", ["closed", "unwanted", "orphaned"])
def test_a_fit_ends_with_its_server_or_its_last_page(study, fitter, children, monkeypatch, ending):
    asked(fitter, study)
    [child] = eventually(lambda: children)
    if ending == "closed":
        fitter.close()
    elif ending == "unwanted":
        monkeypatch.setattr(fitting, "_UNWANTED", 0)
    else:
        child.stdin.close()  # as when the server is killed
    assert child.wait(60) != 0


def test_a_fit_that_fails_is_explained_and_not_tried_again_at_once(study, fitter, children, caplog):
    asked(fitter, study)
    eventually(lambda: children)[0].kill()  # as for lack of memory
    failure = eventually(lambda: asked(fitter, study)["fit"]["failure"])
    assert "could not be fitted" in failure
    assert "their process ended with" in caplog.text
    asked(fitter, study)
    fitter.close()
    assert len(children) == 1
