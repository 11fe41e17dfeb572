"""Prints pip constraints that hold each dependency to the lowest version that it is declared at."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["dask"] + extras["gest"]:
    if not re.fullmatch(r"[\w-]+>=[\d.]+(;.*)?", requirement):
        raise SystemExit(f"pyproject.toml: {requirement!r} should be NAME>=VERSION")
    print(requirement.replace(">=", "==", 1))
