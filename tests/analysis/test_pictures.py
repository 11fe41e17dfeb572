"""The pictures that a report carries."""

import base64

import beeopt
from beeopt import limits
from beeopt.analysis.page.pictures import pictures_view
from tests.analysis.beams import SPEC
from tests.analysis.folders import run_in_folder


def test_the_knee_gets_room_first_also_after_a_move(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "REPORT_PICTURE_BYTES", 25)
    monkeypatch.setattr(limits, "PICTURE_BYTES", 10)
    study = beeopt.open().create_study(SPEC)
    for id in (1, 2, 3):
        folder = run_in_folder(study, tmp_path / "there")
        (folder / "a.PNG").write_text(str(id) * 10)
        (folder / "large.png").write_text("x" * 11 * (id == 1))
        (folder / "notes.txt").write_text("no")
    (tmp_path / "there").rename(tmp_path / "beam.trials")
    monkeypatch.chdir(tmp_path)
    listings = pictures_view(study.status(), {"knee": 3, "representatives": []}, study.trials())
    carried = [
        (id, b"".join(base64.b64decode(file["content"]) for file in each["files"]), each["whole"])
        for id, each in listings
    ]
    assert carried == [(3, b"3" * 10, True), (1, b"1" * 10, False), (2, b"", False)]
