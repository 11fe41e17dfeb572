"""A table in an Excel workbook."""

import contextlib
import functools
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import Any

import openpyxl

from beeopt import limits
from beeopt.errors import InvalidInputError, shown, suggest
from beeopt.tables.columns import Names
from beeopt.tables.formulas import restored
from beeopt.tables.table import HEADER_ROWS, Cell, Row, Table, Uncomputed, limited

# Looked for in the text, as openpyxl reports `fullCalcOnLoad` of a workbook that lacks it, too.
_NOT_CALCULATED = re.compile(
    rb"""\s(?:fullCalcOnLoad\s*=\s*["'](?:1|true)|calcCompleted\s*=\s*["'](?:0|false))"""
)
_Sheets = dict[str, Callable[[], Iterator[Row]]]


def read_workbook(data: bytes, names: Names, sheet: str | None) -> Table:
    """Reads `sheet`, or else the one sheet that has the study's columns."""
    with _sheets(data) as sheets:
        return _read(sheets, names, sheet)


def read_sheets(data: bytes) -> dict[str, list[Row]]:
    """Every sheet's rows that are not blank, by its title."""
    with _sheets(data) as sheets:
        return {title: list(limited(rows())) for title, rows in sheets.items()}


@contextlib.contextmanager
def _sheets(data: bytes) -> Iterator[_Sheets]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            calculated = _is_calculated(data)
            with _opened(data, results=True) as results, _opened(data, results=False) as formulas:
                yield {
                    sheet.title: functools.partial(_rows, sheet, formulas[sheet.title], calculated)
                    for sheet in results.worksheets
                }
    except InvalidInputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part causes
        raise InvalidInputError(
            f"not a sound xlsx workbook ({shown(error)}); save it again as xlsx or CSV"
        ) from None


def _is_calculated(data: bytes) -> bool:
    # zipfile unpacks no more of a part than its declared size.
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.TABLE_BYTES:
            raise InvalidInputError(
                f"the workbook unpacks to more than the limit of {limits.TABLE_BYTES:,} bytes; "
                "save the sheet as CSV"
            )
        books = (part for part in archive.namelist() if part.lower().endswith("workbook.xml"))
        return not any(_NOT_CALCULATED.search(archive.read(part)) for part in books)


def _read(sheets: _Sheets, names: Names, wanted: str | None) -> Table:
    titles = list(sheets)
    if wanted is not None:
        if wanted not in titles:
            raise InvalidInputError(f"no sheet {shown(wanted)}; {suggest(wanted, titles)}")
        titles = [wanted]
    headers = {t: _find_header(sheets[t](), names) for t in titles}
    fitting = [title for title in titles if names.complete(headers[title][1])]
    if len(fitting) > 1:
        raise InvalidInputError(
            f"several sheets have the study's columns, {shown(fitting)}; "
            "choose one with --sheet NAME"
        )
    title = max(fitting or titles, key=lambda title: names.count(headers[title][1]))
    start, header = headers[title]
    body = itertools.islice(sheets[title](), start, None)
    return Table(header, list(limited(body)), f"sheet {title!r}, row")


def _opened(data: bytes, *, results: bool) -> contextlib.closing[Any]:
    return contextlib.closing(
        openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=results, keep_links=False
        )
    )


def _find_header(rows: Iterator[Row], names: Names) -> tuple[int, list[str]]:
    top = limited(itertools.islice(rows, HEADER_ROWS))
    headers = ((number, [_heading(cell) for cell in cells]) for number, cells in top)
    return max(headers, key=lambda header: names.count(header[1]), default=(0, []))


def _heading(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return "" if cell is None else str(cell)


def _rows(results: Any, formulas: Any, calculated: bool) -> Iterator[Row]:
    # Some programs declare a wrong size, which would cut the table short.
    results.reset_dimensions()
    formulas.reset_dimensions()
    for number, (row, sources) in enumerate(zip(results.rows, formulas.rows, strict=True), 1):
        yield number, list(map(_cell, row, sources, itertools.repeat(calculated)))


def _cell(cell: Any, source: Any, calculated: bool) -> Cell:
    value = cell.value
    # A formula whose result is empty text has the type "str". A library that cannot calculate,
    # such as XlsxWriter, saves 0 unless it is given the result.
    is_missing = cell.data_type != "str" if value is None else not calculated and value in (0, "0")
    if is_missing and source.data_type == "f":
        return Uncomputed(str(getattr(source.value, "text", source.value)))
    if value is None:
        return None
    if isinstance(value, bool):
        return value
    return float(value) if isinstance(value, int | float) else restored(str(value))
