"""Paths in a study file's [simulator]."""

import os
from pathlib import PurePath
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from beeopt.errors import shown


def _no_nul(text: str) -> str:
    if "\0" in text:
        raise ValueError("holds a NUL character")
    return text


def _leads_outside(path: str) -> bool:
    return bool(PurePath(path).anchor) or ".." in PurePath(path).parts or path.startswith("~")


def _inside_trial(path: str) -> str:
    if not path or _leads_outside(path):
        raise ValueError(f"{shown(path)} should be a path inside the trial's folder")
    if set(path) & set("\b\t\n\f\r"):  # what TOML and JSON make of "out\table.csv"
        raise ValueError(f"{shown(path)} holds a control character; write / between folders")
    return PurePath(_no_nul(path)).as_posix()


def _by_target(paths: Any) -> Any:
    if isinstance(paths, dict):
        return paths
    paths = [paths] if isinstance(paths, str) else paths
    if not isinstance(paths, list | tuple) or not all(isinstance(p, str) and p for p in paths):
        raise ValueError(f"should be a list of paths, not {shown(paths)}")
    targets: dict[str, str] = {}
    for path in paths:
        target = PurePath(os.path.normpath(path)).name if _leads_outside(path) else path
        if targets.setdefault(target, path) != path:
            raise ValueError(
                f"two files would be named {shown(target)}; name them in a table, "
                'as in { "name in the trial" = "path" }'
            )
    return targets


SystemText = Annotated[str, AfterValidator(_no_nul)]
TrialPath = Annotated[str, AfterValidator(_inside_trial)]
# The user's path for each path in the trial's folder.
Placements = Annotated[dict[TrialPath, SystemText], BeforeValidator(_by_target)]
