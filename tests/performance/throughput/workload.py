"""ZDT1 with 30 variables, and beeopt's ordinary loop on it."""

import contextlib
import math
import tempfile
import time
from pathlib import Path

import beeopt
from tests.servers import Server

NAMES = [f"x{i}" for i in range(1, 31)]


def zdt1(first, *rest):
    g = 1 + 9 * sum(rest) / len(rest)
    return first, g * (1 - math.sqrt(first / g))


def result_of(candidate):
    f1, f2 = zdt1(*candidate.params.values())
    return beeopt.Result(candidate.id, {"f1": f1, "f2": f2})


def spec(algorithm):
    return {"name": algorithm, "benchmark": "zdt1", "algorithm": algorithm, "seed": 1}


@contextlib.contextmanager
def scratch():
    """In the working folder, since the system's temporary one may be in memory."""
    with tempfile.TemporaryDirectory(prefix="throughput-", dir=".") as folder:
        yield Path(folder).absolute()


@contextlib.contextmanager
def served(algorithm):
    with scratch() as folder:
        server = Server(folder).start()
        try:
            with beeopt.connect(server.address) as client:
                yield server, client.create_study(spec(algorithm))
        finally:
            server.kill()


def rate(study, trials, count):
    """Trials a second, `count` to a call."""
    done, started = 0, time.perf_counter()
    while done < trials:
        done += len(study.tell(map(result_of, study.ask(count))))
    return done / (time.perf_counter() - started)
