import shutil
import subprocess
from pathlib import Path

import pytest
from typer.testing import CliRunner

import beeopt
from beeopt.cli import app

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run_example(tmp_path):
    """Runs a copy of an example on `first` and `budget` trials in all, and returns the trials."""

    def run(name, *, needs, budget, build=None, first=(), trials=None):
        if not shutil.which(needs):
            pytest.skip(f"{needs} is not installed")
        folder = tmp_path / "an example"
        shutil.copytree(EXAMPLES / name, folder, ignore=shutil.ignore_patterns("*.trials", "*.db*"))
        if build:
            subprocess.run(build.split(), cwd=folder, check=True)
        file, db = folder / "study.toml", tmp_path / "beeopt.db"
        rest = [line for line in file.read_text().splitlines() if not line.startswith("budget =")]
        file.write_text("\n".join([f"budget = {budget}", 'algorithm = "sobol"', *rest]))
        if first:
            with beeopt.open(db) as client:
                client.create_study(file).add([{"params": params} for params in first])
        ran = CliRunner().invoke(app, ["run", str(file), "--db", str(db)], catch_exceptions=False)
        assert ran.exit_code == 0, ran.output
        with beeopt.open(db, read_only=True) as client:
            found = list(client.study(name).trials())
        assert len(found) == (trials or budget)
        return found

    return run
