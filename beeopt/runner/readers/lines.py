"""Going through a file of any size."""

from collections.abc import Iterator
from pathlib import Path

from beeopt.errors import InvalidInputError
from beeopt.text.files import HEAD_BYTES, encoding_of

_BLOCK = 1_000_000
_LONGEST_LINE = 10_000_000


def blocks(path: Path) -> Iterator[str]:
    """Runs of whole lines, with newlines for all line ends, and stray bytes replaced."""
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(HEAD_BYTES))
    with path.open(encoding=encoding, errors="replace") as file:
        while block := file.read(_BLOCK):
            rest = file.readline(_LONGEST_LINE)
            if len(rest) == _LONGEST_LINE:
                raise InvalidInputError(f"a line has more than {_LONGEST_LINE:,} characters")
            yield (block + rest).removeprefix("\ufeff")


def lines(path: Path) -> Iterator[tuple[int, str]]:
    """Each line with its number, as an editor counts."""
    split = (line for block in blocks(path) for line in block.removesuffix("\n").split("\n"))
    return enumerate(split, 1)
