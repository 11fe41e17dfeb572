"""Our baselines beside pymoo's, as a Markdown table: the figures in docs/performance.md.

    OPENBLAS_NUM_THREADS=1 python tests/performance/compare_pymoo.py [--seeds N] [ALGORITHM ...]

Exits with 1 if a row misses a target.
"""

import argparse
import sys
import time

import moocore
import numpy as np
import pymoo.core.problem
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.optimize import minimize

from beeopt.algorithms import Problem, Progress, Solutions
from beeopt.algorithms.parts.weights import weight_vectors
from beeopt.algorithms.registry import find_algorithm
from beeopt.benchmarks import find_benchmark
from beeopt.spec import BenchmarkSpec

POPULATION = 91  # a simplex lattice in both two and three objectives
EVALUATIONS = 70 * POPULATION
MOST_IGD_RATIO, LEAST_SPEED_RATIO = 1.1, 3.0
BENCHMARKS = [
    BenchmarkSpec(name="zdt1", variables=10),
    BenchmarkSpec(name="dtlz2", variables=12, objectives=3),
    BenchmarkSpec(name="wfg4", variables=12, objectives=3),
]
PEERS = {
    "nsga2": lambda weights: NSGA2(POPULATION),
    "nsga3": NSGA3,
    "moead": MOEAD,
    "smsemoa": lambda weights: SMSEMOA(POPULATION),
    "spea2": lambda weights: SPEA2(POPULATION),
}


class Timed(pymoo.core.problem.Problem):
    """A benchmark on the unit cube, for both libraries, that counts what it is asked."""

    def __init__(self, benchmark):
        super().__init__(len(benchmark.variables), len(benchmark.objectives), xl=0.0, xu=1.0)
        self.formulas = benchmark.evaluate
        self.low, self.high = np.array([(v.low, v.high) for v in benchmark.variables]).T
        self.seconds, self.evaluations = 0.0, 0

    def objectives(self, x):
        started = time.process_time()
        f = self.formulas(self.low + x * (self.high - self.low))
        self.seconds += time.process_time() - started
        self.evaluations += len(x)
        return f

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self.objectives(x)


def run_ours(name, problem, seed):
    options = {"population": POPULATION}
    if name == "spea2":
        options["archive_size"] = POPULATION
    if name == "moead" and problem.n_obj > 2:
        options["scalarizing"] = "pbi"  # as pymoo chooses
    kind, shape = find_algorithm(name), Problem.continuous(problem.n_var, problem.n_obj)
    algorithm = kind(shape, kind.options_type.parse(options), np.random.default_rng(seed))
    f = np.empty((EVALUATIONS, problem.n_obj))
    while (used := problem.evaluations) < EVALUATIONS:
        count = min(algorithm.step_size(), EVALUATIONS - used)
        proposals = algorithm.ask(count, Progress(used, EVALUATIONS))
        ids = np.arange(used, used + count)
        f[ids] = problem.objectives(proposals.x)
        results = Solutions(ids, proposals.x, f[ids], np.empty((count, 0)), np.zeros(count))
        algorithm.tell(results, proposals.tokens)
    return f[algorithm.result()]


def run_pymoo(name, problem, seed):
    algorithm = PEERS[name](weight_vectors(POPULATION, problem.n_obj).copy())
    result = minimize(problem, algorithm, ("n_eval", EVALUATIONS), seed=seed)
    return result.pop.get("F")


def measure(run, name, benchmark, seed):
    """IGD+, and the evaluations for each second of processor time outside the benchmark."""
    problem, started = Timed(benchmark), time.process_time()
    f = run(name, problem, seed)
    seconds = time.process_time() - started - problem.seconds
    return moocore.igd_plus(f, ref=benchmark.front()), problem.evaluations / seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("algorithms", nargs="*", help=f"by default all: {', '.join(PEERS)}")
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    if not set(arguments.algorithms) <= set(PEERS) or arguments.seeds < 1:
        parser.error(f"give at least one seed, and algorithms among {', '.join(PEERS)}")
    print("| algorithm | problem | IGD+, ours | IGD+, pymoo | IGD+ ratio | speed ratio | targets |")
    print("|---|---|--:|--:|--:|--:|---|")
    missed = False
    for name in arguments.algorithms or PEERS:
        for spec in BENCHMARKS:
            runs = [
                [measure(run, name, find_benchmark(spec), seed) for run in (run_ours, run_pymoo)]
                for seed in range(1, arguments.seeds + 1)
            ]
            ours, theirs = np.median(runs, axis=0)
            igd, speed = ours / theirs
            met = igd <= MOST_IGD_RATIO and speed >= LEAST_SPEED_RATIO
            missed |= not met
            figures = f"{ours[0]:.2e} | {theirs[0]:.2e} | {igd:.2f} | {speed:.1f}"
            verdict = "met" if met else "missed"
            print(f"| `{name}` | {spec.name.upper()} | {figures} | {verdict} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
