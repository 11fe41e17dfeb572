import json

import numpy as np
import pytest

from beeopt import InvalidInputError
from beeopt.spec import load_spec
from beeopt.spec.criteria import Criteria
from tests.studies import spec


def variable(**keys):
    return {"variables": [{"name": "x", **keys}]}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"budjet": 5}, "unknown key 'budjet'; did you mean 'budget'?"),
        ({"budget": 0}, "budget: should be greater than or equal to 1, not 0"),
        ({"budget": True}, "budget: should be a number"),
        ({"name": "../up"}, "name: '../up' should be"),
        ({"objectives": []}, "no objectives"),
        ({"objectives": [{"name": "a", "goal": "max"}]}, "objectives['a'].goal: should be 'mini"),
        ({"objectives": [{"name": "a"}] * 2}, "'a' is declared twice"),
        ({"objectives": [{"name": "x"}]}, "'x' is both a variable and an output"),
        ({"objectives": [{"name": "_id"}]}, "starts with '_'"),
        ({"objectives": [{"name": f"f{i}"} for i in range(31)]}, "at most 30 are allowed, not 31"),
        ({"constraints": [{"name": "c"}]}, "constraints['c']: give `min`, `max` or both"),
        ({"constraints": [{"name": "c", "equals": 1}]}, "`equals` and `tolerance` go together"),
        ({"constraints": [{"name": "c", "min": 2, "max": 1}]}, "min (2.0) is above max (1.0)"),
        (variable(low=2, high=1), "variables['x']: low (2.0) is above high (1.0)"),
        (variable(low=0), "needs both `low` and `high`"),
        (variable(low=0, hihg=1), "did you mean 'high'?"),
        (variable(low=0, high=float("inf")), "variables['x'].high: should be a finite number"),
        (variable(low=0, high=1, log=True), "needs low above 0"),
        (variable(low=0, high=1, step=2), "larger than the range"),
        (variable(type="integer", low=0.5, high=3), "low is a whole number"),
        (variable(values=["p"]), 'needs type = "choice"'),
        (variable(type="choice", values=["p", 1]), "all strings, all numbers or all booleans"),
        (variable(type="choice", values=[1, 1.0]), "1 is listed twice"),
    ],
)
def test_a_fault_is_named_with_its_place(change, words):
    with pytest.raises(InvalidInputError) as error:
        load_spec(spec() | change)
    assert words in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_toml_json_and_a_dict_give_one_spec_however_saved(tmp_path, encoding):
    declared = {"name": "Träger", "benchmark": "zdt1"}
    for text in (json.dumps(declared), 'name = "Träger"\r\nbenchmark = "zdt1"\r\n'):
        (tmp_path / "study").write_bytes(text.encode(encoding))
        assert load_spec(tmp_path / "study") == load_spec(declared)


def test_a_broken_file_is_named_with_the_line(tmp_path):
    (tmp_path / "s.toml").write_text('name = "s"\nbudget = \n')
    with pytest.raises(InvalidInputError, match=r"s\.toml is not valid TOML.*line 2"):
        load_spec(tmp_path / "s.toml")


def test_limits_are_inclusive_as_written():
    constraints = [{"name": "a", "equals": 0.7, "tolerance": 0.1}, {"name": "b", "min": 1}]
    criteria = Criteria(load_spec(spec(constraints=constraints)))
    outputs = np.array([[0.8, 1], [0.6, 1], [0.8000001, 1], [0.7, 0.9999999]])
    assert criteria.feasible(outputs).tolist() == [True, True, False, False]


def test_single_brackets_are_told_to_be_double(tmp_path):
    (tmp_path / "s.toml").write_text('name = "s"\n[constraints]\nname = "stress"\nmax = 1')
    with pytest.raises(InvalidInputError, match=r"\[\[constraints\]\]"):
        load_spec(tmp_path / "s.toml")
