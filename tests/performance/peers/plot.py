"""Gap against evaluations, a panel for each tier."""

import math
from statistics import geometric_mean

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from .gaps import FLOOR, outcomes
from .optimizers import PEERS

COLUMNS = 3
COLOURS = {peer: f"C{i}" for i, peer in enumerate(PEERS)} | {"sobol": "tan"}


def draw(tiers, algorithm, cache, path):
    columns, rows = min(COLUMNS, len(tiers)), math.ceil(len(tiers) / COLUMNS)
    figure = Figure(figsize=(3.8 * columns, 3.3 * rows), layout="constrained")
    for index, tier in enumerate(tiers):
        axes = figure.add_subplot(rows, columns, index + 1)
        counts = np.unique(np.geomspace(max(10, tier.budget // 100), tier.budget, 30).round())
        for optimizer, found in outcomes(tier, algorithm, cache).items():
            if len(found) < len(tier.problems):
                continue  # a mean over fewer problems is not comparable
            gaps = [geometric_mean(o.gap(int(n)) + FLOOR for o in found.values()) for n in counts]
            colour, width = (COLOURS[optimizer], 1.2) if optimizer != algorithm else ("black", 2.4)
            axes.plot(counts, gaps, label=optimizer, color=colour, linewidth=width)
        axes.set(title=tier.title, xlabel="evaluations", xscale="log", yscale="log")
        axes.set_ylabel(f"gap + {FLOOR}, geometric mean")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
            axis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
        if axes.lines:
            axes.legend(fontsize="small", loc="lower left")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)
