"""Printing, such that a user's text stays text."""

import io
import json
import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from beeopt.text.phrases import brief


def escape_unencodable() -> None:
    """Has stdout escape what its encoding lacks, as stderr does. Windows redirects in cp1252."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def printable(text: str) -> str:
    """Without the control characters by which a solver's log could steer the terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else "?" for c in text)


def say(text: str) -> None:
    print(printable(text), flush=True)


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def print_doubts(doubts: Sequence[str]) -> None:
    """To come before the answer that they are about."""
    if doubts:
        print(*map(printable, doubts), "", sep="\n")


def print_json(data: object) -> None:
    print(json.dumps(_finite(data), indent=2))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As wide as it needs to be: a number cut to fit the terminal would be a wrong number."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for heading in headings:
        table.add_column(Text(_cell(heading)), justify="right")
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    console = Console(width=10_000_000)
    with console.capture() as captured:
        console.print(table)
    print(captured.get(), end="")


def _cell(value: object) -> str:
    """Escaped here, so that its column is as wide as what is printed."""
    text = printable(brief(value))
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _finite(data: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(item) for item in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data
