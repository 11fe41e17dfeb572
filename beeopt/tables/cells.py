"""What a cell means: a number in the file's own notation, or one of a variable's choices."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from beeopt.errors import suggest
from beeopt.tables.table import Cell, Uncomputed
from beeopt.text.numerals import parse_number

_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
# By decimal mark: the whole part of a number, with its thousands set apart.
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} '\u2019])\d{{3}}(?:\1\d{{3}})*")
    for mark, other in (".,", ",.")
}
# The typographic minus, fixed spaces, and the full-width forms of East Asian keyboards.
_PLAIN = str.maketrans("\u2212\u00a0\u202f\u2009", "-   ")
_PLAIN |= {code + 0xFEE0: code for code in b"+-.,0123456789"}
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Numbers:
    """Reads a table's numbers. Only 1,234 and 1.234 can be read in two ways: their mark counts as
    the decimal one if `decimal` says so, or if the other `cells` use that mark and no other.
    Where they use none, `usual` does."""

    def __init__(self, cells: Iterable[Cell], decimal: str | None, usual: str) -> None:
        self._marks = decimal or ".,"
        self._stated = decimal is not None
        shown: set[str] = set()
        for cell in () if decimal else cells:
            if isinstance(cell, str):
                for mark in ".,":
                    if mark not in shown and mark in cell and _shows(_plain(cell), mark):
                        shown.add(mark)
        self._evident = "".join(shown) or usual

    def read(self, cell: Cell) -> float:
        """Raises ValueError, with what is wrong and the remedy."""
        if isinstance(cell, float):
            return cell
        check_computed(cell)
        text = _plain(str(cell))
        if not self._stated and (match := _AMBIGUOUS.fullmatch(text)):
            if match[1] != self._evident:
                raise ValueError(
                    f"may be {float(text.replace(',', '.')):g} or {text.replace(match[1], '')}; "
                    "name the decimal mark with --decimal point or --decimal comma"
                )
            return float(text.replace(",", "."))
        for mark in self._marks:
            if (number := _parse(text, mark)) is not None:
                return number
        if self._stated and any(_parse(text, mark) is not None for mark in ".,"):
            raise ValueError("has another decimal mark than --decimal names; mend one of them")
        raise ValueError("is not a number; write digits alone, as in 1.5 or 2e-3")


def check_computed(cell: Cell) -> None:
    if isinstance(cell, Uncomputed):
        raise ValueError(
            "is a formula that was saved without its result; "
            "open the workbook in a spreadsheet program, recalculate it and save it"
        )


def read_choice(cell: Cell, values: Sequence[Any]) -> str | bool:
    """One of `values`, which are texts or booleans. Raises ValueError."""
    check_computed(cell)
    text = f"{cell:.15g}" if isinstance(cell, float) else "" if cell is None else str(cell)
    loose = _loose(text)
    if isinstance(values[0], bool):
        if loose not in _FLAGS:
            raise ValueError("is not a boolean; write true or false")
        return _FLAGS[loose]
    for spelling in (text, text.strip()):
        if spelling in values:
            return spelling
    alike = [value for value in values if _loose(value) == loose]
    if not alike and (number := parse_number(loose)) is not None:
        # A spreadsheet turns 007 into 7.
        alike = [value for value in values if parse_number(value) == number]
    if len(alike) != 1:
        raise ValueError(f"is not among the variable's values; {suggest(text, values)}")
    return str(alike[0])


def _loose(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _plain(text: str) -> str:
    return (text if text.isascii() else text.translate(_PLAIN)).strip()


def _shows(text: str, mark: str) -> bool:
    return not _AMBIGUOUS.fullmatch(text) and _parse(text, mark) is not None


def _parse(text: str, mark: str) -> float | None:
    whole, point, fraction = text.partition(mark)
    if grouped := _GROUPED[mark].fullmatch(whole):
        whole = whole.replace(grouped[1], "")
    if "." in whole:
        return None
    return parse_number(f"{whole}.{fraction}" if point else whole)
