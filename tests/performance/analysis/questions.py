"""Total effects and chances of passing against the truth, and the time of `beeopt explain`.

    python -m tests.performance.analysis.questions [--only effects,reliability,time]

Total effects are held against closed forms where there are any, and against SALib on the true
function. Chances are held against Monte Carlo on the true function, for the feasible designs that
are nearest to their limits. Needs the `peers` extra.
"""

import argparse
import functools
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import beeopt
from beeopt.analysis.emulator import Emulator
from beeopt.analysis.questions.importance import doubts_of_effects, total_effects
from beeopt.analysis.questions.scatter import chance_of_passing
from beeopt.spec import load_spec
from beeopt.spec.space import Space

from .problems import HELD_BACK, PROBLEMS, cube

BY_NAME = {problem.name: problem for problem in PROBLEMS + HELD_BACK}
EFFECTS = ["ishigami", "product", "beam", "kinked", "circuit"]
RELIABILITY = ["beam", "kinked", "circuit"]
RESULTS, NEAREST, SCATTER = 200, 8, 0.02  # scatter as a share of a range; if log, of its middle


def ishigami_effects(a=7, b=0.1):
    first, second = (1 + b * np.pi**4 / 5) ** 2 / 2, a**2 / 8
    joint = 8 * b**2 * np.pi**8 / 225
    return np.array([first + joint, second, joint]) / (first + second + joint)


def product_effects(weights=(0, 1, 4.5, 9, 99, 99)):
    """Sobol's g function."""
    parts = 1 / 3 / (1 + np.array(weights)) ** 2
    return parts / (1 + parts) * (1 + parts).prod() / ((1 + parts).prod() - 1)


CLOSED = {("ishigami", "f"): ishigami_effects(), ("product", "f"): product_effects()}


@functools.cache
def fitted(db, name, algorithm, seed):
    """A study that is in the database already is not run again."""
    problem = BY_NAME[name]
    variables = [
        v | {"scatter": SCATTER * ((v["low"] * v["high"]) ** 0.5 if "log" in v else width)}
        for v in problem.variables
        for width in [v["high"] - v["low"]]
    ]
    spec = problem.spec(algorithm, RESULTS, seed)
    with beeopt.open(db) as client:
        title = f"{name}-{algorithm}-{seed}"
        study = client.create_study(spec | {"name": title, "variables": variables})
        while candidates := study.ask(8):
            rows = problem.truth([candidate.params for candidate in candidates]).tolist()
            study.tell(
                beeopt.Result(candidate.id, dict(zip(study.spec.output_names, row, strict=True)))
                for candidate, row in zip(candidates, rows, strict=True)
            )
        trials = list(study.trials())
        return Emulator(study.spec, trials), trials


def salib_effects(problem):
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    space = Space.of(load_spec(problem.spec("sobol", 1, 0)))
    box = {"num_vars": len(space.names), "names": space.names}
    box["bounds"] = [[0, 1]] * len(space.names)
    points = sample(box, 2**14, calc_second_order=False, seed=1)
    outputs = problem.function(**space.columns(space.designs(points)))
    return {
        name: analyze(box, y, calc_second_order=False, num_resamples=2, seed=1)["ST"]
        for name, y in outputs.items()
    }


def effects(db, seed):
    print(
        "| problem | output | truth | sobol: worst error | doubted | auto: worst error | doubted |"
    )
    print("|---" * 7 + "|")
    for name in EFFECTS:
        emulators = [fitted(db, name, algorithm, seed)[0] for algorithm in ("sobol", "auto")]
        found = [(total_effects(each), " ".join(doubts_of_effects(each))) for each in emulators]
        for output, peer in salib_effects(BY_NAME[name]).items():
            truth = CLOSED.get((name, output), peer)
            cells = [name, output, "SALib" if truth is peer else "closed form"]
            for shares, doubts in found:
                error = abs(list(shares[output].values()) - truth).max()
                doubted = output in re.findall(r"\w+", doubts)
                cells += [f"{error:.3f}", "yes" if doubted else "no"]
            print("|", " | ".join(cells), "|", flush=True)


def true_chance(problem, spec, trial, rng):
    built = {v.name: rng.normal(trial.params[v.name], v.scatter, 100_000) for v in spec.variables}
    built |= {
        v.name: built[v.name].clip(min=1e-3 * trial.params[v.name]) for v in spec.variables if v.log
    }
    outputs = problem.function(**built)
    return np.all([outputs[c.name] <= c.max for c in spec.constraints], axis=0).mean()


def reliability(db, seed):
    print("| problem | algorithm | true chances | mean error | worst error |")
    print("|---" * 5 + "|")
    rng = np.random.default_rng(0)
    for name in RELIABILITY:
        for algorithm in ("sobol", "auto"):
            emulator, trials = fitted(db, name, algorithm, seed)
            spec, feasible = emulator.spec, [trial for trial in trials if trial.feasible]
            feasible.sort(key=lambda t: -max(t.values[c.name] for c in spec.constraints))
            nearest = feasible[:NEAREST]
            truth = np.array([true_chance(BY_NAME[name], spec, t, rng) for t in nearest])
            errors = abs(chance_of_passing(emulator, nearest) - truth)
            print(
                f"| {name} | {algorithm} | {truth.min():.2f} to {truth.max():.2f} "
                f"| {errors.mean():.3f} | {errors.max():.3f} |",
                flush=True,
            )


def time(db, seed):
    """Of whole commands, with 10 variables and 5 outputs."""
    print("| results | command | CPU seconds | against `show` | peak MB |")
    print("|---" * 5 + "|")
    names = [f"f{k}" for k in range(5)]
    for count in (RESULTS, 100_000):
        x = np.random.default_rng(seed).random((count, 10))
        y = np.sin(3 * x[:, :5]) + x[:, 5:] ** 2 + x[:, 1:6] * x[:, 2:7]
        spec = {"name": f"timed-{count}", "variables": cube(10), "algorithm": "sobol"}
        spec["objectives"] = [{"name": name} for name in names[:2]]
        spec["constraints"] = [{"name": name, "max": 2} for name in names[2:]]
        with beeopt.open(db) as client:
            study = client.create_study(spec)
            variables = [variable.name for variable in study.spec.variables]
            for start in range(study.status().added, count, 5000):
                rows = zip(*(a[start : start + 5000].tolist() for a in (x, y)), strict=True)
                study.add(
                    {
                        "params": dict(zip(variables, p, strict=True)),
                        "values": dict(zip(names, v, strict=True)),
                    }
                    for p, v in rows
                )
        costs = {
            words[0]: cost([*words, spec["name"], "--db", db])
            for words in (["show", "--trial", "1"], ["status"], ["explain"])
        }
        for command, (seconds, megabytes) in costs.items():
            ratio = seconds / costs["show"][0]
            print(f"| {count:,} | {command} | {seconds:.1f} | {ratio:.1f} | {megabytes:.0f} |")


def cost(words):
    with subprocess.Popen([sys.executable, "-m", "beeopt", *words], stdout=subprocess.DEVNULL) as p:
        _, code, usage = os.wait4(p.pid, 0)
    assert code == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    tables = {table.__name__: table for table in (effects, reliability, time)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--only", default=",".join(tables), help="of these tables")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--db", type=Path, help="keeps the studies for another run")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        for name in options.only.split(","):
            tables[name](options.db or Path(folder, "studies.db"), options.seed)
            print()


if __name__ == "__main__":
    main()
