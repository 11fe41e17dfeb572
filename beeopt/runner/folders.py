"""Where trials run. A trial never gets a folder that exists already."""

import contextlib
import itertools
import os
import re
from pathlib import Path, PureWindowsPath

from beeopt.errors import StorageError
from beeopt.records import Candidate

PARAMS_FILE = "params.json"  # in every trial's folder
_STUDY_NAME = re.compile(r"[0-9a-f]{8}|check")
_TRIAL_NAME = re.compile(r"\d{6,}(-\d+)?")


def study_folder(workdir: Path, study_id: str) -> Path:
    """Named by the end of the id, which tells studies of one name apart."""
    return workdir.absolute() / study_id.rpartition("@")[2]


def new_trial_folder(parent: Path, candidate: Candidate) -> Path:
    """`000012`, then `000012-2` and so on: an earlier attempt's solver may still be writing."""
    for number in itertools.count(candidate.attempt):
        folder = parent / (f"{candidate.id:06}" + (f"-{number}" if number > 1 else ""))
        try:
            folder.mkdir(parents=True)
        except OSError as error:
            if isinstance(error, FileExistsError) and folder.exists():
                continue
            raise StorageError(
                f"cannot make {folder}: {error.strerror}; choose another place with --workdir"
            ) from None
        break
    return folder


def folders_by_trial(parent: Path) -> dict[int, dict[int, Path]]:
    """Those that exist, by the trial's id and then by their number."""
    found: dict[int, dict[int, Path]] = {}
    with contextlib.suppress(OSError):
        for name in filter(_TRIAL_NAME.fullmatch, os.listdir(parent)):
            id, _, number = name.partition("-")
            found.setdefault(int(id), {})[int(number or 1)] = parent / name
    return found


def kept_folder(parent: Path, recorded: str) -> Path | None:
    """Under `parent`, where it is after a move, or else where an attempt said that it ran."""
    name = PureWindowsPath(recorded).name  # which takes either kind of slash
    places = (parent / name, Path(recorded)) if _TRIAL_NAME.fullmatch(name) else ()
    return next(filter(os.path.isdir, places), None)


def is_for_trials(folder: Path, current: Path) -> bool:
    """Whether a folder is a trial's or a study's, of this run or of one with any other --workdir.
    `current` is this study's, and both are real paths."""
    if current in (folder, folder.parent) or folder.suffix == ".trials" or _is_trial(folder):
        return True
    if not _STUDY_NAME.fullmatch(folder.name):
        return False
    entries = list(folder.iterdir())
    return any(map(_is_trial, entries)) if entries else folder.parent == current.parent


def _is_trial(folder: Path) -> bool:
    named = _TRIAL_NAME.fullmatch(folder.name) and _STUDY_NAME.fullmatch(folder.parent.name)
    return bool(named) and os.path.isfile(folder / PARAMS_FILE)
