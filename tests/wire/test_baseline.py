"""`make lint` refuses a change to the protocol that would break a client."""

import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BUF = shutil.which("buf", path=sysconfig.get_path("scripts"))


@pytest.mark.skipif(BUF is None, reason="buf is missing; install the `dev` extra")
@pytest.mark.parametrize(
    ("field", "complaint"),
    [
        (r"\g<0> string novel = 999;", None),
        ("string worker = 999;", "was deleted"),
        (r"string labourer = \1;", "changed name"),
        (r"int32 worker = \1;", "changed type"),
    ],
    ids=["added", "renumbered", "renamed", "retyped"],
)
def test_fields_may_only_be_added(tmp_path, field, complaint):
    [command] = re.findall(r"/buf (breaking .*)", (ROOT / "Makefile").read_text())
    *words, baseline = command.split()
    shutil.copytree(ROOT / "proto", tmp_path / "proto")
    shutil.copy(ROOT / "buf.yaml", tmp_path)
    proto = tmp_path / "proto/beeopt/v1/trial.proto"
    text, changes = re.subn(r"string worker = (\d+);", field, proto.read_text("utf-8"), count=1)
    assert changes
    proto.write_text(text, "utf-8")
    run = subprocess.run(
        [BUF, *words, ROOT / baseline], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert run.returncode == (100 if complaint else 0), run.stdout + run.stderr
    assert (complaint or "") in run.stdout
