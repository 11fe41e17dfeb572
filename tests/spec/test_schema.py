import json
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from typer.testing import CliRunner

import beeopt
from beeopt.cli import app
from beeopt.spec import load_spec
from tools.generate_schema import schema

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads((ROOT / "study.schema.json").read_text("utf-8"))
SMALL = {
    "name": "s",
    "variables": [{"name": "x", "low": 0, "high": 1}],
    "objectives": [{"name": "f"}],
}


def test_the_published_schema_is_current():
    Draft202012Validator.check_schema(SCHEMA)
    assert schema() == SCHEMA, "run `make stubs`"


def test_it_accepts_the_examples_and_what_init_writes(tmp_path):
    CliRunner().invoke(app, ["init", str(tmp_path)])
    for file in [tmp_path / "study.toml", *ROOT.glob("examples/*/study.toml")]:
        Draft202012Validator(SCHEMA).validate(tomllib.loads(file.read_text("utf-8")))


@pytest.mark.parametrize(
    "change",
    [
        {"budjet": 3},
        {"budget": 0},
        {"seed": -1},
        {"failures": {"max_attempts": 101}},
        {"cluster": {"system": "slurm", "jobs": 10_001}},
        {"objectives": [{"name": "f", "goal": "max"}]},
        {"algorithm": {"schedule": "sync"}},
        {"simulator": {"command": "a", "keep": "some"}},
        {"simulator": {"command": "a", "timeout": 0}},
    ],
)
def test_it_refuses_what_beeopt_refuses(change):
    assert Draft202012Validator(SCHEMA).is_valid(SMALL)
    assert not Draft202012Validator(SCHEMA).is_valid(SMALL | change)
    with pytest.raises(beeopt.InvalidInputError):
        load_spec(SMALL | change)


def test_a_json_file_may_name_its_schema(tmp_path):
    (tmp_path / "s.json").write_text(json.dumps({"$schema": "study.schema.json"} | SMALL))
    assert load_spec(tmp_path / "s.json") == load_spec(SMALL)
