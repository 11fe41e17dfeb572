"""Choosing the cell, or the cells to reduce."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from beeopt.errors import InvalidInputError, shown
from beeopt.runner.readers.lines import lines
from beeopt.runner.readers.reading import Reading, pick, read_token, reduced
from beeopt.runner.readers.tables.pages import Row
from beeopt.runner.readers.tables.selection import Selection
from beeopt.runner.readers.tables.skimming import skimmed
from beeopt.spec.sources import Source
from beeopt.text.numerals import parse_number

_SKIMMED_FROM_BYTES = 500_000


def read_column(path: Path, source: Source) -> Reading:
    is_last_row = source.row == source.match == -1 and not source.reduce
    is_large = path.stat().st_size > _SKIMMED_FROM_BYTES
    if is_last_row and is_large and (row := _skimmed_last_row(path, source)):
        return replace(_read(row), note="the last row")
    selection = Selection(lambda: lines(path), source)
    reading = _reduced(selection, source) if source.reduce else _picked(selection, source)
    return replace(
        reading,
        note=", ".join(filter(None, (selection.note, reading.note))),
        warning="; ".join(filter(None, (selection.warning, reading.warning))),
    )


def _skimmed_last_row(path: Path, source: Source) -> Row | None:
    """None in any doubt, which a reading of every line then settles or explains."""
    if excerpt := skimmed(path, source):
        try:
            (row,) = deque(Selection(excerpt.lines, source).rows(), maxlen=1)
        except InvalidInputError:
            return None
        if excerpt.vouches_for(row.number, row.text):
            return row
    return None


def _picked(selection: Selection, source: Source) -> Reading:
    if isinstance(source.row, int):
        row, note = pick(selection.rows(), source.row, "row")
        assert row
    else:
        keys = source.row
        keyed = (r for r in selection.rows() if all(map(_equal, r.cells[1:], keys.values())))
        row, note = pick(keyed, -1, "matching row")
        if row is None:
            wanted = " and ".join(f"{key} = {shown(value)}" for key, value in keys.items())
            is_number = [type(key) for key in keys.values()] == [float]
            hint = "; `along` and `at` interpolate between rows" if is_number else ""
            raise InvalidInputError(f"there is no row with {wanted}{hint}")
    return replace(_read(row), note=note)


def _reduced(selection: Selection, source: Source) -> Reading:
    """Over a table that starts again, the last part and the whole must agree."""

    def over(rows: Iterable[Row]) -> Reading:
        return reduced(map(_read, deque(rows, maxlen=source.tail) if source.tail else rows), source)

    whole = over(selection.rows())
    if not (restart := selection.restart):
        return whole
    doubt = (
        f"the table starts again on line {restart}; give `after` to read the last one, and with "
        'it match = "all" to read them all'
    )
    if over(row for row in selection.rows() if row.number >= restart).value != whole.value:
        raise InvalidInputError(doubt)
    return whole if source.tail else replace(whole, warning=doubt)


def _read(row: Row) -> Reading:
    return read_token(row.cells[0], row.number, row.text)


def _equal(cell: str, key: float | str) -> bool:
    if isinstance(key, str):
        return cell == key
    value = parse_number(cell)
    return value is not None and math.isclose(value, key, rel_tol=1e-9)
