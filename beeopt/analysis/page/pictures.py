"""The pictures that a report carries."""

import base64
import contextlib
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from beeopt import limits
from beeopt.analysis.page.trial_folder import TrialFolder
from beeopt.errors import BeeoptError
from beeopt.records import StudyStatus, Trial


def pictures_view(
    status: StudyStatus, summary: dict[str, Any], trials: Iterable[Trial | None]
) -> list[tuple[int, Any]]:
    """Listings as the dashboard gets them, with contents. Suggested designs get room first."""
    by_id = {trial.id: trial for trial in trials if trial}
    order = dict.fromkeys([summary["knee"], status.baseline, *summary["representatives"], *by_id])
    room, listings = limits.REPORT_PICTURE_BYTES, []
    for trial in [by_id[id] for id in order if id in by_id][: limits.REPORT_FOLDERS]:
        folder = TrialFolder.of(status, trial)
        if folder is None:
            continue
        pictures, carried = [file for file in folder.files()[0] if file.picture], []
        for file in pictures:
            with contextlib.suppress(BeeoptError):
                fits = file.size <= min(room, limits.PICTURE_BYTES)
                if fits and len(content := folder.read(file.name)) <= room:
                    room -= len(content)
                    carried.append(asdict(file) | {"content": base64.b64encode(content).decode()})
        if pictures:
            listings.append((trial.id, {"files": carried, "whole": len(carried) == len(pictures)}))
    return listings
