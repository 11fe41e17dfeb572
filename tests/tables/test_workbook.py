import contextlib
import io
import re
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beeopt import limits
from beeopt.errors import InvalidInputError

HEADER = ["wall_size", "alloy", "mass", "stress"]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def edited(data, edit):
    result = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)) if name == SHEET else old.read(name))
    return result.getvalue()


SMALL = workbook(runs=[HEADER, [1, 6061, "=A2*2", 3], [2, "007", 4, 5]])


def test_the_sheet_with_the_columns_is_found(read):
    data = workbook(
        notes=[["mass"]], runs=[["Runs"], [], [None, *HEADER], [None, 1, 6061, "2,5", 3]]
    )
    (entry,) = read(data).entries
    assert entry.place == "sheet 'runs', row 4"
    assert entry.params == {"wall_size": 1, "alloy": "6061"}
    assert entry.values == {"mass": 2.5, "stress": 3}


def test_several_fitting_sheets_need_a_choice(read):
    data = workbook(may=[HEADER, [1, "007"]], june=[HEADER, [2, "007"]])
    with pytest.raises(InvalidInputError, match="--sheet"):
        read(data)
    with pytest.raises(InvalidInputError, match="did you mean 'june'"):
        read(data, sheet="juni")
    assert read(data, sheet="june").entries[0].params["wall_size"] == 2


def test_a_formula_counts_by_its_saved_result(read):
    (fault,) = read(SMALL).faults
    assert "row 2, column 'mass': '=A2*2' is a formula that was saved without" in fault
    saved = edited(SMALL, lambda xml: xml.replace(b"</f>", b"</f><v>2</v>"))
    assert read(saved).entries[0].values["mass"] == 2


def test_a_wrong_declared_size_loses_no_row(read):
    data = edited(SMALL, lambda xml: xml.replace(b"A1:D3", b"A1:A1"))
    assert read(data).entries[0].values == {"mass": 4, "stress": 5}


def test_a_workbook_that_expands_hugely_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 100_000)
    with pytest.raises(InvalidInputError, match="unpacks to more"):
        read(edited(SMALL, lambda xml: xml + b" " * 100_000))
    with pytest.raises(InvalidInputError, match="not a sound xlsx"):
        read(edited(SMALL, lambda xml: b'<!DOCTYPE w [<!ENTITY a "aaaa">]>' + xml))


@settings(max_examples=30)
@given(st.integers(400, 900), st.integers(0, 9), st.binary(max_size=3), st.booleans())
def test_a_damaged_workbook_is_read_or_refused(read, start, length, piece, inside):
    def damage(data):
        return data[:start] + piece + data[start + length :]

    with contextlib.suppress(InvalidInputError):
        reading = read(edited(SMALL, damage) if inside else damage(SMALL))
        assert len(reading.entries) + len(reading.faults) <= 2


@pytest.mark.parametrize(
    ("flag", "saved", "masses"),
    [(True, b"0", [4]), (True, b"2", [2, 4]), (None, b"0", [0, 4]), (False, b"0", [0, 4])],
)
def test_a_zero_counts_only_in_a_calculated_workbook(read, flag, saved, masses):
    book = openpyxl.load_workbook(io.BytesIO(SMALL))
    book.calculation.fullCalcOnLoad = flag
    book.save(data := io.BytesIO())
    result = b"</f><v>" + saved + b"</v>"
    reading = read(edited(data.getvalue(), lambda xml: re.sub(rb"</f><v ?(/|></v)>", result, xml)))
    assert [entry.values["mass"] for entry in reading.entries] == masses
    assert ["recalculate" in fault for fault in reading.faults] == [True] * (2 - len(masses))
