"""What declaring formulas and rules is worth to `auto`: the table of docs/auto.md.

    python -m tests.performance.knowledge [--seeds 10] [--only TEXT]

Each problem is run as declared, and with the same formulas and rules worked out by the worker and
reported as outputs and constraints. Both start from the baseline, if there is one.
"""

import argparse
import functools
import time
from statistics import geometric_mean, mean, median

import moocore
import numpy as np
from threadpoolctl import threadpool_limits

import beeopt
from beeopt.spec.formulas import Formulas

from .problems import PROBLEMS

BUDGET, BATCH, LONG_BUDGET = 40, 4, 6000
FLOOR, REFERENCE = 0.001, 1.1  # as in docs/comparison.md


def black_box(problem):
    """The spec and the simulator with nothing declared but the baseline."""
    spec = problem.spec
    rules = {
        f"rule{i}": "({}) - ({})".format(*r.split("<="))
        for i, r in enumerate(spec.get("rules", ()))
    }
    glue = Formulas(beeopt.StudySpec.parse(spec | {"formulas": spec["formulas"] | rules}))

    def simulate(**params):
        outputs = problem.simulate(**params)
        found = glue.evaluate(
            {name: np.array([v], float) for name, v in (params | outputs).items()}
        )
        return outputs | {name: float(values[0]) for name, values in found.items()}

    bare = {
        "formulas": {},
        "rules": [],
        "variables": [variable | {"when": None} for variable in spec["variables"]],
        "constraints": spec["constraints"] + [{"name": name, "max": 0} for name in rules],
    }
    return spec | bare, simulate


def run(spec, simulate, seed, batch=BATCH, **keys):
    """The front, to be minimized; and the CPU time of the asks."""
    names, seconds = [variable["name"] for variable in spec["variables"]], 0.0
    with beeopt.open() as client, threadpool_limits(1):
        study = client.create_study(spec | {"seed": seed, "budget": BUDGET} | keys)
        while True:
            started = time.process_time()
            candidates = study.ask(batch)
            seconds += time.process_time() - started
            if not candidates:
                break
            study.tell(
                beeopt.Result(c.id, simulate(**{name: c.params[name] for name in names}))
                for c in candidates
            )
        signs = {o["name"]: -1 if o["goal"] == "maximize" else 1 for o in spec["objectives"]}
        front = [trial.values for trial in study.archive().trials if trial.feasible]
    points = [[sign * values[name] for name, sign in signs.items()] for values in front]
    return np.reshape(points, (-1, len(signs))), seconds


def gap(front, pooled, unit):
    if pooled.shape[1] == 1:
        return min(1, (front.min(initial=np.inf) - pooled.min()) / (unit or abs(pooled.min())))
    best = moocore.filter_dominated(pooled)

    def volume(points):
        scaled = (points - best.min(0)) / np.ptp(best, axis=0)
        return moocore.hypervolume(scaled, ref=REFERENCE) if len(points) else 0.0

    return 1 - volume(front) / volume(best)


def compare(problem, seeds):
    """Median gaps, declared and not, and the ratios of gap and of time."""
    forms = (problem.spec, problem.simulate), black_box(problem)
    runs = [[run(*form, seed) for seed in range(1, seeds + 1)] for form in forms]
    long = run(*forms[0], 0, batch=100, budget=LONG_BUDGET, algorithm="demo")[0]
    pooled = np.vstack([long, *(front for form in runs for front, _ in form)])
    measure = functools.partial(gap, pooled=pooled, unit=problem.unit)
    declared, bare = (median(measure(front) for front, _ in form) for form in runs)
    times = [mean(seconds for _, seconds in form) for form in runs]
    return declared, bare, (declared + FLOOR) / (bare + FLOOR), times[0] / times[1]


def main():
    parser = argparse.ArgumentParser(prog=f"python -m {__package__}", description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--only", default="", help="the problems whose name holds this text")
    args, ratios = parser.parse_args(), []
    print("| problem | gap, declared | gap, as black box | ratio | ratio of time |")
    print("|---|--:|--:|--:|--:|")
    for problem in (p for p in PROBLEMS if args.only in p.spec["name"]):
        row = compare(problem, args.seeds)
        print(
            "| {} | {:.4f} | {:.4f} | {:.2f} | {:.2f} |".format(problem.spec["name"], *row),
            flush=True,
        )
        ratios.append(row[2:])
    means = map(geometric_mean, zip(*ratios, strict=True))
    print("| geometric mean | | | **{:.2f}** | **{:.2f}** |".format(*means))


if __name__ == "__main__":
    main()
