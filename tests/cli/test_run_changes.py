"""`run --revise`, `--until` and `--max-time`, on a benchmark so that no process is started."""

import pytest
from typer.testing import CliRunner

import beeopt
from beeopt.cli import app


@pytest.fixture(params=["file", "server"])
def place(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if request.param == "file":
        return Place(tmp_path, None)
    return Place(tmp_path, request.getfixturevalue("shared_server").address)


class Place:
    def __init__(self, folder, address):
        self.file, self.address = folder / "study.toml", address

    def run(self, keys, *options):
        self.file.write_text(f'name = "s"\nbenchmark = "bnh"\nseed = 1\n{keys}')
        where = ["--server", self.address] if self.address else []
        words = ["run", str(self.file), *where, *options]
        return CliRunner().invoke(app, words, catch_exceptions=False).stderr

    def open(self):
        return beeopt.connect(self.address) if self.address else beeopt.open("beeopt.db")

    def status(self):
        with self.open() as client:
            return client.study("s").status()


FIRST = 'algorithm = "sobol"\nbudget = 6\n'
RULED = 'budget = 8\nrules = ["x1 <= 2"]\n'


def test_a_changed_file_is_refused_with_what_revising_would_do(place):
    place.run(FIRST)
    before = place.status()
    with pytest.raises(
        beeopt.ConflictError, match=r"(?s)With --revise.*x1 <= 2.*outside"
    ) as refusal:
        place.run(RULED, "--update")
    assert str(refusal.value).count("x1 <= 2' is new") == 1
    assert place.status() == before
    assert "x1 <= 2" in place.run(RULED, "--revise")
    status = place.status()
    assert (status.spec.rules, status.spec.algorithm.name) == (("x1 <= 2",), "sobol")
    assert status.completed == 8
    assert "Nothing to revise" in place.run(RULED, "--revise")


def test_an_outdated_file_raises_the_budget_and_undoes_nothing(place):
    place.run(FIRST)
    place.run(RULED + 'algorithm = "nsga2"\nfailures = { max_attempts = 7 }', "--revise")
    revised = place.status().spec
    assert "--revise would go back" in place.run(FIRST, "--update")
    assert place.status().spec == revised
    place.run(FIRST.replace("6", "9"), "--update")
    assert place.status().spec == revised.model_copy(update={"budget": 9})
    place.run(FIRST, "--revise")
    assert place.status().spec.rules == ()


def test_allow_repeats_is_taken_by_revise_alone(place, caplog):
    place.run(FIRST)
    said = place.run(FIRST + "allow_repeats = true") + caplog.text
    assert "--revise" in said
    assert not place.status().spec.allow_repeats
    place.run(FIRST + "allow_repeats = true", "--revise")
    assert place.status().spec.allow_repeats


def test_a_run_ends_with_the_first_design_that_meets_its_target(place):
    keys, until = 'algorithm = "sobol"\nbudget = 500', ("--until", "f1 < 10 and x1 > 0.5")
    said = place.run(keys, *until)
    with place.open() as client:
        trials = list(client.study("s").trials())
    met = [t.id for t in trials if t.feasible and t.values["f1"] < 10 and t.params["x1"] > 0.5]
    assert met == [len(trials)]
    assert f"trial {len(trials)} meets the target" in said
    assert "meets the target" in place.run(keys, *until)
    assert (place.status().completed, place.status().pending) == (len(trials), 0)


def test_a_target_that_is_missed_is_said(place):
    assert "not met" in place.run(FIRST, "--until", "f1 < 0")


def test_a_run_without_a_budget_ends_when_time_is_up(place):
    assert "The same command goes on" in place.run('algorithm = "sobol"', "--max-time", "0.4s")
    assert place.status().pending == 0


def test_a_paused_study_is_not_waited_for_past_the_time(shared_server, tmp_path):
    place = Place(tmp_path, shared_server.address)
    place.run(FIRST)
    with place.open() as client:
        client.study("s").update(budget=9)
        client.study("s").pause()
    assert "beeopt resume`, and run again" in place.run(FIRST, "--max-time", "0.2s")


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("--until", "F1 < 3", "did you mean 'f1'"),
        ("--until", "f1", "where a test is needed"),
        ("--until", "1 < 2", "never changes"),
        ("--until", "leveld-of", "did you mean 'levelled-off'"),
        ("--until", "converged", "A goal is levelled-off"),
        ("--max-time", "1:30", "such as 90s"),
    ],
)
def test_a_mistyped_option_makes_no_file(tmp_path, monkeypatch, option, text, message):
    monkeypatch.chdir(tmp_path)
    place = Place(tmp_path, None)
    with pytest.raises(beeopt.InvalidInputError, match=message):
        place.run(FIRST, option, text)
    assert list(tmp_path.iterdir()) == [place.file]
