"""A table in any mix of layouts reads as its numbers or is refused, and never as other numbers."""

import random
import statistics

import pytest

from beeopt.errors import InvalidInputError

FORMATS = ["{:.5E}", "{:.4f}", "{:.6g}"]
LABELS = ["FLOOR 2 - EAST", "cut back", "a; b", 'pipe 2"', "x, y", "01/15  01:00:00", "two\nlines"]
REMARKS = [
    " backflow on 12 faces of the outlet",
    "\n mesh refined in 40 cells",
    "\n smoothing the mesh\n",
    "WARNING: 3 atoms lost at step 7",
    "# checkpoint 4",
    " *** NOTE ***   CP =  1.250   TIME= 10:22:31",
    "12 faces were repaired",
    "relaxing again",
]
BANNERS = [
    "\n",
    "\f\n",
    "1    BEAM 3      MARCH   3, 2024  SOLVER  1/ 9/23   PAGE  {page}\n\n0      SUBCASE {step}\n",
    "\n  ***** LISTING *****\n\n  LOAD STEP=  {step}  SUBSTEP=  1\n   TIME=  {step}.0000\n\n",
]
ENDINGS = ["", "\nDone in 5 s\n", "\n  Maximum   9.9E+09\n  At Node  2\n", "Loop time of 2 on 1\n"]


class Layout:
    """One draw of the ways to write a table with the columns id, ux, uy and perhaps a label."""

    def __init__(self, rng):
        self.rng = rng
        self.separator = rng.choice([" ", " ", " ", ",", ";", "\t", "|"])
        self.is_labelled = self.separator in ",;\t" and rng.random() < 0.5
        self.form = rng.choice(FORMATS)
        self.heading = rng.choice(["plain", "comment", "units", "location", "tecplot", "two"])
        self.banner = rng.choice(BANNERS)
        self.repeats_title = rng.random() < 0.5
        self.page_rows = rng.choice([2, 3, 5, 100])
        self.pages = 0

    def line(self, cells):
        if self.separator in " |":
            return self.separator.join(cell.rjust(14) for cell in cells) + "\n"
        quoted = (
            '"' + cell.replace('"', '""') + '"' if {*cell} & {self.separator, '"', "\n"} else cell
            for cell in cells
        )
        return self.separator.join(quoted) + "\n"

    def header(self):
        names = ["id", "ux", "uy"] + ["remark"] * self.is_labelled
        text = self.line(names)
        match self.heading:
            case "comment":
                return self.rng.choice("#%!") + text.removeprefix(" ")
            case "units":
                return text + self.line(["[-]"] + ["[mm]"] * (len(names) - 1))
            case "tecplot":
                return "VARIABLES = " + ", ".join(f'"{name}"' for name in names) + "\n"
            case "location" if self.separator == " ":
                return text + self.line(["", "@Loc 1", "@Loc 1"]) + "-" * 44 + "\n"
            case "two" if self.separator == " ":
                return text + self.line(["NO.", "", "TOTAL"])
        return text

    def table(self, step, ids):
        """The text, and the numbers under `uy`."""
        rng, text, numbers = self.rng, "", []
        for i, key in enumerate(ids):
            if i % self.page_rows == 0:
                self.pages += 1
                text += self.banner.format(page=self.pages, step=step)
                text += "RESULTS AT NODES\n\n" * (i == 0 or self.repeats_title) + self.header()
            elif rng.random() < 0.15:
                text += rng.choice(REMARKS) + "\n"
            cells = [self.form.format(rng.uniform(-50, 50)) for _ in "xy"]
            numbers.append(float(cells[1]))
            if self.separator == ";":
                cells = [cell.replace(".", ",") for cell in cells]
            text += self.line([str(key), *cells] + [rng.choice(LABELS)] * self.is_labelled)
        return text + rng.choice(ENDINGS), numbers


def questions(tables):
    """Keys, with the value that the writer knows them to mean."""
    every = [number for table in tables for number in table]
    after = {"after": "RESULTS AT"}
    yield {}, every[-1]
    yield {"reduce": "mean"}, statistics.fmean(tables[-1])
    yield after | {"reduce": "mean"}, statistics.fmean(tables[-1])
    yield after | {"row": "first"}, tables[-1][0]
    yield after | {"match": "first"}, tables[0][-1]
    yield after | {"match": "all", "reduce": "mean"}, statistics.fmean(every)


def outcomes(read, seed):
    rng = random.Random(seed)
    layout = Layout(rng)
    count = rng.randint(2, 9)
    ids = range(1, count + 1) if rng.random() < 0.6 else sorted(rng.sample(range(1, 99), count))
    texts, tables = zip(*(layout.table(n + 1, ids) for n in range(rng.randint(1, 2))), strict=True)
    for keys, value in questions(tables):
        column = rng.choice(["uy", 3])
        try:
            found = read("".join(texts), column=column, **keys).value
        except InvalidInputError:
            yield False
        else:
            assert found == pytest.approx(value, rel=1e-12), (seed, column, keys, "".join(texts))
            yield True


def test_a_table_in_any_layout_gives_its_numbers_or_is_refused(read):
    was_read = [outcome for seed in range(120) for outcome in outcomes(read, seed)]
    assert statistics.fmean(was_read) > 0.7  # to refuse everything is no way to pass
