"""The manual's Python, its TOML and its links."""

import re
import subprocess
import sys
import tomllib

import pytest

import beeopt
from beeopt.spec.formulas import Formulas
from beeopt.spec.study import design_names
from tests.docs.pages import MANUAL, ROOT, snippets

READMES = [*ROOT.glob("examples/**/README.md"), *ROOT.glob("clients/*/README.md")]
PAGES = [*MANUAL, "clients/README.md", *sorted(p.relative_to(ROOT).as_posix() for p in READMES)]
LISTS = {
    "variables": [{"name": "x", "low": 0, "high": 1}],
    "objectives": [{"name": "f"}, {"name": "g"}],
}


def each(language, *, unless):
    return [
        pytest.param(text, id=f"{page}-{number}")
        for page in MANUAL
        for number, text in enumerate(snippets(page, language), 1)
        if unless not in text  # tests/algorithms/test_page.py installs and runs those
    ]


@pytest.mark.parametrize("text", each("python", unless="class Drift"))
def test_a_python_snippet_runs_and_prints_results(text, tmp_path):
    (tmp_path / "example.py").write_text(text)  # a file, which worker processes can import
    script = [sys.executable, "example.py"]
    run = subprocess.run(script, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (run.returncode, run.stderr) == (0, "")
    assert re.search(r"\d\.\d", run.stdout)


@pytest.mark.parametrize("text", each("toml", unless="drift"))
def test_a_toml_snippet_is_part_of_a_study_that_hands_out_designs(text):
    spec = {"name": "s", "algorithm": "sobol"} | tomllib.loads(text)
    with beeopt.open() as client:
        study = client.create_study(spec if "benchmark" in spec else LISTS | spec)
        names = design_names(study.spec)
        assert list(study.ask()[0].params) == names + Formulas(study.spec).known


def test_no_snippet_is_of_a_kind_that_nothing_runs():
    """`json` is run in tests/server/test_serve.py, and `ini` in test_operations.py.

    The tutorial's test runs `spice` and `diff`.
    """
    text = "".join((ROOT / page).read_text("utf-8") for page in MANUAL)
    known = {"python", "toml", "sh", "console", "csv", "json", "ini", "spice", "diff", "text"}
    assert set(re.findall(r"```(\w+)", text)) <= known


def anchors(file):
    headings = re.findall(r"(?m)^#+ (.*)", file.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    prose = re.sub("```.*?```", "", (ROOT / page).read_text("utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def links(page):
    found = re.findall(r"\]\((?!http)([^)#]+)", (ROOT / page).read_text("utf-8"))
    return {((ROOT / page).parent / path).resolve() for path in found}


def test_the_readme_leads_to_an_index_that_lists_every_page():
    index = ROOT / "docs/README.md"
    assert index in links("README.md")
    pages = {ROOT / "docs/papers/README.md", *ROOT.glob("docs/*.md")}
    assert pages - links("docs/README.md") == {index}
