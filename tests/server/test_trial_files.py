"""What the dashboard serves of a trial's folder, and what it does not."""

import os
import shutil
from urllib.parse import urlencode

import pytest

import beeopt
from beeopt import limits
from tests.analysis.beams import SPEC
from tests.analysis.folders import DRAWING, run_in_folder
from tests.web import fetch


@pytest.fixture
def study(shared_server):
    with beeopt.connect(shared_server.address) as client:
        yield client.create_study(SPEC)


@pytest.fixture
def get(shared_server):
    def get(route, trial=1, **query):
        query |= {"study": "beam", "trial": trial}
        return fetch(shared_server, f"/dashboard/{route}?{urlencode(query)}")

    return get


def names(listing):
    return [file["name"] for file in listing.json["files"]]


def test_any_file_goes_out_as_bytes_to_save(study, get, tmp_path):
    folder = run_in_folder(study, tmp_path)
    (folder / "plots").mkdir()
    written = {"index.html": "<script>alert(1)</script>", "plots/é #1;.svg": DRAWING}
    for name, text in written.items():
        (folder / name).write_text(text)
        reply = get("file", name=name)
        assert reply.data.decode() == text
        assert reply.headers["content-type"] == "application/octet-stream"
        assert reply.headers["content-disposition"].startswith("attachment;")
        assert reply.headers["x-content-type-options"] == "nosniff"
        assert "sandbox" in reply.headers["content-security-policy"]
    assert names(get("files")) == ["index.html", "params.json", "plots/é #1;.svg"]
    assert [get("files", trial).status for trial in ("x", -1, 2)] == [400, 400, 404]


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links and named pipes")
def test_only_plain_files_inside_the_folder_are_served(study, get, tmp_path):
    folder, secret = run_in_folder(study, tmp_path), tmp_path / "secret"
    secret.write_text("private")
    (folder / ".env").write_text("private")
    (folder / "link").symlink_to(secret)
    (folder / "up").symlink_to(tmp_path)
    (folder / "loop").symlink_to("loop")
    (folder / "empty").mkdir()
    os.mkfifo(folder / "pipe")
    assert names(get("files")) == ["params.json"]
    outside = ["../../secret", "empty/../../../secret", secret, "link", "up/secret"]
    for name in [*outside, ".env", "loop", "pipe", "empty", "", "a\0", "a" * 5000]:
        assert get("file", name=name).status == 404, name


def test_of_a_huge_file_or_folder_only_a_part_is_served(study, get, tmp_path):
    folder = run_in_folder(study, tmp_path)
    with (folder / "log").open("wb") as file:
        file.seek(limits.FILE_BYTES)
        file.write(b"the end")
    assert "larger than 50 MB" in get("file", name="log").json["message"]
    assert get("file", name="log", end="").data == b"the end".rjust(50_000, b"\0")
    assert get("files").json["whole"]
    for number in range(limits.FOLDER_FILES):
        (folder / f"part{number}").touch()
    listing = get("files")
    assert (len(names(listing)), listing.json["whole"]) == (limits.FOLDER_FILES, False)


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links")
def test_a_folder_counts_only_if_it_is_that_trials(study, get, tmp_path):
    first = run_in_folder(study, tmp_path)

    def of_another_study(folder):
        return shutil.copytree(folder, tmp_path / "0123abcd" / folder.name)

    def of_another_design(folder):
        shutil.copy(first / "params.json", folder)
        return folder

    def a_link_to_elsewhere(folder):
        folder.symlink_to(folder.rename(tmp_path / "elsewhere"))
        return folder

    def under_a_linked_workdir(folder):
        (tmp_path / "scratch").symlink_to(tmp_path)
        return tmp_path / "scratch" / folder.relative_to(tmp_path)

    false = [of_another_study, of_another_design, a_link_to_elsewhere]
    false += [lambda folder: first, lambda folder: folder / "..", lambda folder: ""]
    for id, claim in enumerate(false, 2):
        run_in_folder(study, tmp_path, claim=claim)
        assert get("files", id).data == b"null"
        assert get("file", id, name="params.json").status == 404
    run_in_folder(study, tmp_path, claim=under_a_linked_workdir)
    assert names(get("files", len(false) + 2)) == ["params.json"]
