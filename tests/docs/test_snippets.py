"""What the manual shows must work."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import beeopt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*/README.md")]
PAGES += [ROOT / "clients/README.md", *ROOT.glob("clients/*/README.md")]


def first_block(page, language):
    return re.search(f"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[1]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/choosing.md"])
def test_the_python_example_prints_a_front(page, tmp_path):
    script = [sys.executable, "-c", first_block(page, "python")]
    run = subprocess.run(script, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (run.returncode, run.stderr) == (0, "")
    assert len(run.stdout.splitlines()) >= 5


@pytest.mark.parametrize("word", ["beeopt.aio", "beeopt.gest"])
def test_the_further_python_examples_print_a_front(word, tmp_path):
    blocks = re.findall("```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    [example] = (block for block in blocks if word in block)
    (tmp_path / "example.py").write_text(example)  # a file, which worker processes can import
    script = [sys.executable, "example.py"]
    run = subprocess.run(script, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (run.returncode, run.stderr) == (0, "")
    assert len(run.stdout.splitlines()) >= 5


def test_the_example_spec_makes_a_study():
    with beeopt.open() as client:
        study = client.create_study(tomllib.loads(first_block("docs/spec.md", "toml")))
        assert list(study.ask()[0].params) == ["thickness", "alloy"]


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    prose = re.sub("```.*?```", "", page.read_text(), flags=re.DOTALL)
    links = re.findall(r"\]\((?!http)([^)#]+)[^)]*\)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []
