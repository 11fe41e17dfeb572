import asyncio
import math

import pytest

import beeopt
from beeopt import analysis
from tests.analysis.beams import ROWS, SPEC, beam, result
from tests.studies import with_results


def study_of(points):
    names = [f"f{i}" for i in range(len(points[0]))]
    study = beeopt.open().create_study(
        {
            "name": "front",
            "algorithm": "sobol",
            "variables": [{"name": "x", "low": 0, "high": 1000}],
            "objectives": [{"name": name} for name in names],
        }
    )
    study.add(
        {"params": {"x": x}, "values": dict(zip(names, point, strict=True))}
        for x, point in enumerate(points)
    )
    return study


def test_choices_respect_goals_and_limits(client):
    study = beam(client)
    assert analysis.knee(study).id == 2
    assert analysis.best(study, {"mass": 1}).id == 1
    assert analysis.best(study, {"life": 1}).id == 5
    assert analysis.best(study, {"mass": 1, "life": 2}).id == 3
    assert analysis.best(study, where="mass<7").id == 3
    assert analysis.best(study, where="mass <= 7").id == 4
    assert analysis.best(study, where=["life≥75"]).id == 3
    assert analysis.best(study, where=["stress<60"]).id == 6  # behind the front
    assert [t.id for t in analysis.representatives(study, 2)] == [1, 5]
    assert [t.id for t in analysis.representatives(study, where="alloy=titanium")] == [6, 5]


def test_the_knee_of_zdt1_is_where_its_slope_is_that_of_its_chord_in_any_unit():
    for unit in (1, 1e6):
        study = study_of([(i / 100, unit * (1 - math.sqrt(i / 100))) for i in range(101)])
        assert analysis.knee(study).values["f0"] == 0.25


def test_weights_reach_the_middle_of_a_concave_front_which_has_no_knee():
    angles = [math.radians(degrees) for degrees in range(0, 91, 5)]
    study = study_of([(math.sin(angle), math.cos(angle)) for angle in angles])
    assert analysis.knee(study).params["x"] == analysis.best(study).params["x"] == 45 / 5
    assert analysis.best(study, {"f0": math.sqrt(3), "f1": 1}).params["x"] == 30 / 5


@pytest.mark.parametrize(
    ("points", "knee"),
    [([(3,), (1,), (2,)], 2), ([(1, 1)], 1), ([(1, 0, 0), (0, 1, 0), (0.6,) * 3, (0, 0, 1)], 3)],
)
def test_one_objective_one_design_and_three_objectives(points, knee):
    assert analysis.knee(study_of(points)).id == knee


def test_what_holds_the_front_back(client):
    study = beam(client)
    assert analysis.active_constraints(study) == {"stress": 2 / 5}
    assert analysis.variables_at_bounds(study) == {"depth": {"low": 1 / 5, "high": 2 / 5}}
    margins = [analysis.margins(study, trial)["stress"] for trial in study.trials()]
    assert margins == [200 - row[-1] for row in ROWS]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"where": "mas<2"}, "did you mean 'mass'"),
        ({"where": "mass"}, "should be like"),
        ({"where": "mass<2,5"}, "one number"),
        ({"where": "mass<2 kg"}, "no unit"),
        ({"where": "mass<__import__('os')"}, "one number"),
        ({"where": "alloy<steel"}, "no order"),
        ({"where": "alloy=stel"}, "did you mean 'steel'"),
        ({"where": {"mass": 2}}, "should be like"),
        ({"where": "mass<0.7"}, "no feasible design has mass<0.7"),
        ({"weights": {"stress": 1}}, "unknown objective"),
        ({"weights": {"mass": -1}}, "0 or more"),
        ({"weights": {"mass": 0}}, "above 0"),
    ],
)
def test_a_bad_request_is_told_why(arguments, cause):
    with pytest.raises(beeopt.BeeoptError, match=cause):
        analysis.best(beam(beeopt.open()), **arguments)


def test_nothing_feasible_is_never_chosen():
    study = beeopt.open().create_study(SPEC)
    study.add([result(*ROWS[-1])])
    with pytest.raises(beeopt.NotFoundError, match="no feasible design"):
        analysis.knee(study)
    assert analysis.active_constraints(study) == analysis.variables_at_bounds(study) == {}


def test_figures_and_dataframe_keep_the_users_names_and_signs(client):
    study = beam(client)
    study.tell(beeopt.Result(study.ask()[0].id, error="mesh failed"))
    figure = analysis.plot_front(study)
    assert {trace.name: trace.y for trace in figure.data} == {
        "front": (0, 70, 80, 90, 100),
        "dominated": (75,),
        "infeasible": (60,),
    }
    assert figure.layout.xaxis.title.text == "mass (kg)"
    assert analysis.plot_front(study, ["mass", "life", "alloy"]).data[1].z == ("titanium",)
    assert analysis.plot_parallel(study).data[0].dimensions[-1].ticktext == ("steel", "titanium")
    assert analysis.plot_convergence(study).data[0].y[-1] == study.archive().hypervolume
    assert [trace.name for trace in analysis.plot_timeline(study).data] == ["failed"]
    frame = study.to_dataframe()
    assert frame[frame["_feasible"]]["life"].tolist() == [row[3] for row in ROWS[:6]]
    assert frame.iloc[-1]["_error"] == "mesh failed"
    assert frame["mass"].dtype == float


def test_figures_and_dataframe_of_an_empty_study():
    study = beeopt.open().create_study(SPEC)
    for name in ("front", "parallel", "convergence", "timeline"):
        assert getattr(analysis, f"plot_{name}")(study).layout.title.text == "beam"
    assert study.to_dataframe().shape == (0, 9)


def test_a_further_value_can_be_plotted():
    study = with_results(beeopt.open(), [{"a": 1, "b": 2, "hours": 7}])
    assert analysis.plot_front(study, ["a", "hours"]).data[-1].y == (7,)


def test_what_is_no_blocking_study_is_refused():
    async def of_aio():
        async with await beeopt.aio.open() as client:
            return await client.create_study(SPEC)

    for wrong, cause in [
        (beam(beeopt.open()).archive(), "Archive"),
        (asyncio.run(of_aio()), "aio"),
    ]:
        with pytest.raises(beeopt.InvalidInputError, match=cause):
            analysis.knee(wrong)
