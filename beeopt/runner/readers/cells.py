"""What stands where a solver prints a number."""

import re

from beeopt.numerals import NOT_FINITE, NUMBER

# Fortran's overflow, the C library of Windows, and spreadsheets.
_NO_NUMBER = rf"{NOT_FINITE.pattern}|\*\*+|[+-]?1\.#[A-Z]+\d*|#N/A|#[A-Z/0]+[!?]"
_VALUE = re.compile(f"{NUMBER.pattern}|{_NO_NUMBER}", re.I | re.A)


def is_value(cell: str) -> bool:
    """Also where the solver had no number to print."""
    return _VALUE.fullmatch(cell) is not None
