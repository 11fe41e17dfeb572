"""Trials with folders, laid out as `beeopt run` lays them out."""

import json

from beeopt.records import Result, Site
from beeopt.storage.trial_folders import PARAMS_FILE, new_trial_folder, study_folder

DRAWING = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 4 2"><circle r="2"/>'
    "<script>console.error('it ran')</script></svg>"
)


def run_in_folder(study, workdir, values=None, claim=lambda folder: folder):
    """Settles the next trial, and returns its folder. The worker reports `claim` of it."""
    [candidate] = study.ask()
    folder = new_trial_folder(study_folder(workdir, study.status().id), candidate)
    (folder / PARAMS_FILE).write_text(json.dumps(candidate.params))
    values = values or {"mass": candidate.id, "life": candidate.id, "stress": 0}
    study.tell(Result(candidate.id, values, site=Site("node7", str(claim(folder)))))
    return folder
