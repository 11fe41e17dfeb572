import json

import pytest
from typer.testing import CliRunner

import beeopt
from beeopt.cli import app
from tests.analysis.beams import beam


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with beeopt.open("beeopt.db") as client:
        beam(client)
    return lambda *words: CliRunner().invoke(app, words, catch_exceptions=False).stdout


def test_one_design_is_shown_with_its_margins(cli):
    assert "trial 2" in cli("front", "--knee")
    assert "<= 200, margin 50" in cli("front", "--best", "--where", "mass<7")
    chosen = json.loads(cli("front", "--weights", "mass=1, life=2", "--json"))
    assert (chosen["id"], chosen["margins"]) == (3, {"stress": 50})


def test_a_list_says_what_holds_the_front_back(cli):
    assert "stress is at its limit on 40% of the front" in cli("front")
    assert "depth is at the high end of its range on 40%" in cli("front")
    listed = json.loads(cli("front", "--where", "life>=80", "--max-points", "2", "--json"))
    assert [trial["id"] for trial in listed["trials"]] == [3, 5]
    assert listed["active_constraints"] == {}
    assert listed["size"] == 3
    assert "hypervolume" not in listed


def test_status_gives_a_verdict(cli):
    assert "added" in cli("status")
    assert "beam: too early to tell" in cli("status")
    assert json.loads(cli("status", "beam", "--json"))["improving"] is None


def test_json_stands_alone_on_stdout(cli, tmp_path):
    (tmp_path / "s.toml").write_text('name="s"\nbenchmark="bnh"\nbudget=9\nalgorithm="sobol"')
    (tmp_path / "t.csv").write_text("x1,x2\n1,1\n")
    checked = json.loads(cli("check", "s.toml", "--set", "x1=1", "--set", "x2=1", "--json"))
    assert checked["values"]["f1"] == 8
    assert json.loads(cli("import", "s.toml", "t.csv", "--json"))["queued"] == 1
    assert json.loads(cli("run", "s.toml", "--json"))["feasible"] is True
    [table, *_] = json.loads(
        cli("bench", "-a", "sobol", "-b", "bnh", "--budget", "9", "--runs", "1", "--json")
    )
    assert len(table["rows"]) == 1
    assert len(json.loads(cli("reproduce", "--json"))) == 5


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["front", "--knee", "--best"], "only one of"),
        (["front", "--weights", "mass=1,mass=0"], "twice"),
        (["front", "--where", "5<mass<15"], "two limits"),
        (["init", "new.toml"], "takes a folder"),
        (["front", "--weights", "2,1"], "mass=2,cost=1"),
        (["report", "--output", "beeopt.db"], "should end in .html"),
        (["report", "--output", "none/r.html"], "cannot write"),
        (["run", "s.toml", "--dashboard", "--server", "127.0.0.1:1"], "HTTP port"),
    ],
)
def test_a_bad_request_is_told_why(cli, words, cause):
    with pytest.raises(beeopt.InvalidInputError, match=cause):
        cli(*words)
