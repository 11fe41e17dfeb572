"""The ways to spend a budget. Each gives the rows of its runs at the last level."""

import moocore
import numpy as np

import beeopt

BATCH = 4
BY_HAND = 0.4  # of the budget, for the coarse study


def _study(problem, seed, budget, levels, batch=BATCH, **keys):
    """The points and rows of the last of `levels`."""
    width = len(problem.levels[0](np.full(problem.dimensions, 0.5)))
    outputs, names = [f"y{i}" for i in range(width)], [f"x{i}" for i in range(problem.dimensions)]
    spec = {
        "name": "measured",
        "seed": seed,
        "budget": budget,
        "variables": [{"name": name, "low": 0, "high": 1} for name in names],
        "objectives": [{"name": name} for name in outputs[: problem.objectives]],
        "constraints": [{"name": name, "max": 0} for name in outputs[problem.objectives :]],
    }
    points, rows = [], []
    with beeopt.open() as client:
        study = client.create_study(spec | keys)
        while candidates := study.ask(batch):
            results = []
            for candidate in candidates:
                x = np.array([candidate.params[name] for name in names], float)
                level = candidate.params.get("level", len(levels) - 1)
                row = levels[level](x)
                if level == len(levels) - 1:
                    points.append(x)
                    rows.append(row)
                if np.isfinite(row).all():
                    values = dict(zip(outputs, row.tolist(), strict=True))
                    results.append(beeopt.Result(candidate.id, values))
                else:
                    results.append(beeopt.Result(candidate.id, error="crashed"))
            study.tell(results)
    return np.array(points), np.array(rows)


def levels(problem, seed, budget):
    dial = {"name": "level", "values": list(range(len(problem.costs))), "costs": problem.costs}
    return _study(problem, seed, budget, problem.levels, fidelity=dial)[1]


def alone(problem, seed, budget):
    return _study(problem, seed, budget, problem.levels[-1:])[1]


def by_hand(problem, seed, budget):
    """Optimizes the level whose cost is nearest a tenth, and runs the best of that at the last."""
    level = np.argmin(abs(np.log(np.divide(problem.costs[:-1], problem.costs[-1] / 10))))
    fine_runs = round((1 - BY_HAND) * budget)
    coarse_runs = int((budget - fine_runs) * problem.costs[-1] / problem.costs[level] + 1e-9)
    x, rows = _study(problem, seed, coarse_runs, [problem.levels[level]])
    worked = np.isfinite(rows).all(1)
    best = _best(rows[worked], problem.objectives, fine_runs)
    return np.array([problem.levels[-1](point) for point in x[worked][best]])


def long_search(problem):
    return _study(problem, 0, problem.search, problem.levels[-1:], 100)[1]


def _best(rows, objectives, count):
    """Feasible rows by rank, of which the last is thinned by hypervolume; then the nearly so."""
    f, violation = rows[:, :objectives], np.maximum(rows[:, objectives:], 0).sum(1)
    rank = len(rows) + violation
    if (met := violation == 0).any():
        rank[met] = moocore.pareto_rank(f[met]) if objectives > 1 else f[met, 0].argsort().argsort()
    last = np.sort(rank)[:count][-1]
    sure, tied = np.flatnonzero(rank < last), np.flatnonzero(rank == last)
    reference = f[tied].max(0) + 0.1 * np.ptp(f[tied], axis=0)
    while len(sure) + len(tied) > count:
        tied = np.delete(tied, moocore.hv_contributions(f[tied], ref=reference).argmin())
    return np.r_[sure, tied]
