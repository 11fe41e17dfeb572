"""The manual's shell commands, run page by page, on loopback and with small budgets."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import openpyxl
import pytest
from distributed import LocalCluster

import beeopt
from tests.docs.pages import MANUAL, ROOT, TUTORIAL, cli, snippets
from tests.servers import Server

BRACKET = """
name = "bracket"
algorithm = "sobol"
variables = [
    { name = "thickness", low = 1, high = 8, unit = "mm" },
    { name = "alloy", type = "choice", values = ["6061", "7075"] },
]
objectives = [{ name = "mass" }]
constraints = [{ name = "stress", max = 250 }]
"""
SMALLER = {"bench": ["--budget", "60", "--runs", "1", "--workers", "1"], "reproduce": ["--no-run"]}
# CI itself runs the first two, and `make test-clients` the third. The last needs torch.
ELSEWHERE = ("make ", "pip install", "grpcurl ", "python -m tests.performance.peers")


def commands(page):
    text = "".join(snippets(page, "sh", "console")).replace("\\\n", " ")
    lines = (re.sub(r"^(\$|exec) |(^| +)#.*", "", line) for line in text.splitlines())
    return [line for line in lines if line and not line.startswith(ELSEWHERE)]


def prepare(page, folder):
    """What the page's reader is taken to have."""
    if page in ("docs/data.md", "docs/backups.md"):
        (folder / "study.toml").write_text(BRACKET)
        for name in ("beeopt.db", "studies.db"):
            with beeopt.open(name) as client:
                client.create_study("study.toml")
        [table] = snippets("docs/data.md", "csv")
        (folder / "more.csv").write_text(table)
        workbook = openpyxl.Workbook()
        for row in [["thickness", "alloy", "mass", "stress"], [3, "7075", 2, 180]]:
            workbook.active.append(row)
        workbook.save("old-results.xlsx")
    elif page == "docs/understanding.md":
        beam_by_hand()
    elif page == "docs/fidelities.md":
        coarse_window(folder / "examples/window")
    elif page != "README.md":
        init()
        (folder / "token.txt").write_text("a-token")
        [certificate] = snippets("docs/access.md", "sh")
        if page == "docs/access.md":
            subprocess.run(["sh", "-ec", certificate], check=True, capture_output=True)


def beam_by_hand():
    """The example's study, with rough formulas in the place of its solver."""

    def simulate(params):
        t, root, middle, end = (params[name] for name in ("thickness", "root", "middle", "end"))
        deflection = 2.4e6 / t * (19 / root**3 + 7 / middle**3 + 1 / end**3)
        buckling = 0.02 * t**3 * (root + middle + end)
        return {"deflection": deflection, "stress": 1.44e7 / t / root**2, "buckling": buckling}

    spec = tomllib.loads((ROOT / "examples/beam/study.toml").read_text("utf-8"))
    del spec["simulator"]
    with beeopt.open("beeopt.db") as client:
        client.create_study(spec | {"algorithm": "sobol", "budget": 16}).optimize(simulate)


def coarse_window(folder):
    """The example, with one run on a mesh that takes a fraction of a second."""
    if not shutil.which("ccx"):
        pytest.skip("ccx is not installed")
    shutil.copytree(ROOT / "examples/window", folder, ignore=shutil.ignore_patterns("*.trials"))
    file = folder / "study.toml"
    text = re.sub("(?m)^budget = .*", 'budget = 1\nalgorithm = "sobol"', file.read_text())
    file.write_text(re.sub("(?m)^values = .*", "values = [4, 6, 8]", text))


def init():
    cli("init")
    file = Path("study.toml")
    file.write_text(re.sub("(?m)^budget = .*", 'budget = 3\nalgorithm = "sobol"', file.read_text()))


def run_beeopt(words, folder, request):
    name, *arguments = words
    if name == "init":
        init()
    elif name == "serve":
        text = re.sub(r"--(db|host) \S+", "", " ".join(arguments)).replace("~/", "")
        Server(folder, options=text.split()).start().kill()
    elif "--server" in arguments:
        arguments[arguments.index("--server") + 1] = request.getfixturevalue("server").address
        cli(name, *arguments)
    elif "--dask" in arguments:
        with LocalCluster(n_workers=1, processes=False, dashboard_address=None) as cluster:
            arguments[arguments.index("--dask") + 1] = cluster.scheduler_address
            cli(name, *arguments)
    else:
        if name == "restore":
            Path(arguments[-1]).unlink(missing_ok=True)
        cli(name, *arguments, *SMALLER.get(name, ()))


@pytest.mark.parametrize("page", [page for page in MANUAL if page != TUTORIAL and commands(page)])
def test_the_commands_of_a_page_work(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    prepare(page, tmp_path)
    for command in commands(page):
        if command.startswith("beeopt "):
            run_beeopt(shlex.split(command.partition(" > ")[0])[1:], tmp_path, request)
        elif benchmark := re.search(r"python ((?:-m )?tests\S+)", command):
            # These take minutes to hours, so they are only started.
            start = [sys.executable, *benchmark[1].split(), "--help"]
            subprocess.run(start, cwd=ROOT, check=True, capture_output=True)
        else:
            line = command.replace("python ", f"{shlex.quote(sys.executable)} ")
            subprocess.run(["sh", "-ec", line], check=True, capture_output=True)
