import re

import numpy as np
import pytest
from typer.testing import CliRunner

from beeopt.cli import app
from beeopt.errors import InvalidInputError
from beeopt.experiments.document import markdown
from beeopt.experiments.folder import Folder
from beeopt.experiments.paper import Paper, find_paper
from beeopt.experiments.reproduction import measure_rows, plan_entries
from beeopt.experiments.runs import Outcome
from beeopt.experiments.verdict import report


def reproduce(*words):
    return CliRunner().invoke(app, ["reproduce", *words], catch_exceptions=False)


@pytest.mark.parametrize(
    ("name", "rows", "label", "method", "figure"),
    [
        ("moabc", 22 * 4, "DTLZ7", "MOABC", 2.2293e-2),
        ("imoacor", 64 + 16 * 4, "WFG4-3", "iMOACO_R", 70.68614),
        ("rmoabc", 12 * 3, "ZDT1", "RMOABC", 5.4088e-4),
        ("mcabc", 10 * 6, "ZDT4", "M-CABC", 2.84e-2),
        ("moead-abc", 9 * 4 + 4 * 3 + 2 * 2, "DTLZ2", "MOEA/D-ABC", 3.7745e-2),
    ],
)
def test_every_row_of_a_paper_can_be_run_proposals_first(name, rows, label, method, figure):
    paper = find_paper(name)
    entries = plan_entries(paper)
    assert len(entries) == rows
    roles = [paper.methods[entry.method].proposal for entry in entries]
    assert roles == sorted(roles, reverse=True)
    case = [case for case in paper.cases if case.label == label][-1]
    assert case.published[paper.indicator][method] == figure


def report_on(folder, indicator, published, points):
    """The report on two methods whose every run on ZDT1 ended with one given point."""
    case = {"label": "Z", "source": "", "benchmark": "zdt1", "budget": 9, "reference": [1, 2]}
    paper = Paper(
        title="",
        citation="",
        notes=[],
        indicator=indicator,
        methods={"New": {"name": "moabc", "proposal": True}, "Old": {"name": "nsga2"}},
        cases=[case | {"published": {indicator: published}}],
    )
    folder, entries = Folder(folder), plan_entries(paper)
    folder.create()
    for entry, point in zip(entries, points, strict=True):
        for run in entry.runs:
            folder.save(run, Outcome({9: np.array([point], float)}, 0.0))
    return markdown("", report(paper, measure_rows(paper, entries, folder, 1)))


@pytest.mark.parametrize(
    ("indicator", "published", "cells"),
    [
        # (0, 1.5) is 0.5 from the end of the front, and dominates an area of 0.5.
        ("convergence", 0.41, "1.220 | met"),
        ("convergence", 0.39, "1.282 | MISSED"),
        ("hypervolume", 0.504, "0.992 | met"),
        ("hypervolume", 0.506, "0.988 | MISSED"),
    ],
)
def test_a_row_is_judged_by_its_ratio(tmp_path, indicator, published, cells):
    text = report_on(tmp_path, indicator, {"New": published, "Old": 1}, [(0, 1.5)] * 2)
    assert cells in text
    assert f"New meets the target on {int('met' in cells)} of 1 rows" in text
    assert "partial" not in text


def test_a_point_on_the_front_can_miss_when_measured_to_a_sample(tmp_path):
    on_front = (0.3, 1 - 0.3**0.5)
    text = report_on(tmp_path, "convergence", {"New": 1e-6, "Old": 1}, [on_front] * 2)
    assert "on 1 of 1 rows (100%). Measured to a sample of the front, it does on 0." in text


def test_a_ranking_that_does_not_hold_is_shown(tmp_path):
    published = {"New": 0.1, "Old": 0.4}
    text = report_on(tmp_path, "convergence", published, [(0, 1.5), (0, 1.25)])
    assert "| Z | 9 | New | Old | 0.250 | 2.000 | yes |" in text
    text = report_on(tmp_path, "convergence", published, [(0, 1.25), (0, 1.5)])
    assert "does not hold" not in text
    assert "1 keep that order" in text


def test_it_resumes_and_redoes_one_algorithm(tmp_path):
    words = "rmoabc", "-b", "zdt1", "--runs", "1", "--output", str(tmp_path), "--markdown"
    assert "4 of 4 runs to make" in reproduce(*words, "-a", "nsga2", "-a", "rmoabc").stderr
    first = reproduce(*words, "-a", "nsga2")
    assert "0 of 2 runs to make" in first.stderr
    again = reproduce(*words, "-a", "NSGA-II", "--redo")
    assert "2 of 2 runs to make" in again.stderr
    assert again.stdout == first.stdout
    whole = reproduce(*words, "--no-run")
    assert "4 of 6 runs are finished" in whole.stderr
    assert "This is partial" in whole.stdout
    assert re.findall(r"\| (\d0),000 .*\| (?:met|MISSED) \|", whole.stdout) == ["20"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["moabcc"], "did you mean 'moabc'"),
        (["moabc", "-a", "spea2"], "this paper has no algorithm 'spea2'"),
        (["imoacor", "-a", "moead", "-b", "wfg1-5"], "none of these algorithms"),
    ],
)
def test_wrong_names_are_explained(words, message):
    with pytest.raises(InvalidInputError, match=message):
        reproduce(*words)
