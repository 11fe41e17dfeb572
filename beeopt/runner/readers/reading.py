"""What every reader returns, and how it chooses among several finds."""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

from beeopt.errors import InvalidInputError, shown
from beeopt.spec.sources import Source
from beeopt.text.numerals import parse_number

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Reading:
    """A value, and the line that it stood on.

    `note` says how it was derived, if it was, and `warning` why it may not be what was meant.
    """

    value: float
    line: int | None
    text: str
    note: str = ""
    warning: str = ""
    file: str = ""  # in the trial's folder; `Outputs` fills it in


class MisnamedError(InvalidInputError):
    """The file is sound, but does not use a name that the study declares."""


def read_token(token: str, line: int, text: str, note: str = "") -> Reading:
    value = parse_number(token)
    if value is None or not math.isfinite(value):
        what = f"{shown(token)} is not a finite number" if token else "there is no number"
        raise InvalidInputError(f"line {line}: {what}, in {shown(text.strip())}")
    return Reading(value, line, text, note)


def refusal(line: int, text: str, fault: str) -> InvalidInputError:
    return InvalidInputError(f"line {line}: the value in {shown(text.strip())} {fault}")


def chosen(finds: Iterator[T], read: Callable[[T], Reading], source: Source) -> Reading | None:
    """What `match`, or `reduce` and `tail`, make of the finds, or None if there are none.

    Only those that count are read, so that a fault in another does no harm.
    """
    if source.reduce is None:
        assert isinstance(source.match, int)
        find, note = pick(finds, source.match, "match")
        return None if find is None else replace(read(find), note=note)
    if (first := next(finds, None)) is None:
        return None
    every = itertools.chain([first], finds)
    return reduced(map(read, deque(every, maxlen=source.tail) if source.tail else every), source)


def pick(finds: Iterable[T], position: int, what: str) -> tuple[T | None, str]:
    """The find at `position`, from 1 or from -1, or None if there are none at all.

    With it comes a note such as "match 3 of 3", if it is one of several counted from the end.
    Counting from the start stops at the find, and so learns no total.
    """
    numbered = enumerate(finds, 1)
    if position > 0:
        kept = deque(itertools.islice(numbered, position), maxlen=1)
    else:
        kept = deque(numbered, maxlen=-position)
    if not kept:
        return None, ""
    if (count := kept[-1][0]) < abs(position):
        raise InvalidInputError(f"{what} {position} is wanted, but there are only {count}")
    number, find = kept[0]
    return find, f"{what} {number} of {count}" if position < 0 and count > 1 else ""


def reduced(readings: Iterable[Reading], source: Source) -> Reading:
    """What `reduce` and `tail` make of one reading or more. At most `tail` of them are held.

    A caller that passes only the last `tail` is spared the faults of those before.
    """
    assert source.reduce is not None
    what = "matches" if source.column is None else "rows"
    warning = ""
    if source.tail:
        readings = deque(readings, maxlen=source.tail)
        if len(readings) < source.tail:
            short = (
                "the file has too few matches" if source.column is None else "the table is short"
            )
            warning = f"{short}: `tail` asks for {source.tail} {what}, and found {len(readings)}"
    if source.reduce == "min":
        reading = replace(min(readings, key=lambda r: r.value), note="the least")
    elif source.reduce == "max":
        reading = replace(max(readings, key=lambda r: r.value), note="the greatest")
    elif source.reduce == "max_abs":
        largest = max(readings, key=lambda r: abs(r.value))
        reading = replace(largest, value=abs(largest.value), note="the largest in size")
    else:
        reading = _averaged(iter(readings), source.reduce, what)
    return replace(reading, warning=warning or reading.warning)


def _averaged(readings: Iterator[Reading], how: str, what: str) -> Reading:
    first = last = next(readings)
    total, norm, count = first.value, abs(first.value), 1
    for last in readings:
        total, norm, count = total + last.value, math.hypot(norm, last.value), count + 1
    value = norm / math.sqrt(count) if how == "rms" else total / count
    if not math.isfinite(value):
        raise InvalidInputError(f"the {how} is not a finite number")
    return replace(last, value=value, note=f"{how} of {count} {what} from line {first.line}")
