"""Import and export of a study with formulas, rules, a condition and a baseline."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import beeopt
from beeopt.cli import app
from tests.analysis.tubes import SPEC, tube

HEADER = "ri,ro,ribs,height,pull,side,sag"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cli(*words):
    return CliRunner().invoke(app, words)


def imported(text, **changes):
    Path("s.json").write_text(json.dumps(SPEC | changes))
    Path("t.csv").write_text(text)
    return cli("import", "s.json", "t.csv")


def trials(db="beeopt.db"):
    with beeopt.open(db) as client:
        return [(t.state, t.params, t.values, t.error) for t in client.study("tube").trials()]


def test_formulas_are_worked_out_and_not_read():
    run = imported(f"{HEADER},Mass [t],wall\n6,10,1,3,7,8,1,999,n/a")
    assert "from its formulas: 'Mass [t]', 'wall'" in run.stderr
    values = {"mass": 5, "worst": 8, "sag": 1, "pull": 7, "side": 8, "wall": 4}
    assert (run.exit_code, trials()[1][2]) == (0, values)


def test_a_formulas_column_does_not_stand_in_for_its_outputs():
    run = imported("ri,ro,ribs,height,worst\n6,10,1,3,8", constraints=[])
    assert "no column for 'pull', 'side'; a formula such as 'worst'" in str(run.exception)


def test_a_row_that_breaks_a_rule_is_refused_with_its_line():
    run = imported(f"{HEADER}\n6,10,1,3,7,8,1\n9,10,1,3,7,8,1\n9,11,1,3,,,")
    for line in (3, 4):
        assert f"line {line}: the design breaks the rule 'wall >= 3'" in run.stderr
    assert "added 1 result." in run.stdout


def test_a_design_to_try_whose_formula_is_not_finite_is_a_bad_row():
    formulas = SPEC["formulas"] | {"share": "1 / (ribs - 1)"}
    run = imported(f"{HEADER}\n6,10,1,3,,,\n6,10,2,3,,,", formulas=formulas)
    assert "line 2: the design cannot be tried, as the formula 'share' is inf" in run.stderr
    assert "added 1 design to try." in run.stdout


def test_only_an_inactive_variable_may_lack_a_value():
    cells = ["", "n/a", "0", "3"]
    rows = [f"6,10,{ribs},{cell},7,8,1" for ribs in (0, 1) for cell in cells]
    run = imported("\n".join([HEADER, *rows]))
    assert "added 2 results; it had 3 of the rows already" in run.stdout
    assert (
        "line 6, column 'height': the cell is blank; it needs a value when ribs > 0" in run.stderr
    )
    assert "line 7, column 'height': 'n/a' is not a number" in run.stderr
    assert "line 8: variable 'height': 0.0 is outside" in run.stderr


def test_optunas_conditional_parameters_are_read():
    header = "values_0,values_1,params_ri,params_ro,params_ribs,params_height,pull,side,sag,state"
    run = imported(f"{header}\n1,1,6,10,0,,7,8,1,COMPLETE\n,,7,11,0,,,,,FAIL\n,,7,11,1,,,,,FAIL")
    assert "added 1 result, 1 failure." in run.stdout
    assert run.exit_code == 0


@pytest.mark.parametrize("repeats", [False, True])
def test_a_result_that_fails_by_a_formula_is_a_failure_and_added_once(repeats):
    changes = {"formulas": SPEC["formulas"] | {"worst": "pull / side"}, "allow_repeats": repeats}
    assert "added 1 failure" in imported(f"{HEADER}\n6,10,1,3,7,0,1", **changes).stdout
    assert "it had 1 of" in imported(f"{HEADER}\n6,10,1,3,7,0,1", **changes).stdout


@pytest.mark.parametrize("repeats", [False, True])
@pytest.mark.parametrize(("file", "error"), [("all.csv", None), ("all.json", "no mesh")])
def test_an_export_imports_again_whole(file, error, repeats):
    with beeopt.open("beeopt.db") as client:
        tube(client, error).add([{"params": {"ri": 5, "ro": 30, "ribs": 1, "height": 2}}])
    Path("s.json").write_text(json.dumps(SPEC | {"allow_repeats": repeats}))
    cli("export", "--output", file)
    assert cli("import", "s.json", file, "--db", "copy.db").exit_code == 0
    assert trials("copy.db") == trials()


def test_a_completed_row_needs_no_output_where_all_is_formulas():
    changes = {"formulas": {"wall": "ro - ri"}, "objectives": [{"name": "wall"}], "constraints": []}
    run = imported(
        "_state,ri,ro,ribs,height,wall\ncompleted,6,10,0,,4\nqueued,6,11,0,,5", **changes
    )
    assert "added 1 result, 1 design to try" in run.stdout


def test_each_name_has_one_column_even_before_any_result():
    with beeopt.open() as client:
        frame = client.create_study(SPEC).to_dataframe()
    names = "_id _state _feasible _baseline ri ro ribs height mass worst sag pull side wall _error"
    assert list(frame) == names.split()
    assert frame.loc[0, ["_baseline", "mass", "wall"]].tolist() == [True, 10, 10]
    assert frame["pull"].dtype == float
