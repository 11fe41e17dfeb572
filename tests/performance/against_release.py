"""Trials a second of processor time, as a share of each release's. The two take turns.

python -m tests.performance.against_release --turns 100
"""

import argparse
import contextlib
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import beeopt

ROOT = Path(__file__).parents[2]
TRIALS_A_TURN = {1: 20, 100: 300}  # by trials a call


def contend(path):
    """Runs in a process of its own, on whichever `beeopt` that finds: a turn for each line."""
    spec = {"name": "s", "benchmark": "zdt1", "algorithm": "nsga2", "seed": 1}
    with beeopt.open(path) as client:
        study = client.create_study(spec)
        for count in map(int, sys.stdin):
            start = time.process_time()
            for _ in range(TRIALS_A_TURN[count] // count):
                study.tell(map(result_of, study.ask(count)))
            print(time.process_time() - start, flush=True)


def result_of(candidate):
    first, *rest = candidate.params.values()
    g = 1 + 9 * sum(rest) / len(rest)
    return beeopt.Result(candidate.id, {"f1": first, "f2": g - (first * g) ** 0.5})


@contextlib.contextmanager
def contender(code, path):
    with subprocess.Popen(
        [sys.executable, "-P", __file__, "--contend", path],
        env=os.environ | {"PYTHONPATH": str(code), "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def turn(count):
            print(count, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield turn


def compare(turns):
    # A contender must not import these: a release has other tests, or none.
    from tests.performance.throughput.workload import scratch
    from tests.releases.conftest import RELEASES

    for name, commit in RELEASES.items():
        with scratch() as folder:
            packed = subprocess.check_output(["git", "archive", commit, "beeopt"], cwd=ROOT)
            subprocess.run(["tar", "-x"], input=packed, cwd=folder, check=True)
            with contender(folder, folder / "a.db") as old, contender(ROOT, folder / "b.db") as new:
                for count in TRIALS_A_TURN:
                    shares = [old(count) / new(count) for _ in range(turns)]
                    low, median, high = statistics.quantiles(shares)
                    print(f"{name}, {count} a call: {median:.2f} (quartiles {low:.2f}, {high:.2f})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=100)
    parser.add_argument("--contend", help=argparse.SUPPRESS)
    options = parser.parse_args()
    contend(options.contend) if options.contend else compare(options.turns)
