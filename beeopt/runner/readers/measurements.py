"""Measured points, from a table as an instrument or a spreadsheet saves it."""

import io
import math
import os
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from beeopt import limits
from beeopt.arrays import Floats
from beeopt.errors import InvalidInputError, shown, suggest
from beeopt.spec.sources import Source
from beeopt.tables.cells import Numbers
from beeopt.tables.delimited import DELIMITERS, header_readings, split_rows
from beeopt.tables.table import Cell, Row, Uncomputed, cell_at, is_blank, limited
from beeopt.text.files import encoding_of, read_bytes

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAMPLE = 500  # lines from which the layout is told
_COMMENT_MARKS = ("#", "%", "!", "//")
_UNIT = re.compile(r"\s*(?:\[[^\[\]]*\]|\([^()]*\))$")
_EITHER_MARK = [Numbers((), mark, mark) for mark in ".,"]


@dataclass(frozen=True, slots=True)
class Measurements:
    """Points in any order. `description` says which columns they came from."""

    file: str
    x: Floats
    y: Floats
    description: str
    warning: str


def read_measurements(home: Path, source: Source) -> Measurements:
    assert source.measured is not None
    path = home / os.path.expanduser(source.measured.file)
    if not os.path.isfile(path):
        raise InvalidInputError(f"there is no file {path}; paths start at the study file")
    data = read_bytes(path, limits.TABLE_BYTES)
    try:
        if data.startswith(_OLD_OFFICE):
            raise InvalidInputError("this is xls, or has a password; save it as plain xlsx or CSV")
        sheet = _from_workbook(data, source) if data.startswith(_ZIP) else _from_text(data)
        return sheet.points(source)
    except InvalidInputError as error:
        raise InvalidInputError(f"{path}: {error}") from None


class _Sheet:
    """Rows of numbers, under any titles, names and units."""

    def __init__(self, rows: list[Row], place: str, delimiter: str = "") -> None:
        self._place, self._delimiter = place, delimiter
        shapes = [() if _is_comment(cells) else _numeric(cells) for _, cells in rows[:_SAMPLE]]
        counts = Counter(shape for shape in shapes if len(shape) > 1)
        if not counts:
            raise InvalidInputError("there are no two columns of numbers")
        [(usual, _)] = counts.most_common(1)
        start = first = shapes.index(usual)
        # Odd rows above the first usual one are rows too, for `points` to read or refuse.
        while start and shapes[start - 1]:
            start -= 1
        if not start or len(rows[start - 1][1]) <= usual[-1]:  # no header, but maybe "Gain, 10"
            start = next(i for i in range(start, first + 1) if usual[0] in shapes[i])
        end = len(rows)
        while not any(re.match(r"\W*\d", str(cell)) for cell in rows[end - 1][1]):
            end -= 1  # a closing remark
        self._columns = sorted({i for shape in shapes[start:] for i in shape})
        self._width = len(rows[first][1])
        self._heads = [self._headings(cells) for _, cells in reversed(rows[:start])]
        above = [cells for _, cells in rows[:start]]
        self._rows = [r for r in rows[start:end] if not _is_comment(r[1]) and r[1] not in above]
        if delimiter == "," and self._heads and 1 < len(self._heads[0]) <= usual[-1]:
            self._width = max(map(len, self._heads))

    def points(self, source: Source) -> Measurements:
        assert source.measured is not None
        x, y = self.places(source)
        cells = (cell_at(row, i) for _, row in self._rows for i in self._columns)
        numbers = Numbers(cells, None, usual="" if self._delimiter == ";" else ".")
        points, gaps = [], []
        for row in self._rows:
            self._check_width(row)
            if not is_blank(cell_at(row[1], y)):
                points.append([self._number(row, i, numbers) for i in (x, y)])
            elif not is_blank(cell_at(row[1], x)):
                gaps.append(row[0])
        if not points:
            raise InvalidInputError(f"column {y + 1} is empty")
        file, warning = source.measured.file, ""
        if gaps:
            more = f" and {len(gaps) - 1} more" if len(gaps) > 1 else ""
            warning = f"{file} has no value in {self._place} {gaps[0]}{more}, left out"
        description = f"{len(points)} points in {file}, {self._title(y)} along {self._title(x)}"
        keys, values = np.array(points).T
        return Measurements(file, keys, values, description, warning)

    def places(self, source: Source) -> tuple[int, int]:
        """As `measured` says; or else by the simulated columns' names; or else the only two."""
        assert source.measured is not None
        x = self._place_of(source.measured.along, source.along)
        y = self._place_of(source.measured.column, source.column)
        spare = [i for i in self._columns if i not in (x, y)]
        if len(spare) == [x, y].count(None):
            x = spare.pop(0) if x is None else x
            y = spare.pop(0) if y is None else y
        if x is None or y is None or x == y:
            titles = ", ".join(map(self._title, self._columns[:20]))
            raise InvalidInputError(
                f"say which two of {titles} are meant, by name or number, as in "
                "measured = { file = ..., along = 1, column = 2 }"
            )
        return x, y

    def _place_of(self, stated: int | str | None, simulated: int | str | None) -> int | None:
        if isinstance(stated, int):
            if stated - 1 not in self._columns:
                raise InvalidInputError(f"column {stated} holds no numbers")
            return stated - 1
        name = stated or simulated
        if not isinstance(name, str):
            return None
        for headings in self._heads:
            for spell in (str, _loose, lambda heading: _loose(_UNIT.sub("", heading))):
                wanted = name if spell is str else _loose(name)
                places = [i for i, heading in enumerate(headings) if spell(heading) == wanted]
                if len(places) > 1:
                    raise InvalidInputError(f"two columns are named {shown(name)}; give a number")
                if places and len(headings) > 1:
                    return places[0]
        if stated:
            known = (heading for headings in self._heads[:2] for heading in headings if heading)
            raise InvalidInputError(f"there is no column {shown(name)}; {suggest(name, known)}")
        return None

    def _headings(self, cells: list[Cell]) -> list[str]:
        """Among spaces, words that do not pair off with the columns name none of them."""
        words = ["" if cell is None else str(cell).strip() for cell in cells]
        if self._delimiter == " ":
            ways = header_readings(cells, " ".join(words), " ")
            words = next((way for way in ways if len(way) == self._width), [])
        return [word.lstrip("#%! ") for word in words]

    def _title(self, i: int) -> str:
        names = [h[i] for h in self._heads[:2] if len(h) > self._columns[-1] and h[i].strip("-=")]
        return shown(" ".join(reversed(names))) if names else f"column {i + 1}"

    def _check_width(self, row: Row) -> None:
        """A cell too many, or among spaces one too few, has shifted the others."""
        number, cells = row
        is_long = self._delimiter in (",", " ") and _numeric(cells[self._width :])
        if is_long or (self._delimiter == " " and len(cells) <= self._columns[-1]):
            raise InvalidInputError(
                f"line {number} has {len(cells)} cells, not {self._width}; mend it, or if it has "
                "decimal commas or empty cells, separate the cells with semicolons"
            )

    def _number(self, row: Row, i: int, numbers: Numbers) -> float:
        cell = cell_at(row[1], i)
        try:
            if math.isfinite(value := numbers.read(cell)):
                return value
            fault = "is not a finite number; leave the cell empty if nothing was measured"
        except ValueError as error:
            fault = re.sub("name the decimal mark.*", "save it as plain CSV or as xlsx", str(error))
        what = shown(cell.formula if isinstance(cell, Uncomputed) else cell)
        raise InvalidInputError(
            f"{self._place} {row[0]}, column {i + 1}: "
            + ("the cell is empty" if is_blank(cell) else f"{what} {fault}")
        )


def _from_text(data: bytes) -> _Sheet:
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:  # the digits are the same in every code page
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, "replace")
    lines = list(io.StringIO(text.lstrip("\ufeff").rstrip("\x1a"), newline=""))
    delimiter = max(DELIMITERS, key=lambda delimiter: _fit(lines[:_SAMPLE], delimiter))
    return _Sheet(list(limited(split_rows(lines, 0, delimiter))), "line", delimiter)


def _from_workbook(data: bytes, source: Source) -> _Sheet:
    from beeopt.tables.workbook import read_sheets  # openpyxl is slow to load

    sheets, faults = {}, []
    for title, rows in read_sheets(data).items():
        try:
            sheet = _Sheet(rows, f"sheet {title!r}, row")
            sheet.places(source)
            sheets[title] = sheet
        except InvalidInputError as fault:
            faults.append(f"sheet {title!r}: {fault}")
    if len(sheets) > 1:
        raise InvalidInputError(f"the sheets {shown(list(sheets))} all fit; save one by itself")
    if not sheets:
        raise InvalidInputError("; ".join(faults[:3]))
    return sheets.popitem()[1]


def _fit(lines: list[str], delimiter: str) -> float:
    """How many lines the delimiter parts into numbers. Other text in a line counts against it."""
    fit = 0.0
    for line in lines:
        try:
            _, cells = next(split_rows([line], 0, delimiter))
        except InvalidInputError:
            continue
        if (count := len(_numeric(cells))) > 1:
            fit += count / sum(not is_blank(cell) for cell in cells)
    return fit


def _numeric(cells: list[Cell]) -> tuple[int, ...]:
    return tuple(i for i, cell in enumerate(cells) if _is_number(cell))


def _is_number(cell: Cell) -> bool:
    for numbers in _EITHER_MARK:
        try:
            numbers.read(cell)
        except ValueError:
            continue
        return True
    return isinstance(cell, Uncomputed)


def _is_comment(cells: list[Cell]) -> bool:
    first = str(cells[0]).lstrip()
    return first.startswith(_COMMENT_MARKS) and not re.fullmatch(r"#[A-Z/0]+[!?]|#N/A", first)


def _loose(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())
