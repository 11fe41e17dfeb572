import csv
import html
import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

import beeopt
from beeopt.cli import app
from beeopt.errors import BeeoptError, InvalidInputError
from beeopt.experiments import studied

SMALL = "-a nsga2:population=10 -b zdt1:variables=3 --budget 40 --runs 2"


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def bench(words):
    return CliRunner().invoke(app, ["bench", *words.split()], catch_exceptions=False)


def results(folder="beeopt-bench"):
    return list(csv.DictReader(Path(folder, "results.csv").read_text().splitlines()))


def test_a_search_is_marked_better_than_sampling_by_either_kind_of_indicator():
    shown = bench(
        "-a sobol -a nsga2:population=10 -b zdt1:variables=8 --budget 400 --runs 4 "
        "--indicator igd-plus --indicator hypervolume"
    )
    assert shown.stdout.count("1/0/0") == 2
    assert [row["seed"] for row in results()] == list("12341234")


def test_the_page_holds_fronts_and_convergence_for_any_number_of_objectives():
    bench(f"{SMALL} -b sphere -b dtlz2 -b dtlz2:objectives=4")
    page = Path("beeopt-bench/report.html").read_text(encoding="utf-8")
    figures = [json.loads(html.unescape(f)) for f in re.findall('data-figure="([^"]*)"', page)]
    titles = [figure["layout"]["title"]["text"][0] for figure in figures]
    assert "".join(titles) == "RCCRCRC"
    curve = figures[1]["data"][-1]
    assert curve["x"] == [10, 20, 30, 40]
    assert curve["y"][-1] == pytest.approx(sum(float(r["igd-plus"]) for r in results()[:2]) / 2)
    assert not re.search("<script[^>]* src=", page)


def test_a_finished_run_is_never_redone_nor_used_for_other_settings():
    assert "2 of 2 runs to make" in bench(SMALL).stderr
    assert "1 of 3 runs to make" in bench(f"{SMALL} --runs 3 --indicator gd").stderr
    for old, new in [("=10", "=12"), ("=3", "=4"), ("40", "50")]:
        assert "2 of 2 runs to make" in bench(SMALL.replace(old, new)).stderr
    assert "0 of 2 runs to make" in bench(SMALL.replace("=10", "=10,crossover_rate=0.9")).stderr


def test_a_damaged_run_is_made_again():
    bench(SMALL)
    before = results()
    next(Path("beeopt-bench/runs").iterdir()).write_text('{"run":')
    assert "1 of 2 runs to make" in bench(SMALL).stderr
    assert results() == before


def test_processes_on_a_server_give_the_embedded_results_and_leave_no_study(shared_server):
    bench(SMALL)
    bench(f"{SMALL} --server {shared_server.address} --workers 2 --output served")
    assert results("served") == results()
    with beeopt.connect(shared_server.address) as client:
        assert client.studies() == []


def test_a_failed_run_does_not_stop_the_others(monkeypatch):
    complete = studied._complete
    monkeypatch.setattr(studied, "_complete", lambda *a: 1 / (a[2].seed - 1) and complete(*a))
    with pytest.raises(BeeoptError, match="1 of the runs failed"):
        bench(SMALL)
    assert [row["seed"] for row in results()] == ["2"]


def test_it_lists_algorithms_problems_and_options():
    assert {"moead-abc", "wfg4", "igd-plus"} <= set(bench("--list").stdout.split())
    assert "crossover_rate=0.9" in bench("--list -a nsga2").stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-a nsga2", "name what to run"),
        ("-a nsga2:populaton=9 -b zdt1", "did you mean 'population'"),
        ("-a nsga2:9 -b zdt1", "NAME:key=value"),
        ("-a nsga2 -b zdt1:objectives=3", "zdt1 has 2 objectives"),
        ("-a nsga2 -b zdt1 --indicator igd+", "unknown indicator"),
    ],
)
def test_wrong_input_is_explained_before_anything_is_written(words, message):
    with pytest.raises(InvalidInputError, match=message):
        bench(words)
    assert not Path("beeopt-bench").exists()
