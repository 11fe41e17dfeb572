"""Output redirected as on Windows, in an encoding that lacks the letters of the user's names."""

import io
import json
import os
import subprocess
import sys

import pytest

from beeopt.cli import main

STUDY = """
name = "翼"
budget = 2
algorithm = "sobol"
variables = [{ name = "幅", low = 0, high = 1, unit = "Ω" }]
objectives = [{ name = "質量", unit = "é" }]
[simulator]
command = ["echo", "質量 = {{幅}}"]
outputs."質量" = "stdout"
"""
ESCAPED = "翼".encode("unicode_escape")


@pytest.fixture
def beeopt(tmp_path, monkeypatch):
    """Runs a command, and returns the bytes of its stdout."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "翼.toml").write_text(STUDY, encoding="utf-8")

    def run(command):
        stdout = io.TextIOWrapper(io.BytesIO(), "cp1252", "surrogateescape")
        with monkeypatch.context() as patch:
            patch.setattr(sys, "argv", ["beeopt", *command.split()])
            patch.setattr(sys, "stdout", stdout)
            with pytest.raises(SystemExit) as ended:
                main()
        assert ended.value.code == 0, command
        return stdout.buffer.getvalue()

    return run


def test_every_command_escapes_what_the_encoding_lacks(beeopt, tmp_path):
    (tmp_path / "翼.csv").write_text("幅,質量\n0.125,3\n", encoding="utf-8")
    assert ESCAPED in beeopt("init 翼")
    assert rb"\u8cea\u91cf = 0.5 " + b"\xe9" in beeopt("check 翼.toml")
    assert rb"\u5e45" in beeopt("run 翼.toml")
    assert ESCAPED in beeopt("status")
    for command in (
        "status 翼",
        "import 翼 翼.csv",
        "pause 翼",
        "resume 翼",
        "report --output 翼.html",
        "backup --output 翼.db",
        "restore 翼.db --db 翼2.db",
        "bench -a sobol -b zdt1 --budget 10 --runs 1 --output 翼/bench",
    ):
        beeopt(command)
    assert ESCAPED in beeopt("delete 翼 --yes")


def test_tables_stay_aligned_and_data_stays_exact(beeopt):
    beeopt("run 翼.toml")
    table = [line for line in beeopt("front").splitlines() if line.startswith(b" ") or b"|" in line]
    assert len(table) >= 2
    assert len({len(line) for line in table}) == 1
    assert "翼" in str(json.loads(beeopt("status --json")))
    assert "質量" in beeopt("export").decode("utf-8")


def test_a_server_starts_on_a_database_of_such_a_name(tmp_path):
    command = [sys.executable, "-m", "beeopt", "serve", "--db", "翼.db", "--port", "0"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE) as server:
        try:
            assert ESCAPED in server.stdout.readline()
        finally:
            server.terminate()
