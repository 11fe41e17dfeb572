import re
import subprocess
import sys

from tools.surface import FILE


def test_the_help_lists_each_command_under_a_task_and_loads_nothing_heavy():
    start = [sys.executable, "-X", "importtime", "-m", "beeopt", "--help"]
    run = subprocess.run(start, capture_output=True, text=True, check=True)
    tasks = run.stdout.partition("Run a study:")[2]
    listed = re.findall(r"^  (\w+) ", tasks, re.MULTILINE)
    assert listed[:3] == ["init", "check", "run"]
    assert sorted(listed) == sorted(
        set(re.findall(r"^beeopt (\w+)", FILE.read_text("utf-8"), re.M))
    )
    assert "..." not in tasks
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "grpc", "pydantic", "rich"}
