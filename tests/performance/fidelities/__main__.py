"""What coarse levels are worth to `auto`: the table of docs/fidelities.md.

    python -m tests.performance.fidelities [--budget 25] [--seeds 10] [--only TEXT ...]

Each problem is run with its levels, with the last alone, and by hand. Runs are kept in `--cache`;
after a change to the method, delete those whose names hold "levels".
"""

import argparse
from pathlib import Path
from statistics import geometric_mean, median

import moocore
import numpy as np
from threadpoolctl import threadpool_limits

from . import runs
from .problems import problems

FLOOR, REFERENCE = 0.001, 1.1  # as in docs/comparison.md
SAMPLE = 200  # random designs, whose median sets the unit of the gap with one objective


def kept(path, make, *arguments):
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, make(*arguments))
    return np.load(path)


def feasible(rows, objectives):
    usable = np.isfinite(rows).all(1) & (rows[:, objectives:] <= 0).all(1)
    return rows[usable, :objectives]


def gap_function(problem, folder):
    """Against the best that is known, or that any run of this last level has found."""
    if problem.search:
        kept(folder / "long.npy", runs.long_search, problem)
    if problem.best:
        kept(folder / "best.npy", lambda: np.array([problem.levels[-1](x) for x in problem.best]))
    pool = feasible(np.vstack([np.load(path) for path in folder.iterdir()]), problem.objectives)
    if problem.objectives == 1:
        sample = np.random.default_rng(0).random((SAMPLE, problem.dimensions))
        unit = np.nanmedian([problem.levels[-1](x)[0] for x in sample]) - pool.min()
        return lambda rows: min(1, (feasible(rows, 1).min(initial=np.inf) - pool.min()) / unit)
    best = moocore.filter_dominated(pool)

    def volume(points):
        scaled = (points - best.min(0)) / np.ptp(best, axis=0)
        return moocore.hypervolume(scaled, ref=REFERENCE) if len(points) else 0.0

    return lambda rows: 1 - volume(feasible(rows, problem.objectives)) / volume(best)


def median_gaps(problem, budget, seeds, cache):
    """With levels, alone and, for an informative level, by hand."""
    folder, found = cache / problem.truth, []
    for way in (runs.levels, runs.alone, runs.by_hand)[: 2 + problem.informative]:
        name = f"{problem.truth if way is runs.alone else problem.name} {way.__name__} {budget}"
        found.append([kept(folder / f"{name} {s}.npy", way, problem, s, budget) for s in seeds])
    gap = gap_function(problem, folder)
    return [median(map(gap, each)) for each in found]


def main():
    parser = argparse.ArgumentParser(prog=f"python -m {__package__}", description=__doc__)
    parser.add_argument("--budget", type=int, default=25)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--only", nargs="*", help="the names of the problems")
    parser.add_argument("--cache", type=Path, default=Path("build/fidelities"))
    args, ratios = parser.parse_args(), {True: [], False: []}
    print("| problem | gap | last level alone | by hand | over alone | over by hand |")
    print("|---|--:|--:|--:|--:|--:|")
    for problem in (p for p in problems() if not args.only or p.name in args.only):
        with threadpool_limits(1):
            gaps = median_gaps(problem, args.budget, range(1, args.seeds + 1), args.cache)
        ratios[problem.informative].append([(gaps[0] + FLOOR) / (g + FLOOR) for g in gaps[1:]])
        blank = [""] * (3 - len(gaps))
        cells = [f"{gap:.4f}" for gap in gaps] + blank
        cells += [f"{ratio:.2f}" for ratio in ratios[problem.informative][-1]] + blank
        print("|", " | ".join([problem.name, *cells]), "|", flush=True)
    for kind, rows in ("informative", ratios[True]), ("useless or misleading", ratios[False]):
        if means := [f"**{geometric_mean(each):.2f}**" for each in zip(*rows, strict=True)]:
            print(f"| {kind}, geometric mean | | | |", " | ".join([*means, ""][:2]), "|")


if __name__ == "__main__":
    main()
