"""Gathering the values of a trial from the files in its folder."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from beeopt import limits
from beeopt.errors import InvalidInputError, shown
from beeopt.runner import dakota
from beeopt.runner.readers.documents import Document, is_json
from beeopt.runner.readers.keys import read_key
from beeopt.runner.readers.logs import read_regex
from beeopt.runner.readers.reading import MisnamedError, Reading
from beeopt.runner.readers.tables import read_column
from beeopt.spec import StudySpec
from beeopt.spec.sources import Source

_NAMES_SHOWN = 5


class Outputs:
    """What is listed in `outputs` comes from there, and the rest from the results file."""

    def __init__(self, spec: StudySpec) -> None:
        assert spec.simulator is not None
        self._sources = spec.simulator.outputs
        self._is_dakota = spec.simulator.interface is not None
        self._variables = {variable.name for variable in spec.variables}
        self._results_file = dakota.RESULTS_FILE if self._is_dakota else "results.json"
        names = dakota.response_names(spec) if self._is_dakota else spec.output_names
        self.unlisted = [name for name in names if name not in self._sources]
        self.files = {source.file for source in self._sources.values()}
        if self.unlisted:
            self.files.add(self._results_file)
        further = self._sources.keys() - names
        self._room = len(names) + limits.EXTRA_VALUES
        if len(further) > limits.EXTRA_VALUES:
            raise InvalidInputError(
                f"simulator.outputs: at most {limits.EXTRA_VALUES} further values are allowed"
            )
        unlisted = {name.lower(): name for name in self.unlisted}
        for name in further:
            if name in self._variables:
                raise InvalidInputError(
                    f"simulator.outputs: {shown(name)} is a variable; give the output another name"
                )
            if meant := unlisted.get(name.lower()):
                raise InvalidInputError(
                    f"simulator.outputs: {shown(name)} differs from {meant!r} in letter case"
                )

    def file_of(self, name: str) -> str:
        return self._sources[name].file if name in self._sources else self._results_file

    def read(self, folder: Path) -> tuple[dict[str, Reading], list[InvalidInputError]]:
        """All that can be read, and a fault for each missing file and each unreadable value."""
        readings: dict[str, Reading] = {}
        faults: list[InvalidInputError] = []
        unwritten: dict[str, list[str]] = {}
        for name, source in self._sources.items():
            with _collected(faults, f"{name}, from {source.file}"):
                if (folder / source.file).is_file():
                    readings[name] = read_source(folder, name, source)
                else:
                    unwritten.setdefault(source.file, []).append(name)
        path = folder / self._results_file
        if self.unlisted and not path.is_file():
            unwritten.setdefault(self._results_file, []).extend(self.unlisted)
        faults[:0] = [self._unwritten(file, names) for file, names in unwritten.items()]
        if not self.unlisted or self._results_file in unwritten:
            return readings, faults
        where = self._results_file
        if self._sources:
            where += f" (read for {_listed(self.unlisted)}, which `outputs` does not list)"
        with _collected(faults, where):
            if self._is_dakota:
                return readings | dakota.read_results(path, self.unlisted), faults
            document = Document(path)
            for name in self.unlisted:
                readings[name] = document.read(name)
            for name, reading in document.numbers(self._room).items():
                if len(readings) < self._room:
                    readings.setdefault(name, reading)
        return readings, faults

    def _unwritten(self, file: str, names: list[str]) -> InvalidInputError:
        fault = f"the simulator wrote no {file}, from which to read {_listed(names)}"
        if file == self._results_file and self.unlisted:
            fault += "; a value that it writes elsewhere needs an entry in `outputs`"
        return InvalidInputError(fault)


def read_source(folder: Path, name: str, source: Source) -> Reading:
    path = folder / source.file
    if source.column is not None:
        return read_column(path, source)
    if source.regex is not None:
        return read_regex(path, source.regex, source)
    key = source.key or name
    if not is_json(path):
        return read_key(path, key, source)
    return Document(path).reduce(key, source) if source.reduce else Document(path).read(key)


def _listed(names: list[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


@contextlib.contextmanager
def _collected(faults: list[InvalidInputError], where: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        faults.append(InvalidInputError(f"{where}: {error.strerror}"))
    except MisnamedError as error:
        faults.append(MisnamedError(f"{where}: {error}"))
    except InvalidInputError as error:
        faults.append(InvalidInputError(f"{where}: {error}"))
