"""The tutorial, followed step by step on its own files, with ngspice."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.docs.pages import TUTORIAL, cli, snippets


def edit(file, diff):
    text = file.read_text()
    for old, new in re.findall(r"(?m)^-(.*)\n\+(.*)", diff):
        assert text.count(old) == 1
        text = text.replace(old, new)
    file.write_text(text)


def peak(output):
    return float(re.search(r"(?m)^ *peak[ =]+([\d.]+)", output)[1])


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_tutorial_leads_from_its_netlist_to_a_design_under_58_volts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [netlist], [spec], [diff] = (snippets(TUTORIAL, kind) for kind in ("spice", "toml", "diff"))
    check, run, revise, choose, report = (shlex.split(c)[1:] for c in snippets(TUTORIAL, "sh"))
    Path("snubber.cir").write_text(netlist)
    study = Path("study.toml")
    study.write_text(spec)

    checked = cli(*check)
    shown = snippets(TUTORIAL, "text")[0]
    assert peak(checked) == pytest.approx(peak(shown), rel=1e-3)
    assert shown.splitlines()[-1] in checked

    assert "edge is at the low end of its range" in cli(*run)
    edit(study, diff)
    assert "50/50 trials, 0 failed" in cli(*revise)

    chosen = cli(*choose)
    assert 48 < peak(chosen) <= 58
    assert "As built" in chosen

    cli(*report)
    assert Path("snubber.html").exists()
