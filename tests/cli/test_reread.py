"""A simulator that is edited, read again, and run again by hand."""

import json
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import beeopt
from beeopt.cli import app

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the solver is a shell script")

STUDY = """
name = "s"
budget = 5
algorithm = "sobol"
variables = [{ name = "n", type = "integer", low = 1, high = 5 }]
objectives = [{ name = "f" }]
[simulator]
command = "sh solve.sh {{n}}"
copy = ["old.txt"]
outputs.f = { file = "out", key = "wrong" }
"""
# Design 4 lacks the wrong key, and design 5 crashes after it has written everything.
SOLVE = """echo "right = ${1}0" > out
[ $1 = 4 ] || echo "wrong = $1" >> out
[ $1 != 5 ]
"""


def cli(line):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    return result.stdout + result.stderr


def edit(old, new, file="study.toml"):
    Path(file).write_text(Path(file).read_text().replace(old, new))


def trials():
    with beeopt.open("beeopt.db", read_only=True) as client:
        return {trial.params["n"]: trial for trial in client.study("s").trials()}


def values(name="f"):
    return {n: trial.values.get(name) for n, trial in trials().items()}


@pytest.fixture
def home(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path / "home")
    Path("study.toml").write_text(STUDY)
    Path("solve.sh").write_text(SOLVE)
    Path("old.txt").write_text("right = 99")
    return tmp_path / "home"


@pytest.fixture(params=["today", "release"])
def ran(request, home, monkeypatch):
    """A study that has run, and has then been copied with no regard for file times."""
    with monkeypatch.context() as patch:
        if request.param == "release":  # which told no site, and kept no logbook
            patch.setattr("beeopt.runner.simulator.Site", lambda *_: beeopt.records.Site())
        cli("run study.toml")
    if request.param == "release":
        for logbook in home.glob("s.trials/*/*/.beeopt"):
            logbook.unlink()
    moved = shutil.copytree(home, home.with_name("moved"), copy_function=shutil.copy)
    monkeypatch.chdir(moved)
    shutil.rmtree(home)
    return moved


def test_reread_mends_values_and_unreadable_trials_but_no_crash(ran):
    edit('"wrong"', '"right"')
    before = values()
    said = cli("reread study.toml --dry-run")
    assert f"Trial {trials()[2].id}: f 2 -> 20" in said
    assert values() == before == {1: 1, 2: 2, 3: 3, 4: None, 5: None}
    assert "did not end well" in cli("reread study.toml")
    assert values() == {1: 10, 2: 20, 3: 30, 4: 40, 5: None}
    assert "0 changed, 4 unchanged, 1 skipped" in cli("reread study.toml")


def test_a_copied_input_is_no_output_and_a_failing_reader_spoils_nothing(ran):
    edit('"out", key = "wrong"', '"old.txt", key = "right"')
    assert "old.txt was there before it ran" in cli("reread study.toml")
    assert values() == {1: 1, 2: 2, 3: 3, 4: None, 5: None}


def test_reread_leaves_what_was_withdrawn_corrected_retried_or_removed(home):
    cli("run study.toml")
    by_n = trials()
    with beeopt.open("beeopt.db") as client:
        study = client.study("s")
        study.invalidate(by_n[1].id)
        study.correct(beeopt.Result(by_n[2].id, {"f": 7}))
        study.retry(by_n[4].id)
    shutil.rmtree(by_n[3].attempts[0].site.folder)
    edit('"wrong"', '"right"')
    said = cli("reread study.toml")
    for n, reason in {1: "withdrawn", 2: "corrected by hand", 3: "the folder is gone"}.items():
        assert f"Skipped trial {by_n[n].id}: {reason}" in said
    assert values() == {1: None, 2: 7, 3: 3, 4: None, 5: None}


def test_an_earlier_file_stops_before_it_simulates_and_reread_supplies_the_new_output(home):
    edit("budget = 5", "budget = 3")
    cli("run study.toml")
    shutil.copy("study.toml", "earlier.toml")
    edit("[simulator]", 'constraints = [{ name = "g", max = 99 }]\n[simulator]')
    edit("outputs.f", 'outputs.g = { file = "out", key = "right" }\noutputs.f')
    cli("run study.toml --revise")
    cli("reread study.toml")
    assert values("g") == {n: None if n > 3 else 10 * n for n in trials()}
    edit("budget = 3", "budget = 5", "earlier.toml")
    with pytest.raises(beeopt.ConflictError, match="does not read the output 'g'"):
        cli("run earlier.toml")
    assert len(list(home.glob("s.trials/*/*"))) == 3


def test_an_edit_is_named_once_with_a_command_that_works(home):
    edit("budget = 5", "budget = 3")
    cli("run study.toml")
    edit('"wrong" }', '"right" }\ntimeout = 99')
    assert "has changed" not in cli("run study.toml")
    edit("right = ", "right = 1", "solve.sh")
    edit("budget = 3", "budget = 4")
    said = cli("run study.toml")
    assert "has changed since the last result (solve.sh)" in said
    edit("budget = 4", "budget = 5")
    assert "has changed" not in cli("run study.toml")
    cli(re.search("beeopt (invalidate .*)", said)[1])
    assert sorted(trial.id for trial in trials().values() if trial.withdrawn) == [1, 2, 3]


def test_a_run_warns_of_edited_outputs_until_the_results_are_read_again(home):
    assert "Warning" not in cli("run study.toml") + cli("run study.toml")
    edit('key = "wrong"', 'key = "right"')
    n = next(n for n, trial in trials().items() if trial.state == "completed")
    assert f"has f = {n}.0, but its folder gives {n}0.0" in cli("run study.toml")
    cli("reread study.toml")
    assert "Warning" not in cli("run study.toml")


def test_a_run_says_that_edited_outputs_would_bring_a_failure_back(home):
    Path("solve.sh").write_text(SOLVE.replace("${1}0", "$1"))
    cli("run study.toml")
    edit('key = "wrong"', 'key = "right"')
    assert f"trial {trials()[4].id} failed, but its folder can be read" in cli("run study.toml")


def test_an_edit_during_a_run_is_said(home):
    edit("[ $1 != 5 ]", "echo new > ../../../old.txt", "solve.sh")
    said = cli("run study.toml")
    assert "has changed (old.txt)" in said
    assert "beeopt retry s --trial 1\n" in said


def test_check_runs_a_trial_again_even_outside_the_ranges_and_changes_nothing(home):
    cli("run study.toml")
    before = trials()
    edit("high = 5", "high = 2")
    assert "f: 3, the same" in cli(f"check study.toml --trial {before[3].id}")
    edit('"wrong"', '"right"')
    result = CliRunner().invoke(app, ["check", "study.toml", f"--trial={before[3].id}", "--json"])
    assert "f: 30, stored 3: DIFFERS by +900%" in result.stderr
    assert json.loads(result.stdout)["stored"] == {"f": 3}
    assert trials() == before
