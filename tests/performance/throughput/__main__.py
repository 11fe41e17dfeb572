"""beeopt over gRPC, fully durable, beside its peers in the same run. See docs/performance.md.

    python -m tests.performance.throughput [single] [batch] [million] [crowd] [dashboard]

Exits with 1 if a target is missed.
"""

import argparse
import asyncio
import os
import shutil
import statistics
import sys
import time
from functools import partial

import numpy as np
import psutil

import beeopt
from tests.performance.throughput import peers
from tests.performance.throughput.crowd import crowd as run_crowd
from tests.performance.throughput.workload import rate, served

ALGORITHMS = ("nsga2", "moabc")
ROUNDS = 5
missed = []


def judge(label, value, *, least=-np.inf, most=np.inf):
    met = least <= value <= most
    target = f"at least {least}" if most == np.inf else f"at most {most}"
    print(f"  {label}: {value:.3g} ({target}){'' if met else ' MISSED'}", flush=True)
    if not met:
        missed.append(label)


def ours(algorithm, trials, count):
    with served(algorithm) as (_, study):
        rate(study, 1, count)  # loads the algorithm
        return rate(study, trials, count)


def medians(contenders):
    """They take turns, so that a slow minute of the machine hits them all."""
    rounds = [{name: measure() for name, measure in contenders.items()} for _ in range(ROUNDS)]
    rates = {name: statistics.median(each[name] for each in rounds) for name in contenders}
    print("  trials/s: " + ", ".join(f"{name} {value:,.0f}" for name, value in rates.items()))
    return rates


def single():
    rates = medians(
        {"optuna": partial(peers.optuna_proxy, 150), "floor": partial(peers.floor, 2000)}
        | {name: partial(ours, name, 2000, 1) for name in ALGORITHMS}
    )
    for name in ALGORITHMS:
        judge(f"{name} / Optuna", rates[name] / rates["optuna"], least=15)
        judge(f"{name} / floor", rates[name] / rates["floor"], least=0.5)


def batch():
    rates = medians(
        {"pymoo": partial(peers.pymoo_in_process, 25_000)}
        | {name: partial(ours, name, 25_000, 100) for name in ALGORITHMS}
    )
    for name in ALGORITHMS:
        judge(f"{name} / pymoo", rates[name] / rates["pymoo"], least=0.5)


def million():
    for name in ALGORITHMS:
        with served(name) as (server, study), served(name) as (_, young):
            rate(young, 10_000, 100)
            memory = 0
            for _ in range(100):
                rate(study, 10_000, 100)
                memory = max(memory, psutil.Process(server.process.pid).memory_info().rss)
            for count, trials in ((1, 200), (100, 2000)):
                pairs = [rate(young, trials, count) / rate(study, trials, count) for _ in range(5)]
                judge(f"{name}, cost ratio at {count} a call", statistics.median(pairs), most=1.5)
            front = study.archive(max_points=100).size
            memory = max(memory, psutil.Process(server.process.pid).memory_info().rss)
            server.kill()
            started = time.perf_counter()
            with beeopt.connect(server.start().address) as client:
                client.study(name).ask()
            judge(
                f"{name}, seconds from restart to first ask", time.perf_counter() - started, most=2
            )
            judge(f"{name}, MB of the server", memory / 1e6, most=500)
            print(f"  {front:,} on the front, {server.db.stat().st_size / 1e6:,.0f} MB on disk")


def crowd():
    for name in ALGORITHMS:
        for simulation in (5, 0):
            with served(name) as (server, _):
                times, counts = asyncio.run(
                    run_crowd(server.address, name, 500, 50, 30, simulation)
                )
            for call, taken in times.items():
                median, tail = 1000 * np.percentile(taken, [50, 99])
                print(f"  {len(taken):,} {call}s: median {median:.1f} ms, 99% {tail:.1f} ms")
            label = f"{name}, simulations of {simulation} s, {counts['snapshots']:,} snapshots"
            judge(f"{label}, errors", counts["errors"], most=0)


def dashboard():
    from playwright.sync_api import sync_playwright

    def paced(study):
        """The mean seconds of an ask and a tell, for a worker that rests between them."""
        return statistics.mean(time.sleep(0.02) or 1 / rate(study, 1, 1) for _ in range(400))

    with served("nsga2") as (server, study), sync_playwright() as playwright:
        rate(study, 100_000, 100)
        alone = paced(study)
        flags = ["--disable-background-networking"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page, started = browser.new_page(), time.perf_counter()
        page.goto(f"{server.url}/#nsga2")
        for stage, sign in (("the front", "#design h2 small"), ("all trials", "#connection.live")):
            page.wait_for_selector(sign)
            print(f"  {stage} shown after {time.perf_counter() - started:.1f} s")
        print(f"  ask and tell: {1000 * alone:.1f} ms alone, {1000 * paced(study):.1f} ms watched")
        browser.close()


CASES = {case.__name__: case for case in (single, batch, million, crowd, dashboard)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="|".join(CASES))
    chosen = parser.parse_args().cases or CASES
    if unknown := set(chosen) - set(CASES):
        parser.error(f"unknown case {min(unknown)}")
    os.environ["no_proxy"] = "127.0.0.1"
    for case in chosen:
        print(case, flush=True)
        CASES[case]()
    sys.exit(bool(missed))
