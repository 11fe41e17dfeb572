"""A table of any format, before its cells have a meaning."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from beeopt import limits
from beeopt.errors import InvalidInputError

HEADER_ROWS = 100  # the header is looked for among this many


@dataclass(frozen=True, slots=True)
class Uncomputed:
    """A workbook's formula that was saved without its result."""

    formula: str


Cell: TypeAlias = str | float | bool | Uncomputed | None
Row: TypeAlias = tuple[int, list[Cell]]  # its place in the file, from 1, and its cells


@dataclass(slots=True)
class Table:
    header: list[str]
    rows: list[Row]
    place: str  # what a row's number counts, such as "line"
    delimiter: str | None = None  # of a text file; a space stands for any white space


def cell_at(cells: list[Cell], i: int) -> Cell:
    return cells[i] if i < len(cells) else None


def is_blank(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def limited(rows: Iterable[Row]) -> Iterator[Row]:
    """The rows that are not blank. Raises once they pass a limit."""
    cells = 0
    for count, row in enumerate(rows):
        cells += len(row[1])
        if cells > limits.TABLE_CELLS or count >= limits.TABLE_ROWS:
            raise InvalidInputError(
                f"a table may hold {limits.TABLE_ROWS:,} rows and {limits.TABLE_CELLS:,} cells; "
                "split it, or delete unused rows and columns"
            )
        if not all(map(is_blank, row[1])):
            yield row
