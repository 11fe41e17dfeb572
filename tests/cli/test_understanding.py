"""`predict`, `explain`, and what the models add to `front`, `status` and `show`."""

import json
import shlex

import numpy as np
import pytest
from typer.testing import CliRunner

import beeopt
from beeopt.cli import app
from beeopt.cli.best_so_far import BestSoFar

SPEC = {
    "name": "plate",
    "algorithm": "sobol",
    "formulas": {"mass": "2 * t"},
    "variables": [
        {"name": "t", "low": 1, "high": 4, "scatter": 0.05},
        {"name": "hole", "low": 0, "high": 1},
    ],
    "objectives": [{"name": "mass", "unit": "kg"}],
    "constraints": [{"name": "stress", "max": 100}],
}
# Trial 1 is on its limit, 2 is one deviation inside it, and 3 is three.
SIZES = [2, 2.05, 2.15, *np.linspace(1, 1.9, 8).tolist(), *np.linspace(2.3, 4, 9).tolist()]
GLITCH = {"params": {"t": 1.45, "hole": 0.5}, "values": {"stress": 60}}  # trial 21; truly 138


def plate(client, **keys):
    study = client.create_study(SPEC | keys)
    study.add(
        {"params": {"t": t, "hole": i * 0.618 % 1}, "values": {"stress": 200 / t}}
        for i, t in enumerate(SIZES)
    )
    return study


def cli(*words):
    return CliRunner().invoke(app, words, catch_exceptions=False).stdout


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with beeopt.open("beeopt.db") as client:
        yield plate(client)


def test_a_prediction_says_where_the_other_variables_come_from(study):
    said = cli("predict", "--set", "t=2.5")
    assert "As in trial 1, the best: hole = 0\n" in said
    assert "<= 100, met" in said
    found = json.loads(cli("predict", "--trial", "2", "--set", "t=2.5", "--json"))
    assert (found["from_trial"], found["params"]["hole"], found["doubts"]) == (2, 0.618, [])
    assert found["outputs"]["mass"] == {"value": 5, "low": 5, "high": 5}
    assert found["outputs"]["stress"]["value"] == pytest.approx(80, rel=0.01)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--set", "hol=1"], "did you mean 'hole'"),
        (["--set", "t=9"], "outside its range"),
        (["--set", "mass=1"], "is a formula"),
        (["--trial", "1-2"], "one trial"),
    ],
)
def test_a_bad_design_is_told_why(study, words, cause):
    with pytest.raises(beeopt.InvalidInputError, match=cause):
        cli("predict", "--trial", "1", *words)


def test_explain_works_on_a_server(shared_server):
    with beeopt.connect(shared_server.address) as client:
        plate(client)
    found = json.loads(cli("explain", "--server", shared_server.address, "--json"))
    assert found["sensitivity"]["stress"] == pytest.approx({"t": 1, "hole": 0}, abs=0.02)
    assert found["model_quality"]["stress"] > 0.99


def test_doubt_comes_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with beeopt.open("beeopt.db") as client:
        client.create_study(SPEC).add([GLITCH])
    for words in (["explain"], ["predict"], ["front", "--estimated"], ["front", "--best"]):
        assert cli(*words).startswith("Only 1 design has a result")


def test_a_design_on_its_limit_comes_with_the_nearest_that_is_safe(study):
    chosen = json.loads(cli("front", "--best", "--json"))
    assert (chosen["id"], chosen["reliability"]) == (1, pytest.approx(0.5, abs=0.02))
    assert chosen["safe"]["id"] == 3
    assert chosen["safe"]["cost"]["mass"]["relative"] == pytest.approx(0.075)
    assert "The safety costs: mass 4.3 kg (+7.5%)." in cli("front")
    assert "No simulated design nearby reaches 95%" in cli("front", "--best", "--where", "t<2.1")
    assert "passes with a chance of 84%; it fails on stress in 16%" in cli("show", "--trial", "2")


def test_a_suspect_on_the_front_is_marked_with_a_command_that_withdraws_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with beeopt.open("my studies.db") as client:
        plate(client).add([GLITCH])
    place = ["--db", "my studies.db"]
    said = cli("front", *place)
    assert said.startswith("Trial 21, on the front, is suspect: stress is 60")
    assert "suspect 21 " in said
    assert "plate: Trial 21, on the front, is suspect" in cli("status", *place)
    estimated = json.loads(cli("front", "--estimated", "--json", *place))
    assert [[each["id"] for each in estimated[key]] for key in ("trials", "suspects")] == [
        [1],
        [21],
    ]
    cli(*shlex.split(said.split("To withdraw: `beeopt ")[1].split("`")[0]))
    assert json.loads(cli("status", "plate", "--json", *place))["suspects"] == []


def test_the_front_is_shown_whatever_becomes_of_a_model(study, monkeypatch):
    def fail(*arguments):
        raise np.linalg.LinAlgError("not positive definite")

    monkeypatch.setattr("beeopt.analysis.emulator.Emulator.__init__", fail)
    said = cli("front")
    assert "1 design on the front" in said
    assert "not looked for: a model failed" in said
    assert json.loads(cli("status", "plate", "--json"))["suspects"] is None


def test_progress_holds_the_best_values_against_the_baseline():
    objectives = [{"name": "mass", "unit": "kg"}, {"name": "life", "goal": "maximize"}]
    with beeopt.open() as client:
        study = client.create_study(SPEC | {"objectives": objectives, "baseline": {"t": 3}})
        [baseline] = study.ask()
        study.tell(beeopt.Result(baseline.id, {"stress": 1, "life": 10}))
        study.add(
            {"params": {"t": t, "hole": 0}, "values": {"stress": stress, "life": life}}
            for t, stress, life in [(1, 101, 99), (1.5, 1, 2), (2, 1, 5), (4, 1, 12)]
        )
        best = BestSoFar(study)
        best.refresh(study.status())
    assert best.words == "best against the baseline: mass 3 kg (-50%), life 12 (+20%)"


def test_no_design_is_chosen_that_its_estimates_put_past_a_limit(study, monkeypatch):
    past, within = study.trial(11), study.trial(2)  # t is 1.9 and 2.05, where it must be 2
    monkeypatch.setattr("beeopt.analysis.emulator.Emulator.best", lambda _: [past, within])
    for choice in ["--knee"], ["--best"], ["--best", "--where", "t<3"]:
        assert json.loads(cli("front", "--estimated", "--json", *choice))["id"] == 2
    assert "infeasible 11" in cli("front", "--estimated")


def test_an_infeasible_baseline_and_the_closest_design_are_shown_with_the_limits_they_break(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    limits = [{"name": "stress", "max": 100, "unit": "MPa"}, {"name": "mass", "min": 3}]
    with beeopt.open("beeopt.db") as client:
        study = client.create_study(SPEC | {"baseline": {"t": 1}, "constraints": limits})
        study.tell([beeopt.Result(study.ask(1)[0].id, {"stress": 200})])
        study.add([{"params": {"t": 1.6, "hole": 0}, "values": {"stress": 125}}])
    text = cli("front")
    assert "In trial 2, stress is 125, above 100 MPa." in text
    assert "is infeasible: stress is 200, above 100 MPa; mass is 2, below 3." in text
