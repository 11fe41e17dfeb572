"""The dashboard and the report, in Chromium."""

import csv
import io
import json
import math
import re
import subprocess
import sys

import numpy as np
import pytest
from playwright.sync_api import expect

import beeopt
from beeopt import analysis
from beeopt.analysis import document, views
from tests.analysis.beams import NARROWER, ROWS, SPEC, beam, result, simulated
from tests.analysis.tubes import tube
from tests.servers import READ_TOKEN, TOKEN, Server
from tests.web import fetch

BEEOPT = [sys.executable, "-m", "beeopt"]
CHART = "document.querySelector('#scatter .chart')"


@pytest.fixture
def remote(shared_server):
    """Name it before `page`, which must stop polling before the studies are deleted."""
    with beeopt.connect(shared_server.address) as client:
        yield client


def listed(page):
    return page.locator("#table tbody td:first-child")


def plotted(page, x, y):
    """Where a point of the front's plot is on the screen."""
    return page.evaluate(
        f"""([x, y]) => {{
            const {{ xaxis, yaxis }} = {CHART}._fullLayout, box = {CHART}.getBoundingClientRect();
            return [box.x + xaxis._offset + xaxis.l2p(x), box.y + yaxis._offset + yaxis.l2p(y)];
        }}""",
        [x, y],
    )


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=5)
    page.mouse.up()


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return cells(download.value.path().read_bytes())


def cells(data):
    """With each number in one spelling."""

    def spelled(text):
        return float(text) if re.fullmatch(r"-?[\d.]+(e[-+]\d+)?", text) else text

    return [list(map(spelled, row)) for row in csv.reader(io.StringIO(data.decode(), newline=""))]


def test_a_running_study_updates_and_keeps_zoom_brush_and_choice(remote, shared_server, page):
    study = remote.create_study(SPEC)
    page.goto(shared_server.url)
    page.get_by_role("link", name="beam").click()
    expect(page.get_by_text("No trial yet")).to_be_visible()
    study.add(result(*row) for row in ROWS)
    expect(listed(page)).to_have_text(list("1234567"))
    expect(page.locator("#design h2")).to_have_text("Trial 2 the knee")

    grip = page.locator("#parallel [aria-label=mass]").bounding_box()
    middle = grip["x"] + grip["width"] / 2
    drag(page, (middle, grip["y"] + grip["height"] / 2), (middle, grip["y"] + grip["height"]))
    expect(listed(page)).to_have_text(list("12367"))  # up to 5.75 kg
    expect(page.locator("#design h2")).to_have_text("Trial 3 your best")
    assert page.evaluate(f"{CHART}.data.at(-2).customdata") == [1, 2, 3]

    page.mouse.click(*plotted(page, 0.5, 60), delay=50)
    expect(page.locator("#design h2")).to_have_text("Trial 7")
    expect(page.locator("#design")).to_contain_text("violated by 60 MPa (30%)")
    drag(page, plotted(page, 1.5, 90), plotted(page, 6, 40))
    expect(page.get_by_role("button", name="Fit the front")).to_be_visible()
    zoom = page.evaluate(f"{CHART}.layout.xaxis.range")
    assert zoom == pytest.approx([1.5, 6], abs=0.1)

    [candidate] = study.ask()
    expect(page.locator("#timeline .key")).to_have_text(["running"])
    study.tell(beeopt.Result(candidate.id, {"mass": 3, "life": 85, "stress": 10}))
    expect(listed(page)).to_have_text(list("128367"))
    expect(page.locator("#timeline .key")).to_have_text(["completed"])
    assert page.evaluate(f"{CHART}.data.at(-2).customdata") == [2, 8]
    assert page.evaluate(f"{CHART}.layout.xaxis.range") == zoom
    expect(page.locator("#design h2")).to_have_text("Trial 7")

    page.locator("#table th").get_by_text("stress").click()
    expect(listed(page)).to_have_text(list("863217"))
    assert [row[0] for row in downloaded(page, "CSV of these")[1:]] == [8, 6, 3, 2, 1, 7]


def test_markup_stays_text_and_the_csv_is_that_of_export(remote, shared_server, page, tmp_path):
    markup = "<img src=x onerror=alert(1)></script><b>&amp; {{style}}"
    link = '<a href="http://127.0.0.1:9/">=a</a>'
    study = remote.create_study(
        {
            "name": "C++ (2)",
            "algorithm": "sobol",
            "variables": [
                {"name": "=x", "low": 0, "high": 1, "unit": markup},
                {"name": "alloy", "type": "choice", "values": [markup, "@b;-c"]},
            ],
            "objectives": [{"name": link}, {"name": "constructor"}],
        }
    )
    study.worker = markup
    first, second, third, fourth, _ = study.ask(5)
    study.tell(beeopt.Result(first.id, {link: 1e-7, "constructor": -2, "=x": -math.inf}))
    study.tell(beeopt.Result(second.id, {link: math.nan, "constructor": 1}))
    study.tell(beeopt.Result(c.id, error=f'{markup} at {c.id}\n=1,"2"') for c in (third, fourth))
    source = ["--server", shared_server.address]
    exported = subprocess.run([*BEEOPT, "export", *source], capture_output=True, check=True).stdout
    page.goto(shared_server.url)
    page.get_by_role("link", name="C++ (2)").click()
    expect(page.locator("#failures code")).to_have_text([f"{markup} at #", f"{link} is nan"])
    expect(page.locator("#scatter .xtitle")).to_have_text(f"{link} · minimize")
    expect(page.locator("#design")).to_contain_text(markup)
    assert page.locator("main img, main a").count() == 0
    assert downloaded(page, "CSV of all") == cells(exported)
    other = page.context.new_page()
    subprocess.run([*BEEOPT, "report", *source], cwd=tmp_path, check=True)
    other.goto((tmp_path / "C++ (2).html").as_uri())
    expect(other.locator("#failures code").first).to_have_text(f"{markup} at #")


def test_a_report_chooses_as_python_does(page, tmp_path):
    with beeopt.open(tmp_path / "s.db") as client:
        study = client.create_study(SPEC)
        rows = np.random.default_rng(3).random((300, 3)).tolist()
        study.add(result(1 + a, "steel", 9 * a, 90 * (a**0.3 - b / 9), 250 * c) for a, b, c in rows)
        command = ["report", "beam", "--db", "s.db", "--output", "r.html"]
        subprocess.run([*BEEOPT, *command], cwd=tmp_path, check=True)
        page.goto((tmp_path / "r.html").as_uri())
        heading = page.locator("#design h2")
        expect(heading).to_have_text(f"Trial {analysis.knee(study).id} the knee")
        where = []
        for name, limit in [("mass", 2.5), ("stress", 40)]:
            page.get_by_label("what to limit").select_option(label=name)
            page.get_by_label("value").fill(str(limit))
            page.get_by_role("button", name="Add").click()
            where.append(f"{name}<={limit}")
            expect(heading).to_have_text(f"Trial {analysis.best(study, where=where).id} your best")
        page.locator(".weights input").first.fill("1.5")
        chosen = analysis.best(study, {"mass": 1.5, "life": 1}, where=where)
        expect(heading).to_have_text(f"Trial {chosen.id} your best")


@pytest.mark.parametrize(
    ("objectives", "limit", "heading", "kind"),
    [
        (1, 9, "the best", "scatter"),
        (2, -1, "closest to feasible", "scatter"),
        (3, 9, "the knee", "scatter3d"),
        (10, 9, "the knee", "scatter"),
    ],
)
def test_any_shape_of_study_fits_a_phone(page, tmp_path, objectives, limit, heading, kind):
    names = [f"f{i}" for i in range(objectives)]
    shape = {
        "objectives": [{"name": n} for n in names],
        "constraints": [{"name": "f0", "max": limit}],
    }
    study, rng = beeopt.open().create_study(SPEC | shape | {"budget": 30}), np.random.default_rng(1)
    study.optimize(lambda params: dict(zip(names, rng.random(objectives), strict=True)))
    (tmp_path / "r.html").write_text(document.report(study), "utf-8")
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((tmp_path / "r.html").as_uri())
    expect(page.locator("#design h2")).to_contain_text(heading)
    assert page.evaluate(f"{CHART}.data[0].type") == kind
    assert page.evaluate(f"{CHART}.data.slice(0, -1).flatMap((trace) => trace.x).length") > 5
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_past_its_capacity_a_page_keeps_the_front_and_the_latest(page, tmp_path, monkeypatch):
    monkeypatch.setattr(views, "capacity", lambda spec: 5)
    study = beam(beeopt.open())
    study.add(result(2 + i / 10, "steel", 20, 0, 0) for i in range(1, 7))
    (tmp_path / "r.html").write_text(document.report(study), "utf-8")
    page.goto((tmp_path / "r.html").as_uri())
    expect(listed(page)).to_have_text([str(id) for id in [1, 2, 3, 4, 5, 9, 10, 11, 12, 13]])
    expect(page.get_by_text("10 of 13 trials are on this page")).to_be_visible()


def test_it_asks_for_a_token_and_rides_out_a_restart(page, tmp_path):
    server = Server(tmp_path, {"BEEOPT_TOKEN": TOKEN, "BEEOPT_READ_TOKEN": READ_TOKEN}).start()
    try:
        with beeopt.connect(server.address, token=TOKEN) as client:
            study = beam(client)
            for part in ("studies", "status", "layout", "summary", "trials"):
                assert fetch(server, f"/dashboard/{part}?study=beam&ids=1-2").status == 401
            too_many = fetch(server, "/dashboard/trials?study=beam&ids=1-9999999", token=TOKEN)
            assert too_many.status == 400
            page.goto(f"{server.url}/#beam")
            for token, answer in [("wrong", "does not know that token"), (READ_TOKEN, "the knee")]:
                page.get_by_label("token").fill(token)
                page.keyboard.press("Enter")
                expect(page.locator("main")).to_contain_text(answer)
            server.kill()
            expect(page.locator("#connection")).to_contain_text("away")
            server.start()
            study.add([result(4, "steel", 20, 0, 0)])
            expect(listed(page)).to_have_count(8)
    finally:
        page.close()
        server.kill()
    page.errors[:] = [error for error in page.errors if "Failed to load resource" not in error]


def test_a_run_shows_its_own_dashboard(page, tmp_path):
    script = "import time; time.sleep(0.2); open('results.json', 'w').write('{\"f\": 1}')"
    spec = SPEC | {"objectives": [{"name": "f"}], "constraints": []}
    spec["simulator"] = {"command": [sys.executable, "-c", script]}
    (tmp_path / "study.json").write_text(json.dumps(spec))
    command = [*BEEOPT, "run", "study.json", "--dashboard"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as run:
        try:
            page.goto(run.stderr.readline().split()[-1])
            expect(page.locator("#design h2")).to_contain_text("Trial 1")
            expect(page.locator(".tile").first).not_to_have_text(
                page.locator(".tile").first.text_content()
            )
            page.close()
        finally:
            run.terminate()
        assert "Traceback" not in run.stderr.read()


def test_the_baseline_formulas_and_inactive_variables_show(remote, shared_server, page):
    tube(remote)
    page.goto(f"{shared_server.url}/#tube")
    design = page.locator("#design")
    expect(design.locator("h2")).to_have_text("Trial 3 the knee")
    expect(design.locator(".good.change")).to_have_text(["−40% from 10", "−50% from 200"])  # noqa: RUF001
    expect(design).to_contain_text("from inactive")
    expect(listed(page)).to_have_text(["2", "3", "4", "1baseline"])
    expect(page.locator("#table").get_by_text("inactive")).to_have_count(2)
    assert page.evaluate(f"{CHART}.data.find(t => t.marker.symbol == 'square-open').x") == [10]
    expect(page.locator("#knowledge code")).to_contain_text(
        ["worst = max(pull, side)", "ri<ro", "height when ribs > 0"]
    )
    export = [*BEEOPT, "export", "tube", "--server", shared_server.address]
    assert downloaded(page, "CSV of all") == cells(subprocess.check_output(export))
    page.get_by_role("button", name="Baseline", exact=True).click()
    expect(design).to_contain_text("inactive unless ribs > 0")
    expect(design.locator(".tag")).to_have_text("baseline")


def test_a_report_keeps_a_failed_baseline_however_old(page, tmp_path, monkeypatch):
    monkeypatch.setattr(views, "capacity", lambda spec: 3)
    with beeopt.open() as client:
        (tmp_path / "r.html").write_text(document.report(tube(client, "no mesh")), "utf-8")
    page.goto((tmp_path / "r.html").as_uri())
    expect(page.locator("#table tfoot td").first).to_have_text("1baseline")
    expect(page.locator("#scatter .legend button").last).to_have_text("baselinefailed")
    page.locator("#failures").get_by_text("baseline").click()
    expect(page.locator("#design pre")).to_have_text("no mesh")


def test_the_dashboard_follows_every_change_without_a_reload(remote, shared_server, page):
    study, design = simulated(remote), page.locator("#design")
    page.goto(f"{shared_server.url}/#beam")
    listed(page).get_by_text("6").click()
    expect(design).to_contain_text("node7")
    expect(design).to_contain_text("/scratch/beam/6")

    study.correct([beeopt.Result(6, {"mass": 5.5, "life": 75, "stress": 50})], "wrong column")
    study.invalidate(3, "coarse mesh")
    study.retry(8)
    expect(listed(page)).to_have_text(list("126457"))
    expect(design).to_contain_text("corrected: wrong column")
    expect(design).to_contain_text("It had mass 5, life 75, stress 50.")
    expect(page.locator("#table tbody tr").nth(2)).to_contain_text("5.5")
    expect(page.locator(".tiles")).to_contain_text("0 failed · 1 withdrawn")
    expect(page.locator("#failures")).to_be_hidden()

    study.revise(NARROWER)
    expect(design).to_contain_text(f"excluded: {study.trial(6).excluded}")
    expect(design.locator(".entry", has_text="alloy")).to_contain_text("titanium")
    expect(page.locator(".tiles")).to_contain_text("4 excluded")
    export = [*BEEOPT, "export", "beam", "--server", shared_server.address]
    exported = subprocess.run(export, capture_output=True, check=True).stdout
    assert downloaded(page, "CSV of all") == cells(exported)
