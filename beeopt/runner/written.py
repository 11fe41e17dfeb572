"""Finding the files that a simulator wrote, by name or by wildcards."""

import glob
import re
from collections.abc import Collection
from decimal import Decimal
from pathlib import Path, PurePath

# 0.25 and 1e-05 are times, but the points in 1.2.10 part three numbers.
_NUMBER = re.compile(r"((?<!\d\.)\d+\.\d+(?!\.?\d)(?:e[-+]?\d{1,3})?|\d+(?:e[-+]\d{1,3})?)", re.I)


def has_wildcards(file: str) -> bool:
    return "*" in file or "?" in file


class Written:
    """Made when the inputs are in place, and before the simulator starts.

    A match that is there already may be an old result, or an input such as OpenFOAM's `0/U`. So
    it stays, and counts only once it has changed. What lies in `links` is not this trial's alone.
    """

    def __init__(self, folder: Path, files: Collection[str], links: Collection[str]) -> None:
        self.folder = folder
        self._links = links
        self._before = {
            name: self._stamp(name)
            for file in filter(has_wildcards, files)
            for name in self._matches(file)
        }

    def find(self, file: str) -> list[str]:
        """In the order of their names, in which numbers count by their value."""
        if not has_wildcards(file):
            return [file] if (self.folder / file).is_file() else []
        new = (name for name in self._matches(file) if self._stamp(name) != self._before.get(name))
        return sorted(new, key=_by_value)

    def absence(self, file: str) -> str:
        old = self._matches(file) if has_wildcards(file) else []
        aside = f" ({min(old)} was there before it ran)" if old else ""
        return f"the simulator wrote no {file}{aside}"

    def _matches(self, pattern: str) -> list[str]:
        paths = map(PurePath, glob.glob(pattern, root_dir=self.folder, recursive=True))
        return [
            path.as_posix()
            for path in paths
            if (self.folder / path).is_file() and not any(map(path.is_relative_to, self._links))
        ]

    def _stamp(self, name: str) -> tuple[int, int]:
        status = (self.folder / name).stat()
        return status.st_mtime_ns, status.st_size


def _by_value(name: str) -> tuple[list[str | Decimal], str]:
    parts = _NUMBER.split(name)
    return [Decimal(part) if i % 2 else part for i, part in enumerate(parts)], name
