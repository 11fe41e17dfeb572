import json
import signal
import subprocess
import sys
import time

import psutil
import pytest
from typer.testing import CliRunner

import beeopt
from beeopt.cli import app

HANGS = """
import os, subprocess, sys, time
child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(60)"])
open("pids.tmp", "w").write(f"{os.getpid()} {child.pid}")
os.rename("pids.tmp", "pids")
time.sleep(60)
"""


def cli(*words):
    return CliRunner().invoke(app, words, catch_exceptions=False)


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("init", "my study")
    path = tmp_path / "my study/study.toml"
    path.write_text(path.read_text().replace("budget = 60", 'algorithm = "sobol"\nbudget = 2'))
    return path


def test_check_shows_each_value_with_its_origin(study, tmp_path):
    settings = ["--set=width=10", "--set=height=100", "--set=material=steel"]
    shown = cli("check", str(study), *settings).stdout
    # Density times volume, and 6 F L / (b h^2).
    assert "mass = 7.85 kg  (minimize)\n      density * width" in shown
    assert "stdout, line 2: The peak stress is 120" in shown
    assert "stress = 120 MPa  (at most 150: met)" in shown
    assert "shape.csv, line 12 (the greatest): 1000.0,3.8095" in shown
    assert "VIOLATED" in cli("check", str(study), "--set=height=20").stdout
    assert not list(tmp_path.rglob("*.db"))


def test_check_reports_every_unreadable_value(study):
    study.write_text(study.read_text().replace("peak", "top").replace('"sag"', '"sink"'))
    with pytest.raises(beeopt.BeeoptError, match=r"(?s)nothing matches.*'x,sag'.*end of stdout"):
        cli("check", str(study))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("widht=1", "did you mean"),
        ("width=1", "outside its range"),
        ("width", "NAME=VALUE"),
        ("mass=1", "is a formula"),
    ],
)
def test_check_refuses_a_bad_design(study, setting, message):
    with pytest.raises(beeopt.InvalidInputError, match=message):
        cli("check", str(study), "--set", setting)


def test_check_runs_the_baseline_or_else_an_allowed_design(study):
    def params():
        return json.loads(cli("check", str(study), "--json").stdout)["params"]

    assert params().items() >= {"width": 30, "height": 60, "material": "steel"}.items()
    text = study.read_text().replace("baseline =", "# ")
    study.write_text(text.replace("height <= 10 * width", "height <= width"))
    middle = params()
    # The nearest allowed point to the middle, (35, 70), is (42, 42).
    assert 32 <= middle["height"] <= middle["width"] <= 52


def test_check_refuses_a_design_that_breaks_a_rule(study):
    with pytest.raises(beeopt.InvalidInputError, match=r"breaks the rule 'height <= 10 \* width'"):
        cli("check", str(study), "--set=width=10", "--set=height=101")


def test_check_works_out_formulas_of_outputs_and_finds_their_typos(study):
    text = study.read_text()
    study.write_text(text.replace("[formulas]", '[formulas]\nsafety = "300 / stress"'))
    assert "safety = 2.7  (" in cli("check", str(study)).stdout
    study.write_text(text.replace("[formulas]", '[formulas]\nsafety = "300 / stres"'))
    with pytest.raises(beeopt.BeeoptError, match=r"formulas\.safety: 'stres' .* mean 'stress'"):
        cli("check", str(study))


@pytest.mark.parametrize(("name", "is_run"), [("stress", True), ("width", False)])
def test_check_fails_on_a_formula_that_is_not_finite(study, name, is_run):
    formula = f'[formulas]\nodd = "log(40 - {name})"'
    study.write_text(study.read_text().replace("[formulas]", formula))
    with pytest.raises(beeopt.BeeoptError, match="odd is not finite"):
        cli("check", str(study), "--set=width=50")
    assert study.with_name("cantilever.trials").exists() == is_run


def test_check_marks_an_inactive_variable(study):
    study.write_text(study.read_text().replace("# when", "when"))
    assert "(inactive" not in cli("check", str(study)).stdout
    assert "(inactive: it counts when" in cli("check", str(study), "--set=height=40").stdout


def test_a_benchmark_may_have_formulas(study):
    lines = ['name = "s"', 'benchmark = "zdt1"', 'algorithm = "sobol"', "budget = 2"]
    study.write_text("\n".join([*lines, 'formulas = { twice = "2 * x1", more = "f1 + 1" }']))
    assert "more = 1.5" in cli("check", str(study)).stdout
    assert "2/2 trials, 0 failed" in cli("run", str(study)).stderr


def test_check_evaluates_a_benchmark(study):
    study.write_text('name = "s"\nbenchmark = "zdt1"\nalgorithm = "sobol"')
    assert "f1 = 0.5  (minimize)" in cli("check", str(study)).stdout


def test_the_first_study_runs(study):
    assert "2/2 trials, 0 failed" in cli("run", str(study)).stderr


def test_init_overwrites_nothing(study):
    study.unlink()
    with pytest.raises(beeopt.InvalidInputError, match="nothing was written"):
        cli("init", "my study")
    assert not study.exists()


@pytest.mark.parametrize("command", ["check", "run"])
def test_ctrl_c_leaves_no_solver_running(study, command):
    study.with_name("solver.py").write_text(HANGS)
    words = [sys.executable, "-m", "beeopt", command, study]
    process = subprocess.Popen(words, stderr=subprocess.PIPE, text=True)
    while not (found := list(study.parent.rglob("pids"))):
        assert process.poll() is None
        time.sleep(0.05)
    family = [psutil.Process(int(pid)) for pid in found[0].read_text().split()]
    process.send_signal(signal.SIGINT)
    _, errors = process.communicate()
    assert process.returncode == 130
    assert "Stopped" in errors
    assert "Traceback" not in errors
    assert not [p for p in family if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]


def test_a_script_with_placeholders_that_is_no_template_is_pointed_out(tmp_path):
    (tmp_path / "sim.py").write_text("print('f =', {{x}})")
    (tmp_path / "study.toml").write_text(
        'name = "s"\nvariables = [{ name = "x", low = 0, high = 1 }]\n'
        'objectives = [{ name = "f" }]\n[simulator]\ncommand = "python sim.py"'
    )
    with pytest.raises(beeopt.BeeoptError, match=r'templates = \["sim.py"\]'):
        CliRunner().invoke(app, ["check", str(tmp_path / "study.toml")], catch_exceptions=False)
