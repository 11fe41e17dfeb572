"""Runs, kept one to a file so that a comparison resumes where it stopped."""

import functools
import importlib.util
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from .optimizers import PEERS, run_beeopt


@dataclass(frozen=True)
class Run:
    values: np.ndarray  # every evaluation, in order
    seconds: float


def perform(optimizer, problem, tier, seed):
    """Counts the CPU time between evaluations, which leaves out imports and the problem's own."""
    box = problem.build()
    batches, starts, ends, chance = [], [], [], np.random.default_rng([seed, 1])

    def evaluate(designs):
        starts.append(time.process_time())
        batches.append(box.evaluate(designs))
        # Long runs only look for the best-known front, and so are told the truth.
        told = batches[-1] if tier.name == "long" else box.tell(designs, batches[-1], chance)
        ends.append(time.process_time())
        return told

    optimize = PEERS.get(optimizer, functools.partial(run_beeopt, optimizer))
    with threadpool_limits(1):
        optimize(replace(box, evaluate=evaluate), tier, seed)
    starts.append(time.process_time())
    return Run(np.vstack(batches)[: tier.budget], sum(starts[1:]) - sum(ends))


@dataclass(frozen=True)
class Cache:
    folder: Path

    def path(self, optimizer, problem, tier, seed):
        name = f"{optimizer} n{tier.budget} b{tier.batch} p{tier.population} s{seed}.npz"
        return self._folder(problem) / name.replace(" ", "_")

    def run(self, path):
        with np.load(path) as stored:
            return Run(stored["values"], float(stored["seconds"]))

    def runs(self, optimizer, problem, tier, seeds):
        """Those of the first `seeds` runs that are done."""
        paths = (self.path(optimizer, problem, tier, seed) for seed in range(1, seeds + 1))
        return [self.run(path) for path in paths if path.exists()]

    def every_run(self, problem):
        return [self.run(path) for path in sorted(self._folder(problem).glob("*.npz"))]

    def discard(self, optimizer, tier):
        for problem in tier.problems:
            for path in self._folder(problem).glob(self.path(optimizer, problem, tier, "*").name):
                path.unlink()

    def _folder(self, problem):
        return self.folder / problem.name.replace(" ", "_")


def save(run, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    with partial.open("wb") as file:
        np.savez(file, values=run.values, seconds=run.seconds)
    partial.replace(path)


def complete(jobs, cache):
    for job in jobs:
        optimizer, problem, tier, seed = job
        if cache.path(*job).exists():
            continue
        label = f"{tier.name}, {problem.name}, {optimizer}, seed {seed}"
        if optimizer == "Optuna GP" and not importlib.util.find_spec("torch"):
            print(f"{label}: skipped, as torch is not installed", file=sys.stderr)
            continue
        run = perform(*job)
        save(run, cache.path(*job))
        print(f"{label}: {run.seconds:.1f} s", file=sys.stderr)
