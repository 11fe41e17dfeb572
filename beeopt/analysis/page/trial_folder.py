"""The files that a trial left behind.

An attempt's folder is text that any worker can send, and a solver can put anything into a folder.
So a folder counts only if it is laid out as `beeopt run` would for this very trial, and nothing
is read from it but plain files that are reached without a link.
"""

import contextlib
import json
import os
import stat
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PurePath
from typing import BinaryIO, Self

from beeopt import limits
from beeopt.errors import InvalidInputError, NotFoundError, shown
from beeopt.records import StudyStatus, Trial
from beeopt.storage.trial_folders import (
    LOGBOOK,
    PARAMS_FILE,
    default_workdir,
    is_design_of,
    recorded_name,
    study_folder_name,
)

_PICTURES = {
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".gif": "image/gif",
    ".webp": "image/webp",
    ".svg": "image/svg+xml",
}
_ENTRIES = 10 * limits.FOLDER_FILES  # that one listing looks at
_END_BYTES = 50_000  # of a file, for a glance at it
# Without O_NONBLOCK, opening a named pipe would wait for a writer.
_FLAGS = sum(getattr(os, f"O_{name}", 0) for name in ("RDONLY", "NOFOLLOW", "NONBLOCK", "BINARY"))


@dataclass(frozen=True, slots=True)
class File:
    name: str  # from the trial's folder, with forward slashes
    size: int
    modified: float
    picture: str | None  # its media type, if it is one


@dataclass(frozen=True, slots=True)
class TrialFolder:
    path: Path  # with no link in it

    @classmethod
    def of(cls, status: StudyStatus, trial: Trial) -> Self | None:
        """That of the latest attempt: where it ran, or else under the current folder, where a
        study that was moved has it. None if it is out of reach, or not this trial's."""
        site = trial.attempts[-1].site if trial.attempts else None
        recorded = site.folder if site else ""
        if not (name := recorded_name(recorded, trial.id)):
            return None
        study = study_folder_name(status.id)
        for place in (Path(recorded), default_workdir(Path(), status.name) / study / name):
            if place.drive.startswith("\\\\"):  # Windows would log in to a host of any name
                continue
            with contextlib.suppress(OSError, ValueError, RuntimeError):
                folder = cls(place.resolve(strict=True))
                if folder.path.parts[-2:] == (study, name) and folder._holds(trial):
                    return folder
        return None

    def files(self) -> tuple[list[File], bool]:
        """The shallowest first, and whether those are all."""
        found: list[File] = []
        folders, room = deque([""]), _ENTRIES
        while folders and room and len(found) <= limits.FOLDER_FILES:
            prefix = folders.popleft()
            with contextlib.suppress(OSError), os.scandir(self.path / prefix) as listing:
                entries = sorted(islice(listing, room), key=lambda entry: entry.name)
                room -= len(entries)
                for entry in filter(lambda entry: _is_shown(entry.name), entries):
                    with contextlib.suppress(OSError):  # a running solver may have removed it
                        name, facts = prefix + entry.name, entry.stat(follow_symlinks=False)
                        if stat.S_ISDIR(facts.st_mode) and not getattr(facts, "st_reparse_tag", 0):
                            folders.append(f"{name}/")
                        elif stat.S_ISREG(facts.st_mode):
                            kind = _PICTURES.get(PurePath(name).suffix.lower())
                            found.append(File(name, facts.st_size, facts.st_mtime, kind))
        return found[: limits.FOLDER_FILES], room > 0 and len(found) <= limits.FOLDER_FILES

    def read(self, name: str, *, end_only: bool = False) -> bytes:
        """One of its `files`."""
        parts = tuple(name.split("/"))
        with contextlib.suppress(OSError):
            if all(map(_is_shown, parts)) and PurePath(name).parts == parts:
                with self._opened(*parts) as file:
                    size = file.seek(0, os.SEEK_END)
                    start = max(0, size - _END_BYTES) if end_only else 0
                    if size - start > limits.FILE_BYTES:
                        raise InvalidInputError(
                            f"{shown(name)} is larger than {limits.FILE_BYTES // 10**6} MB; "
                            f"take it from {self.path}"
                        )
                    file.seek(start)
                    return file.read(size - start)
        raise NotFoundError(f"the trial's folder has no readable file {shown(name)}")

    def _holds(self, trial: Trial) -> bool:
        """Whether it was filled with this design. A copy of the study numbers its own trials."""
        for name in (LOGBOOK, PARAMS_FILE):  # the logbook first, which no solver rewrites
            with contextlib.suppress(OSError, ValueError, RecursionError, LookupError, TypeError):
                with self._opened(name) as file:
                    text = file.read(limits.MESSAGE_BYTES)
                if name == LOGBOOK:
                    return is_design_of(trial, json.loads(text.partition(b"\n")[0])["params"])
                return is_design_of(trial, json.loads(text))
        return False

    @contextlib.contextmanager
    def _opened(self, *parts: str) -> Iterator[BinaryIO]:
        path = self.path.joinpath(*parts)
        if Path(os.path.realpath(path)) != path or not stat.S_ISREG(path.lstat().st_mode):
            raise FileNotFoundError(path)
        with contextlib.ExitStack() as stack:
            # A step at a time where the system can, since a link may appear after that check.
            stepwise = os.open in os.supports_dir_fd
            steps = [str(self.path.parent), self.path.name, *parts] if stepwise else [str(path)]
            descriptor = None
            for step in steps:
                descriptor = os.open(step, _FLAGS, dir_fd=descriptor)
                stack.callback(os.close, descriptor)
            assert descriptor is not None
            facts = os.fstat(descriptor)
            # A hard link could lead to a file that the folder's owner may not read.
            foreign = facts.st_nlink > 1 and facts.st_uid != self.path.lstat().st_uid
            if foreign or not stat.S_ISREG(facts.st_mode):
                raise FileNotFoundError(path)
            yield stack.enter_context(open(descriptor, "rb", closefd=False))


def _is_shown(part: str) -> bool:
    """Hidden files are not, since settings and keys are kept in them. That leaves out `..` too."""
    return part.isprintable() and part[:1] not in ("", ".")
