"""Tables in text: CSV with any usual delimiter, and columns set apart by white space."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from beeopt import limits
from beeopt.errors import InvalidInputError
from beeopt.tables.columns import Names
from beeopt.tables.formulas import restored
from beeopt.tables.table import HEADER_ROWS, Cell, Row, Table, limited

# Where several fit, as with a single column, the first wins: it splits no number.
DELIMITERS = "\t;,| "
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_DECLARATION = re.compile(r'"?sep=(.)"?[,;]*\s*', re.I)


def read_delimited(text: str, names: Names) -> Table:
    """The header is the line, and the delimiter the one, that yields most of the study's names."""
    source = io.StringIO(text.rstrip("\x1a"), newline="")
    lines = list(itertools.islice(source, limits.TABLE_ROWS + HEADER_ROWS))
    if source.read(1):
        raise InvalidInputError(f"a table may hold {limits.TABLE_ROWS:,} lines; split it")
    declared = _DECLARATION.fullmatch(lines[0]) if lines else None
    delimiters = declared[1] if declared and declared[1] != '"' else DELIMITERS
    start, delimiter = _find_header(lines, delimiters, names)
    rows = split_rows(lines, start, delimiter)
    _, cells = next(rows, (0, []))
    body = list(limited(rows))
    widths = Counter(len(row) for _, row in body)
    header = max(
        header_readings(cells, "".join(lines[start : start + 1]), delimiter),
        key=lambda way: (widths[len(way)] > 0, names.count(way), widths[len(way)]),
    )
    return Table(header, body, "line", delimiter)


def _find_header(lines: list[str], delimiters: str, names: Names) -> tuple[int, str]:
    best, most = (0, max(delimiters, key="".join(lines[:1]).count)), 0
    for start, delimiter in itertools.product(range(min(len(lines), HEADER_ROWS)), delimiters):
        try:
            _, cells = next(split_rows(lines, start, delimiter))
        except InvalidInputError:
            continue  # a title with a stray quote
        if (found := max(map(names.count, header_readings(cells, lines[start], delimiter)))) > most:
            best, most = (start, delimiter), found
            if found == len(names.units):
                break
    return best


def header_readings(cells: list[Cell], line: str, delimiter: str) -> list[list[str]]:
    """The ways to read a header. Among spaces, a heading may have a unit, or several words."""
    words = list(map(str, cells))
    if delimiter != " ":
        return [words]
    if words[:1] in (["#"], ["%"]):
        words, line = words[1:], line.lstrip()[1:]
    with_units: list[str] = []
    depth = 0  # of brackets
    for word in words:
        if with_units and (depth > 0 or word.startswith(("(", "["))):
            with_units[-1] += f" {word}"
        else:
            with_units.append(word)
        depth += sum(map(word.count, "([")) - sum(map(word.count, ")]"))
    return [with_units, words, _WIDE_GAP.split(line.strip())]


def split_rows(lines: list[str], start: int, delimiter: str) -> Iterator[Row]:
    source = itertools.islice(lines, start, None)
    spaced = (line.replace("\t", " ").strip() for line in source)
    reader = csv.reader(
        spaced if delimiter == " " else source, delimiter=delimiter, skipinitialspace=True
    )
    first = start
    try:
        for cells in reader:
            after = start + reader.line_num
            if after > first + 1:
                # A quote left open would swallow the rows below it without a word.
                spanned = lines[first:after]
                list(csv.reader(spanned, delimiter=delimiter, skipinitialspace=True, strict=True))
            yield first + 1, [restored(cell) for cell in cells]
            first = after
    except csv.Error:
        raise InvalidInputError(
            f'line {first + 1}: a quote (") is not closed, or a cell is longer than '
            f"{csv.field_size_limit():,} characters; mend that line"
        ) from None
