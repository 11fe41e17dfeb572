"""The generator, against the rules of the gest-api standard and inside libEnsemble."""

import copy
import math
import subprocess
import sys

import numpy as np
import pytest
from gest_api.vocs import VOCS, ContinuousVariable

import beeopt
from beeopt.gest import Generator
from tests.studies import designs, simulate, spec

PLANE = {"variables": {"x": [0, 1], "y": [0, 1]}, "objectives": {"a": "MINIMIZE", "b": "MINIMIZE"}}


def generator(vocs=None, **settings):
    defaults = {"algorithm": spec()["algorithm"], "seed": 1}
    return Generator(VOCS(**PLANE | (vocs or {})), **defaults | settings)


def evaluated(points):
    return [point | simulate(point) for point in points]


def states(made):
    return [trial.state for trial in made.study.trials()]


def test_a_fidelity_travels_in_a_discrete_variable_of_the_host():
    fidelity = {"name": "mesh", "values": [4, 1], "costs": [1, 10]}
    with pytest.raises(ValueError, match="needs a discrete variable 'mesh'"):
        generator(fidelity=fidelity)
    made = generator({"variables": PLANE["variables"] | {"mesh": {1, 4}}}, fidelity=fidelity)
    made.ingest(evaluated([{"x": 0, "y": 0, "mesh": 4}, *made.suggest(1)]))
    assert [(t.params["mesh"], t.coarse) for t in made.study.trials()] == [(1, False), (4, True)]


def test_it_suggests_what_a_study_would():
    made = generator()
    with beeopt.open() as client:
        study = client.create_study(spec())
        for _ in range(5):
            made.ingest(evaluated(made.suggest(4)))
            study.tell([beeopt.Result(c.id, simulate(c.params)) for c in study.ask(4)])
        assert designs(made.study.trials()) == designs(study.trials())


def test_a_simulation_that_raised_in_xopt_fails_its_trial():
    made = generator()
    raised = {"xopt_error": True, "xopt_error_str": "Traceback:\n  in f\nOSError: no mesh\n"}
    first, second = made.suggest(2)
    good = evaluated([second])[0] | {"xopt_error": False}
    made.ingest([first | raised, good, {"x": 0.5, "y": 0.5} | raised])
    assert states(made) == ["failed", "completed", "failed"]
    assert next(made.study.trials()).error.startswith("OSError: no mesh")


def test_every_kind_of_field():
    n = ContinuousVariable(domain=[0.5, 3.5], dtype=int)
    vocs = VOCS(
        variables={"x": [0, 1], "n": n, "gauge": {1.0, 2.0}, "alloy": {"ti", "al"}},
        objectives={"a": "MINIMIZE", "b": "MAXIMIZE"},
        constraints={"a": ["LESS_THAN", 9], "c": ["GREATER_THAN", 1], "d": ["BOUNDS", 2, 3]},
        constants={"mesh": "fine"},
        observables={"seconds": float, "field": (float, (3,)), "note": str},
    )
    made = Generator(vocs, algorithm="sobol", seed=1)
    points = made.suggest(32)
    assert {repr(p["n"]) for p in points} == {"1", "2", "3"}
    assert {repr(p["gauge"]) for p in points} == {"1.0", "2.0"}
    assert {(p["alloy"], p["mesh"]) for p in points} == {("al", "fine"), ("ti", "fine")}
    good = {"a": 1, "b": 5, "c": 2, "d": 2.5, "seconds": np.float32(4)}
    changes = [{}, {"b": 4}, {"a": 10}, {"c": 0}, {"d": 1}, {"d": 4}]
    unstored = {"field": np.zeros(3), "note": "ok"}
    made.ingest([p | good | unstored | c for p, c in zip(points, changes, strict=False)])
    assert [t.feasible for t in made.study.trials("completed")] == [True] * 2 + [False] * 4
    assert [t.values for t in made.study.archive().trials] == [good]


@pytest.mark.parametrize(
    ("vocs", "settings", "words"),
    [
        ({"variables": {"x": "CONTEXTUAL"}}, {}, r"variables\['x'\] is a ContextualVariable"),
        ({"variables": {"x": [0, math.inf]}}, {}, "finite bounds"),
        ({"variables": {"x": {1, "a"}}}, {}, "all strings, all numbers"),
        ({"variables": {"x": ContinuousVariable(domain=[0, 1], dtype=(float, 2))}}, {}, "array"),
        ({"objectives": {"a": "EXPLORE"}}, {}, "MINIMIZE or MAXIMIZE, not ExploreObjective"),
        ({"objectives": {}}, {}, "no objectives"),
        ({}, {"algorithm": "nsga22"}, "did you mean 'nsga2'"),
        ({}, {"sed": 1}, "did you mean 'seed'"),
    ],
)
def test_what_has_no_counterpart_is_refused_at_once(vocs, settings, words):
    with pytest.raises(ValueError, match=words):
        generator(vocs, **settings)


def test_suggest_gives_the_exact_number_or_loses_nothing():
    made = generator(algorithm=spec(schedule="generational")["algorithm"])
    with pytest.raises(ValueError, match="cannot suggest 7 points, only 6"):
        made.suggest(7)
    assert made.suggest(0) == []
    assert [point["_id"] for point in made.suggest()] == [1, 2, 3, 4, 5, 6]
    assert len(generator().suggest()) == 1


def test_failures_lost_ids_and_points_from_elsewhere():
    made = generator()
    first, second, third = evaluated(made.suggest(3))
    del third["_id"]
    foreign = {"x": 0.5, "y": 0.5, "a": 1, "b": 1, "_id": math.nan}
    made.ingest([first | {"a": math.nan}, second | {"b": None, "_id": 2.0}, third, foreign])
    assert states(made) == ["failed", "failed", "completed", "completed"]
    assert [trial.added for trial in made.study.trials()] == [False, False, False, True]


@pytest.mark.parametrize(
    ("point", "words"),
    [
        ({"_id": 2, "a": 1, "b": 1}, "_id 2 is unknown"),
        ({"_id": 1, "a": 1}, "'b' is missing"),
        ({"_id": 1, "a": 1, "b": "big"}, "should be a number"),
        ({"x": 2, "y": 0, "a": 1, "b": 1}, "outside its range"),
    ],
)
def test_a_malformed_point_raises_and_none_is_stored(point, words):
    made = generator()
    with pytest.raises(ValueError, match=rf"results\[1\]: .*{words}"):
        made.ingest([*evaluated(made.suggest(1)), point])
    assert states(made) == ["pending"]


def test_a_database_goes_on_with_the_points_that_got_no_result(tmp_path):
    first = generator(database=tmp_path / "s.db")
    points = first.suggest(4)
    first.ingest(evaluated(points[:2]))
    with pytest.raises(ValueError, match="in use cannot be copied"):
        copy.deepcopy(first)
    first.finalize()
    second = copy.deepcopy(first)
    assert second.suggest(2) == points[2:]
    second.finalize()


ENSEMBLE = """
import math, sys
import numpy as np
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs
from beeopt.gest import Generator

vocs = VOCS(
    variables={"x": [0, 1], "y": [0, 1], "alloy": {"al", "steel"}},
    objectives={"a": "MINIMIZE", "b": "MAXIMIZE"},
    constraints={"c": ["LESS_THAN", 0.8]},
    constants={"k": 2.0},
)

def simulate(p):
    return {"a": math.nan if p["y"] > 0.7 else p["x"] + p["y"], "b": p["k"] * p["x"], "c": p["x"]}

if __name__ == "__main__":
    generator = Generator(vocs, database="s.db", algorithm="nsga2", seed=1)
    history, _, flag = Ensemble(
        gen_specs=GenSpecs(generator=generator, vocs=vocs, initial_batch_size=4),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens, user={"async_return": True}),
        libE_specs=LibeSpecs(comms=sys.argv[1], nworkers=3, final_gen_send=True),
        exit_criteria=ExitCriteria(sim_max=30),
    ).run()
    np.save("history.npy", history[history["sim_ended"]])
    sys.exit(flag)
"""


@pytest.mark.parametrize("comms", ["local", "threads"])
def test_libensemble_and_the_study_have_the_same_history(comms, tmp_path):
    (tmp_path / "ensemble.py").write_text(ENSEMBLE)
    subprocess.run([sys.executable, "ensemble.py", comms], cwd=tmp_path, check=True, timeout=90)
    history = np.load(tmp_path / "history.npy")
    with beeopt.open(tmp_path / "s.db") as client:
        trials = {trial.id: trial for trial in client.study("gest").trials()}
    assert len(history) >= 30
    assert np.isnan(history["a"]).any()
    for row in history:
        trial = trials.pop(row["_id"])
        assert trial.params == {name: row[name] for name in ("x", "y", "alloy")}
        assert trial.state == ("failed" if row["y"] > 0.7 else "completed")
        assert trial.values["b"] == 2 * row["x"]
    assert all(trial.state == "queued" for trial in trials.values())


def test_formulas_and_a_baseline_are_settings():
    made = generator(formulas={"a": "x + y", "b": "p * q"}, baseline={"x": 0.25, "y": 0.5})
    [point] = made.suggest()
    assert point == {"x": 0.25, "y": 0.5, "_id": 1}
    made.ingest([point | {"p": 2, "q": 3}, {"x": 1, "y": 1, "p": None, "q": 3}])
    assert next(made.study.trials()).values == {"a": 0.75, "b": 6, "p": 2, "q": 3}
    assert states(made) == ["completed", "failed"]


def test_a_point_that_breaks_a_rule_stores_nothing():
    made = generator(rules=["x < y"])
    with pytest.raises(ValueError, match=r"results\[1\].*'x < y'"):
        made.ingest(evaluated([*made.suggest(), {"x": 1, "y": 0}]))
    assert states(made) == ["pending"]


def test_a_revision_is_followed_unless_the_host_has_no_column_for_it():
    vocs = VOCS(variables={"x": [0, 1]}, objectives={"f": "MINIMIZE"})
    generator = Generator(vocs, algorithm="sobol")
    spec = {"name": "gest", "algorithm": "sobol", "objectives": [{"name": "f"}]}
    x = {"name": "x", "low": 0.9, "high": 1}
    generator.study.revise(spec | {"variables": [x]})
    assert min(point["x"] for point in generator.suggest(4)) >= 0.9
    generator.study.revise(spec | {"variables": [x, x | {"name": "y"}], "baseline": {"y": 1}})
    with pytest.raises(ValueError, match="revised to other variables"):
        generator.suggest(1)
