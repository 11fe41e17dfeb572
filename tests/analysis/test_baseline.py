"""Choosing and plotting in a study with formulas, rules, a condition and a baseline."""

import json
import time

import pytest
from typer.testing import CliRunner

import beeopt
from beeopt import analysis
from beeopt.cli import app
from beeopt.cli.progress import RunProgress
from tests.analysis.tubes import SPEC, tube


@pytest.fixture
def client(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with beeopt.open("beeopt.db") as client:
        yield client


def cli(*words):
    return CliRunner().invoke(app, words, catch_exceptions=False).stdout


def lines(*words):
    return [" ".join(line.split()) for line in cli(*words).splitlines()]


def test_the_front_is_listed_against_the_baseline(client):
    tube(client)
    listed = lines("front")
    assert "2 3 -70% 300 +50% 1 10 13 0 inactive" in listed
    assert "baseline 1 10 200 2 10 20 0 inactive" in listed
    assert "The baseline, trial 1, is dominated: mass 10 kg, worst 200 MPa." in listed
    assert "The rule wall >= 3 is at its limit on 33% of the front." in listed
    archive = json.loads(cli("front", "--json"))
    assert [trial["inactive"] for trial in archive["trials"]] == [["height"], [], []]
    assert archive["baseline"]["values"]["mass"] == 10
    assert archive["active_rules"] == {"wall >= 3": 1 / 3}


def test_a_chosen_design_is_shown_as_changes(client):
    tube(client)
    shown = lines("front", "--knee")
    assert "mass 6 kg 10 -40% minimize" in shown
    assert "ribs 2 0 +2" in shown
    assert "height 9 inactive when ribs > 0" in shown
    assert "wall 4 10 -60% = ro - ri" in shown
    assert sum(line.startswith("mass ") for line in shown) == 1
    changes = json.loads(cli("front", "--knee", "--json"))["changes"]
    assert changes["worst"] == {"baseline": 200, "difference": -100, "relative": -0.5}
    assert changes["height"] == {"baseline": None, "difference": None, "relative": None}
    assert "trial 1, the baseline" in cli("front", "--best", "--where", "wall>9")


def test_a_failed_baseline_is_still_marked(client):
    study = tube(client, error="no mesh\nat all")
    words = "baseline, trial 1, failed: no mesh"
    for command in (["front"], ["front", "--knee"], ["status"]):
        assert words in cli(*command)
    assert "worst 100 MPa minimize" in lines("front", "--knee")
    for plot in ("front", "parallel", "convergence", "timeline"):
        assert words in getattr(analysis, f"plot_{plot}")(study).layout.title.text


def test_a_baseline_that_waits_is_said_to(client):
    client.create_study(SPEC)
    assert "baseline, trial 1, has no result yet" in cli("front")
    assert json.loads(cli("status", "tube", "--json"))["baseline"]["state"] == "queued"


def test_a_run_says_once_what_became_of_the_baseline(client, capsys, monkeypatch):
    monkeypatch.setattr("beeopt.cli.progress._FIRST_LINE_SECONDS", 0.01)
    said = ""
    with RunProgress(tube(client, error="no mesh")):
        while said.count("1 failed") < 4:
            time.sleep(0.01)
            said += capsys.readouterr().err
    assert said.count("The baseline, trial 1, failed: no mesh.") == 1


def test_an_inactive_variable_is_at_no_bound_and_meets_no_limit(client):
    study = tube(client)
    assert analysis.variables_at_bounds(study)["height"] == {"high": 1 / 3}
    assert [trial.id for trial in analysis.representatives(study, where="height>=2")] == [3, 4]


def test_plots_mark_the_baseline_and_what_is_inactive(client):
    study = tube(client)
    traces = {trace.name: trace for trace in analysis.plot_front(study, ["wall", "height"]).data}
    assert (traces["baseline"].x, traces["front"].y) == ((10,), (None, 9, 4))
    [parallel] = analysis.plot_parallel(study).data
    height = parallel.dimensions[-1]
    ticks = dict(zip(height.tickvals, height.ticktext, strict=True))
    assert [ticks.get(value, value) for value in height.values] == ["inactive", "9", 4, "inactive"]
    assert parallel.line.color == (0, 0, 0, 1)
