import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.stats import spearmanr

import beeopt
from beeopt import analysis
from beeopt.analysis.emulator import Emulator, NoResultsError
from beeopt.analysis.levels import Agreement, contradictions, levels_of
from beeopt.analysis.page import document
from beeopt.records import Attempt, Site, Trial
from tests.analysis.browsing import cells, cli, downloaded, open_report
from tests.analysis.plates import coarsely, plate, truth

FRESH = np.random.default_rng(0).random((100, 2))


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    with beeopt.open(path := tmp_path_factory.mktemp("levels") / "plate.db") as client:
        plate(client)
    return path


@pytest.fixture(scope="module")
def study(db):
    with beeopt.open(db, read_only=True) as client:
        yield client.study("plate")


def test_a_coarse_level_helps_the_model_of_the_output_that_it_tells_of(study):
    helped = Emulator.of(study)
    alone = Emulator(study.spec, (trial for trial in study.trials() if not trial.coarse))
    designs, true = helped.space.designs(FRESH), truth(*FRESH.T)
    sag, heat = (helped.estimate(designs)[name] for name in true)
    plain = alone.mean(designs)
    assert abs(sag.value - true["sag"]).mean() < 0.2 * abs(plain["sag"] - true["sag"]).mean()
    assert ((sag.low <= true["sag"]) & (true["sag"] <= sag.high)).mean() > 0.8
    assert heat.value == pytest.approx(plain["heat"])
    assert helped.basis() == ["The models are of mesh = 0.5; mesh = 4.0 helps with sag."]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_answer_is_of_the_last_level(study):
    coarse = study.trial(30)
    x, y = coarse.params["x"], coarse.params["y"]
    [design] = analysis.predict(study, [coarse])
    assert design["price"].value == pytest.approx(0.5 * truth(x, y)["sag"] - x, abs=0.03)
    assert analysis.suspects(study) == []
    assert not any(trial.coarse for trial in study.archive(source="estimated").trials)
    assert list(analysis.sensitivity(study)["sag"]) == ["x", "y"]
    misleading = next(
        t
        for t in study.trials()
        if t.coarse and t.values["heat"] < 0.5 and truth(t.params["x"], t.params["y"])["heat"] > 1
    )
    assert analysis.reliability(study, misleading) < 0.1


def test_a_helped_model_is_sure_of_a_design_that_ran_at_the_last_level_alone(study):
    first = study.trial(1)
    emulator = Emulator(study.spec, (t for t in study.trials() if t.id > 6))
    sag = emulator.estimate(emulator.space.at_last_level(emulator.space.locate([first.params])))
    true = truth(first.params["x"], first.params["y"])["sag"]
    assert "helps with sag" in emulator.basis()[0]
    assert [sag["sag"].low, sag["sag"].high] == pytest.approx([true, true], rel=0.005)


def test_coarse_runs_alone_make_no_model():
    with beeopt.open() as client, pytest.raises(NoResultsError, match="only coarse runs"):
        analysis.model_quality(plate(client, fine=0, coarse=12))


def test_agreement_is_taken_over_the_designs_run_at_both_levels(study):
    coarse, last = levels_of(study.spec, study.trials())
    assert (coarse.completed, coarse.pairs, coarse.share, last.completed) == (64, 12, 0.1, 12)
    x, y = np.array([[t.params["x"], t.params["y"]] for t in study.trials() if not t.coarse]).T
    for name, true in truth(x, y).items():
        expected = spearmanr(coarsely(x, y)[name], true).statistic
        assert coarse.agreement[name].correlation == pytest.approx(expected)
    assert coarse.agreement["sag"].relative == pytest.approx(0.1 * np.median(x) - 0.3)


@pytest.mark.parametrize(
    ("seconds", "site", "said"), [(6, Site(), True), (1.5, Site(), False), (10, None, False)]
)
def test_run_times_contradict_the_costs_unless_they_are_those_of_a_batch(
    study, seconds, site, said
):
    trials = []
    for mesh, took in [(4.0, seconds), (0.5, 10)] * 3:
        attempt = Attempt(1, "w", 0.0, took, "completed", site)
        params = {"x": 0.0, "y": 0.0, "mesh": mesh}
        trials.append(Trial(1, "completed", params, {}, False, None, False, [attempt]))
    found = contradictions(study.spec, levels_of(study.spec, trials))
    assert len(found) == said
    assert all("mesh = 4.0 takes 0.6 of the time" in text for text in found)


def test_convergence_is_drawn_over_the_cost_of_the_results_in_the_order_that_they_came():
    spec = {
        "name": "rod",
        "algorithm": "sobol",
        "variables": [{"name": "x", "low": 0, "high": 1}],
        "objectives": [{"name": "f"}],
        "fidelity": {"name": "cells", "values": [2, 8], "costs": [1, 4]},
    }
    with beeopt.open() as client:
        study = client.create_study(spec)
        study.add({"params": {"x": x, "cells": n}} for x, n in [(0.1, 2), (0.2, 2), (0.3, 8)])
        for candidate in reversed(study.ask(3)):
            study.tell([beeopt.Result(candidate.id, {"f": 5})])
        study.add([{"params": {"x": 0.9, "cells": 8}, "values": {"f": 1}}])
        figure = analysis.plot_convergence(study)
    assert figure.layout.xaxis.title.text == "full runs spent"
    assert (figure.data[0].x, figure.data[0].y) == ((1, 1.25, 1.5, 1.5), (5, 5, 5, 1))


def test_the_verdict_on_a_correlation_is_that_of_the_figure_shown():
    assert str(Agreement(0.8999999999999998, 0, 0)).endswith("well (0.90)")


def test_the_plot_sets_coarse_runs_apart(study):
    sizes = {trace.name: len(trace.x) for trace in analysis.plot_front(study).data}
    assert (sizes.pop("coarse"), sum(sizes.values())) == (64, 12)
    assert "excluded" not in sizes


def test_the_page_shows_the_levels_and_predicts_what_python_does(study, db, page, tmp_path):
    open_report(page, study, tmp_path)
    expect(page.locator("#levels")).to_contain_text("On 12 designs run at both")
    expect(page.locator("#scatter .legend button:visible", has_text="coarse")).to_contain_text("64")
    assert "excluded" not in page.locator("main").inner_text()
    assert downloaded(page, "CSV of all") == cells(cli("export", "--db", db))
    twin = document._bundle("emulator.js", set()) + document._bundle("space.js", set())
    found = page.evaluate(
        """(designs) => { TWIN;
            const { layout, models } = JSON.parse(document.querySelector("#data").textContent);
            const space = new DesignSpace(layout.columns.filter((c) => c.variable), models.space);
            const emulator = new Emulator(models.emulator, space);
            const at = (design) => (name) => emulator.estimate(space.settle([...design, 0]), name);
            return designs.map((design) => models.emulator.outputs.map(at(design)));
        }""".replace("TWIN", twin),
        FRESH[:20].tolist(),
    )
    emulator = Emulator.of(study)
    for place, estimate in enumerate(
        emulator.estimate(emulator.space.designs(FRESH[:20])).values()
    ):
        for key in ("value", "low", "high"):
            in_page = [each[place][key] for each in found]
            assert in_page == pytest.approx(getattr(estimate, key), rel=1e-4)
