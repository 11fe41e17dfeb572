"""Reading and working the page in a browser."""

import csv
import io
import re

from typer.testing import CliRunner

from beeopt.analysis.page import document
from beeopt.cli import app

CHART = "document.querySelector('#scatter .chart')"


def cli(*words):
    done = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0
    return done.stdout_bytes


def open_report(page, study, folder):
    (folder / "r.html").write_text(document.report(study), "utf-8")
    page.goto((folder / "r.html").as_uri())


def forgive_lost_requests(page):
    page.errors[:] = [error for error in page.errors if "Failed to load resource" not in error]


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
