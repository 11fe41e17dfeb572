"""The processor time to revise a large study, as a multiple of the time to read its trials.

python -m tests.performance.revisions --trials 100000 --variables 10 50
"""

import argparse
import shutil
import time

import beeopt
from tests.performance.throughput.workload import scratch, zdt1


def revisions(spec):
    first, *rest = spec["variables"]
    return {
        "a limit moves": {"constraints": [{"name": "f2", "max": 5}]},
        "nine in ten fall out of range": {"variables": [first | {"high": 0.1}, *rest]},
        "all fall off a new grid": {"variables": [v | {"step": 0.1} for v in [first, *rest]]},
        "formulas change": {"formulas": {"sum": "f1 + 2 * f2", "gap": "x1 - x2"}},
        "a new variable": {
            "variables": [first, *rest, {"name": "new", "low": 0, "high": 1}],
            "baseline": {"new": 0.5},
        },
    }


def fill(path, trials, variables):
    """Returns the spec, under which nothing is feasible."""
    spec = {
        "name": "s",
        "seed": 1,
        "algorithm": "sobol",
        "variables": [{"name": f"x{i}", "low": 0, "high": 1} for i in range(variables)],
        "objectives": [{"name": "f1"}, {"name": "sum"}],
        "constraints": [{"name": "f2", "max": -1}],
        "formulas": {"sum": "f1 + f2"},
    }
    with beeopt.open(path) as client:
        study = client.create_study(spec)
        while trials:
            trials -= len(study.tell(map(result_of, study.ask(min(trials, 1000)))))
    return spec


def result_of(candidate):
    f1, f2 = zdt1(*candidate.params.values())
    return beeopt.Result(candidate.id, {"f1": f1, "f2": f2})


def seconds(action, *arguments):
    start = time.process_time()
    action(*arguments)
    return time.process_time() - start


def measure(folder, trials, variables):
    spec = fill(folder / "full.db", trials, variables)
    with beeopt.open(folder / "full.db") as client:
        study = client.study("s")
        reading = seconds(lambda: sum(1 for _ in study.trials()))
        yield "reading every trial, in seconds", reading
        yield "the archive with nothing feasible", seconds(study.archive) / reading
        study.tell(map(result_of, study.ask(1)))
        yield "the same after one more result", seconds(study.archive) / reading
    for name, changes in revisions(spec).items():
        with beeopt.open(shutil.copy(folder / "full.db", folder / "copy.db")) as client:
            yield name, seconds(client.study("s").revise, spec | changes) / reading


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100_000)
    parser.add_argument("--variables", type=int, nargs="+", default=[10, 50])
    options = parser.parse_args()
    for variables in options.variables:
        with scratch() as folder:
            for name, figure in measure(folder, options.trials, variables):
                print(f"{variables} variables, {name}: {figure:.3g}", flush=True)


if __name__ == "__main__":
    main()
