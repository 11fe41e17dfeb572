"""`beeopt init`."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from beeopt.cli.output import printable
from beeopt.errors import InvalidInputError

_STUDY = r"""# A study that runs as it is: a light, stiff cantilever. Make it yours.
#   beeopt check study.toml             runs one design, and shows what was read from where
#   beeopt run study.toml --workers 2   optimizes; the same command again resumes

name = "cantilever"  # to change the study later and keep its results: run --revise
budget = 60          # simulations; raise it and run again to go on

# Today's design: it runs first, and the others are compared with it.
baseline = { width = 30, height = 60, material = "steel" }

# What you know to be nonsense is never simulated.
rules = ["height <= 10 * width"]

# What beeopt may change. Also: type = "integer", step = 0.5, log = true.
[[variables]]
name = "width"
low = 10
high = 60
unit = "mm"

[[variables]]
name = "height"
low = 20
high = 120
unit = "mm"

[[variables]]
name = "material"
type = "choice"
values = ["steel", "aluminium"]
# when = "height > 50"  # for a variable that has an effect only in some designs

# What follows from variables or outputs. It may be an objective or a constraint, and a formula of
# variables alone may fill a placeholder.
[formulas]
density = "7.85e-6 if material == 'steel' else 2.70e-6"
mass = "density * width * height * 1000"

# What should be small, or large with goal = "maximize".
[[objectives]]
name = "mass"
unit = "kg"

[[objectives]]
name = "deflection"
unit = "mm"

# What must hold: min, max or both.
[[constraints]]
name = "stress"
max = 150
unit = "MPa"

[simulator]
# Runs without a shell, in a fresh folder for each trial. For several: steps = ["...", "..."].
command = "python solver.py cantilever.inp"

# Your input files, with {{width}} where a value goes. {{width:.3f}} formats it, and
# {{width:10}} fills a field of 10 characters.
templates = ["cantilever.inp"]
# copy = ["materials.lib"]  # further files and folders for each trial
# link = ["mesh"]           # the same, for large ones that are only read

timeout = 600      # seconds
# retries = 1      # runs a failed design again
# keep = "failed"  # removes the folders of good trials

# For a solver that exits with 0 whatever happened. Also: must_not_contain.
must_contain = { stdout = "Solved" }

# Where each output is read. A file's name may hold wildcards, as in "shape_*.csv".
[simulator.outputs]
energy = "stdout"  # the line "energy = 1.5" in that file
stress = { file = "stdout", regex = 'peak stress is (\S+)' }
deflection = { file = "shape.csv", column = "sag", reduce = "max" }
# midway = { file = "shape.csv", column = "sag", along = "x", at = 450 }
# misfit = { file = "shape.csv", column = "sag", along = "x", measured = "test.csv" }
"""

_DECK = """width     {{width}}
height    {{height}}
material  {{material}}
length    1000
load      2000
"""

_SOLVER = '''"""Stands in for your solver: a cantilever with a load at its tip, in N and mm."""

import sys

MODULI = {"steel": 210e3, "aluminium": 70e3}

with open(sys.argv[1]) as file:
    deck = dict(line.split() for line in file)
modulus = MODULI[deck["material"]]
width, height, length, load = (float(deck[key]) for key in ("width", "height", "length", "load"))
inertia = width * height**3 / 12

print("energy =", load**2 * length**3 / (6 * modulus * inertia))
print("The peak stress is", load * length * height / 2 / inertia, "MPa")
with open("shape.csv", "w") as file:
    print("x,sag", file=file)
    for x in (length * i / 10 for i in range(11)):
        print(x, load * x**2 * (3 * length - x) / (6 * modulus * inertia), sep=",", file=file)
print("Solved")
'''

_FILES = {"study.toml": _STUDY, "cantilever.inp": _DECK, "solver.py": _SOLVER}


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="[FOLDER]", help="Where to write it; made if need be.")
    ] = Path(),
) -> None:
    """Write a commented study that runs as it is. No file is overwritten."""
    if folder.suffix.lower() == ".toml":
        raise InvalidInputError(
            f"init takes a folder, and writes study.toml in it; try `beeopt init {folder.stem}`"
        )
    if taken := [name for name in _FILES if os.path.lexists(folder / name)]:
        raise InvalidInputError(
            f"{folder / taken[0]} exists, so nothing was written; "
            "name another folder, as in `beeopt init first-study`"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in _FILES.items():
            with (folder / name).open("x", encoding="utf-8") as file:
                file.write(text)
    except OSError as error:
        raise InvalidInputError(f"cannot write to {folder}: {error.strerror}") from None
    study = shlex.quote((folder / "study.toml").as_posix())
    print(printable(f"Wrote {', '.join(_FILES)} in {folder.absolute()}. Next:"))
    print(printable(f"  beeopt check {study}\n  beeopt run {study} --workers 2"))
