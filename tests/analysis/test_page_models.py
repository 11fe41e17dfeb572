"""What the models tell in the dashboard and the report, in Chromium."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import beeopt
from beeopt import analysis
from beeopt.analysis.emulator import Emulator
from beeopt.analysis.page import document, insights
from beeopt.language.functions import FUNCTIONS
from beeopt.spec import StudySpec
from beeopt.spec.formulas import Formulas
from beeopt.spec.space import Space
from tests.analysis.brackets import WRONG, bracket, truth

pytestmark = pytest.mark.filterwarnings("ignore:.*(is poor|far from|crash|fail)")


@pytest.fixture(scope="module")
def study():
    with beeopt.open() as client:
        yield bracket(client)


@pytest.fixture(scope="module")
def report(study, browser, tmp_path_factory):
    """One page for all, with the page's own classes at hand. A test first picks its design."""
    file = tmp_path_factory.mktemp("report") / "r.html"
    file.write_text(document.report(study), "utf-8")
    page, errors = browser.new_page(), []
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.goto(file.as_uri())
    twin = document._bundle("emulator.js", set()) + document._bundle("space.js", set())
    page.evaluate(f"() => {{ {twin}; window.twin = {{ DesignSpace, Emulator }}; }}")
    yield page
    page.close()
    assert errors == []


def from_baseline(page):
    page.locator("#chooser").get_by_role("button", name="Baseline", exact=True).click()
    expect(page.locator("#whatif h2")).to_have_text("What if from trial 1")
    if (reset := page.get_by_role("button", name="Reset")).is_enabled():
        reset.click()


def move(page, **values):
    for name, value in values.items():
        field = page.locator("#whatif").get_by_label(name, exact=True)
        expect(field).to_be_enabled()
        field.fill(str(value))
        field.blur()


def answer(page, name):
    return page.locator(".answer", has=page.locator("span", has_text=re.compile(f"^{name}")))


def test_the_page_predicts_what_python_does(study, report):
    emulator = Emulator.of(study)
    box = Space(study.spec.variables)  # so some break the rule, and set an inactive variable
    designs = box.designs(np.random.default_rng(1).random((40, 6)) ** 2)
    found = report.evaluate(
        """(designs) => {
            const { layout, models } = JSON.parse(document.querySelector("#data").textContent);
            const columns = layout.columns.filter((column) => column.variable);
            const space = new twin.DesignSpace(columns, models.space);
            const emulator = new twin.Emulator(models.emulator, space);
            return designs.map((design) => space.settle(design)).map((design) => ({
                estimates: models.emulator.outputs.map((name) => emulator.estimate(design, name)),
                works: emulator.works(design), far: emulator.far(design), broken: design.broken,
            }));
        }""",
        box.numbers(designs).tolist(),
    )
    designs = np.array([emulator.space.read(params) for params in box.params(designs)])
    for place, estimate in enumerate(emulator.estimate(designs).values()):
        for key in ("value", "low", "high"):
            in_page = [each["estimates"][place][key] for each in found]
            assert in_page == pytest.approx(getattr(estimate, key), rel=1e-4)
    works, broken = emulator.works(designs), emulator.space.broken(designs)
    assert works.min() < 0.2 < 0.8 < works.max()
    assert [each["works"] for each in found] == pytest.approx(works, abs=1e-5)
    assert [each["far"] for each in found] == emulator.far(designs).tolist()
    assert len(set(broken)) == 2
    assert [next(iter(each["broken"]), None) for each in found] == broken


def test_the_page_reads_the_whole_language_as_python_does(report):
    texts = [f"{name}({'x, y' if f.nin == 2 else 'x'})" for name, f in FUNCTIONS.items()]
    texts += ["-x^2 / y * 3 - pi", "hypot(x, y, 2)", "on + (on == true) + (x != y)"]
    texts += ["x if -1 < x <= y or not on and kind != 'a' else y", "(x >= y) - (x > 0)"]
    spec = StudySpec.model_validate(
        {
            "name": "language",
            "variables": [
                *({"name": name, "low": -3, "high": 3} for name in "xy"),
                {"name": "on", "type": "choice", "values": [False, True]},
                {"name": "kind", "type": "choice", "values": ["a", "b"]},
            ],
            "objectives": [{"name": "f"}],
            "formulas": {f"f{place}": text for place, text in enumerate(texts)},
            "rules": ["x + y <= 0.3"],
        }
    )
    rows = [[x, y, x < 0, y < 0] for x in (-2.5, -0.5, 0, 0.1, 1.5, 2.5) for y in (-2, 0, 0.2)]
    found = report.evaluate(
        """([view, rows]) => {
            const columns = ["x", "y", "on", "kind"].map((name, i) => ({ name, labels: i > 1 }));
            const space = new twin.DesignSpace(columns, view);
            return rows.map((row) => space.settle(row)).map(({ named, broken }) =>
                [...view.formulas.map(([name]) => named(name)), broken.length]);
        }""",
        [insights.space_view(spec), np.array(rows, float).tolist()],
    )
    expected = Formulas(spec).evaluate(Space(spec.variables).columns(np.array(rows, float)))
    *values, broken = np.array(found, float).T
    for text, in_page, in_python in zip(texts, values, expected.values(), strict=True):
        np.testing.assert_allclose(in_page, in_python, rtol=1e-12, err_msg=text)
    assert broken.tolist() == [round(x + y, 6) > 0.3 for x, y, *_ in rows]


def test_what_if_follows_moves_and_choices_and_warns(study, report):
    from_baseline(report)
    card = report.locator("#whatif")
    expect(card.get_by_label("height", exact=True)).to_be_disabled()
    card.get_by_label("alloy").select_option(label="<b>Al</b>")
    move(report, t=6, width=99, ribs=2.2, height=5)
    expect(card.get_by_label("width", exact=True)).to_have_value("60")
    expect(answer(report, "mass").locator("b")).to_have_text("1.2")  # 0.3 (6 * 60 + 40) / 100
    design = {"t": 6, "width": 60, "ribs": 2, "height": 5, "alloy": "<b>Al</b>", "damping": 1}
    stress = analysis.predict(study, [design])[0]["stress"]
    assert stress.value == pytest.approx(truth(**design)["stress"], rel=0.1)
    expect(answer(report, "stress").locator("b")).to_have_text(f"{stress.value:.4g}")
    expect(answer(report, "stress")).to_contain_text(f"{stress.low:.4g} to {stress.high:.4g}")
    expect(answer(report, "stress")).to_contain_text(f"passes: margin {200 - stress.value:.3g} MPa")
    expect(card.locator(".answers .warning")).to_have_count(0)

    card.get_by_label("slide ribs").press("ArrowLeft")
    expect(card.get_by_label("ribs", exact=True)).to_have_value("1")
    card.get_by_label("slide t", exact=True).press("Home")
    move(report, width=40, damping=0.01)
    expect(answer(report, "stress")).to_contain_text("fails: margin -")
    expect(card).to_contain_text("This breaks the rule slender <= 16.")
    expect(card).to_contain_text("may well crash")
    card.get_by_role("button", name="Reset").click()
    expect(answer(report, "mass").locator("b")).to_have_text("1.2")  # 0.8 * 5 * 30 / 100
    expect(card.get_by_label("t", exact=True)).to_have_value("5")


def test_what_matters_puts_doubt_first_and_draws_effects_through_the_design(report):
    from_baseline(report)
    card = report.locator("#matters")
    for each in (card, report.locator("#whatif")):
        expect(each.locator("> .head + * .warning")).to_contain_text("The model of hum is poor")
    stress = card.locator("thead th").all_inner_texts()
    stress = next(place for place, text in enumerate(stress) if text.startswith("stress"))
    shares = {
        row.locator("th").inner_text(): row.locator("td").nth(stress).inner_text()
        for row in card.locator("tbody tr").all()
    }
    assert shares["alloy"] == shares["damping"] == "0%"
    assert int(shares["t"][:-1]) > 30

    card.get_by_role("button", name="stress").click()
    expect(card.locator("h3")).to_have_text("Effects on stress (MPa), through trial 1")
    expect(card.locator("figure", has_text="height")).to_contain_text("inactive unless ribs > 0")
    tips = card.get_by_label("stress along width").locator("title").all_text_contents()
    for tip in tips:
        width, value = map(float, re.match(r"width (\S+): (\S+)", tip).groups())
        assert value == pytest.approx(30_000 / (5 * width), rel=0.1)
    assert len(tips) > 20


def test_a_suspect_is_marked_with_its_commands(report):
    card = report.locator("#suspects")
    commands = [f'beeopt {verb} "wall bracket" --trial {WRONG}' for verb in ("retry", "invalidate")]
    expect(card.locator("code")).to_have_text(commands)
    expect(report.locator("#chooser button", has_text="suspect")).to_contain_text(str(WRONG))
    report.locator("#table th").get_by_text("sag mm").click()
    expect(report.locator("#table tr", has_text="suspect").locator("button")).to_have_text(
        str(WRONG)
    )
    card.get_by_role("button", name=f"Trial {WRONG}").click()
    expect(report.locator("#design")).to_contain_text(commands[1])


def test_a_design_on_its_limit_shows_its_chance_and_a_safe_one(study, report):
    from_baseline(report)  # whose stress is the limit, so half of its parts fail
    panel, chance = report.locator("#design"), analysis.reliability(study, 1)
    assert chance == pytest.approx(0.5, abs=0.05)
    shown = re.search(r"Chance of passing, with scatter: (\d+)%", panel.inner_text())
    assert int(shown[1]) == pytest.approx(100 * chance, abs=1.5)
    link = panel.get_by_role("button", name=re.compile(r"^trial \d+"))
    safe = study.trial(int(link.inner_text().split()[1]))
    thin = safe.params | {"t": safe.params["t"] - 1.5 * 0.25}
    assert truth(**thin)["stress"] < 200
    expect(panel).to_contain_text(f"{safe.values['mass']:.4g} kg")
    link.click()
    expect(panel.locator("h2")).to_have_text(f"Trial {safe.id}")


def test_the_dashboard_gets_its_models_when_there_are_enough_results(shared_server, page):
    spec = {
        "name": "line",
        "variables": [{"name": "x", "low": 0, "high": 20}],
        "objectives": [{"name": "y"}],
    }
    with beeopt.connect(shared_server.address) as client:
        study = client.create_study(spec)
        results = [{"params": {"x": x}, "values": {"y": 3 * x + 1}} for x in range(12)]
        study.add(results[:3])
        page.goto(f"{shared_server.url}/#line")
        expect(page.locator("#matters")).to_contain_text("Too few results for a model")
        study.add(results[3:])
        expect(page.locator("#whatif")).to_contain_text("from 12 results", timeout=120_000)
        move(page, x=2.5)
        expect(answer(page, "y").locator("b")).to_have_text("8.5")
        move(page, x=20)
        expect(page.locator("#whatif")).to_contain_text("far from all that were simulated")
        page.goto("about:blank")  # before its study is deleted
