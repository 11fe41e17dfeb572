"""Writes mesh.inp: an eighth of a panel with a window, as one layer of bricks.

Rays run from the window's edge to the panel's. Along them the bricks grow in a fixed ratio.
"""

import json
import math
import sys
from pathlib import Path

HALF_SIDE, SKIN, OPENING = 500.0, 2.0, 20_000.0  # mm, mm and mm²

params = json.loads(Path(sys.argv[1]).read_text())
count, power = params["divisions"], params["squareness"]

# The edge is |x / a|^power + |y / b|^power = 1, and encloses the same area in every design.
fullness = math.gamma(1 + 1 / power) ** 2 / math.gamma(1 + 2 / power)
a = math.sqrt(OPENING / (4 * fullness * params["aspect"]))
b = a * params["aspect"]


def node(ray, ring, face):
    return 1 + face + 2 * (ring + (count + 1) * ray)


def brick(ray, ring):
    return 1 + ring + count * ray


lines = ["*NODE, NSET=NODES"]
for ray in range(count + 1):
    cos, sin = (abs(f(math.pi / 2 * ray / count)) for f in (math.cos, math.sin))
    radius = (cos**power + sin**power) ** (-1 / power)
    edge = complex(a * radius * cos, b * radius * sin)
    span = complex(cos, sin) * HALF_SIDE / max(cos, sin) - edge
    for ring in range(count + 1):
        along = span * (30 ** (ring / count) - 1) / 29
        thickness = SKIN + params["collar"] * max(0, 1 - abs(along) / params["reach"])
        point = edge + along
        for face in (0, 1):
            place = f"{point.real:.5f}, {point.imag:.5f}, {face * thickness / 2:.5f}"
            lines.append(f"{node(ray, ring, face)}, {place}")

lines.append("*ELEMENT, TYPE=C3D8, ELSET=PANEL")
for ray in range(count):
    for ring in range(count):
        corners = [(ray, ring), (ray, ring + 1), (ray + 1, ring + 1), (ray + 1, ring)]
        nodes = [node(*corner, face) for face in (0, 1) for corner in corners]
        lines.append(", ".join(map(str, [brick(ray, ring), *nodes])))

last = count - 1
ranges = {
    "NSET, NSET=XAXIS": (node(0, 0, 0), node(0, count, 1), 1),
    "NSET, NSET=YAXIS": (node(count, 0, 0), node(count, count, 1), 1),
    "NSET, NSET=MIDPLANE": (node(0, 0, 0), node(count, count, 0), 2),
    "NSET, NSET=CROWN": (node(count, 0, 0), node(count, 0, 1), 1),
    "ELSET, ELSET=SIDE": (brick(0, last), brick(count // 2 - 1, last), count),
    "ELSET, ELSET=TOP": (brick(count // 2, last), brick(last, last), count),
}
for name, numbers in ranges.items():
    lines += [f"*{name}, GENERATE", ", ".join(map(str, numbers))]
Path("mesh.inp").write_text("\n".join(lines) + "\n")
