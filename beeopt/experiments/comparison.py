"""Algorithms on benchmarks over seeds: the runs, and their indicators as a table and as CSV."""

import csv
import io
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from beeopt.arrays import Floats
from beeopt.errors import InvalidInputError, shown
from beeopt.experiments.document import Block, Table, number
from beeopt.experiments.folder import Folder
from beeopt.experiments.processes import in_processes
from beeopt.experiments.runs import Run, seeded_runs
from beeopt.experiments.scores import score, sign
from beeopt.experiments.statistics import rank_sum_mark
from beeopt.spec import BenchmarkSpec


@dataclass(frozen=True)
class Pairing:
    """One algorithm on one benchmark, each as the user wrote it."""

    algorithm: str
    benchmark: str
    runs: list[Run]


@dataclass(frozen=True)
class Measured:
    """A finished run."""

    algorithm: str
    benchmark: str
    run: Run
    points: Floats
    values: dict[str, float]  # by indicator
    curve: dict[int, float]  # the first indicator, by evaluations


def plan_pairings(
    algorithms: Sequence[str], benchmarks: Sequence[str], budget: int, seeds: int
) -> list[Pairing]:
    """Each algorithm and benchmark is written `NAME` or `NAME:key=value,key=value`."""
    pairings = []
    for benchmark in dict.fromkeys(benchmarks):
        name, sizes = _settings(benchmark)
        spec = BenchmarkSpec.parse(sizes | {"name": name}, "benchmark")
        for algorithm in dict.fromkeys(algorithms):
            try:
                runs = seeded_runs(*_settings(algorithm), spec, budget, seeds)
            except InvalidInputError as error:
                raise InvalidInputError(f"{algorithm} on {benchmark}: {error}") from None
            pairings.append(Pairing(algorithm, benchmark, runs))
    return pairings


def measure_pairings(
    pairings: Sequence[Pairing], indicators: Sequence[str], folder: Folder, workers: int
) -> list[Measured]:
    measured = in_processes(partial(_measure, folder, indicators), pairings, workers)
    found = {id(pairing): each for pairing, each in measured}
    return [run for pairing in pairings for run in found[id(pairing)]]


def grouped(measured: Sequence[Measured]) -> dict[str, dict[str, list[Measured]]]:
    """By benchmark, then algorithm."""
    groups: dict[str, dict[str, list[Measured]]] = {}
    for each in measured:
        groups.setdefault(each.benchmark, {}).setdefault(each.algorithm, []).append(each)
    return groups


def quartiles(values: Sequence[float]) -> tuple[float, float, float]:
    """Between a finite value and an infinite one lies infinity, not the NaN that numpy gives."""
    huge = np.finfo(float).max / 4
    found = np.quantile(np.minimum(values, huge), [0.25, 0.5, 0.75])
    low, median, high = np.where(found > huge / 8, np.inf, found).tolist()
    return low, median, high


def tables(measured: Sequence[Measured]) -> list[Block]:
    algorithms = list(dict.fromkeys(each.algorithm for each in measured))
    blocks: list[Block] = [_table(measured, algorithms, name) for name in measured[0].values]
    if len(algorithms) > 1:
        blocks.append(
            f"Against {algorithms[0]}, by the two-sided Wilcoxon rank-sum test at 5%: + better, "
            "- worse, = no difference shown. It takes at least 4 seeds to show one."
        )
    return blocks


def as_csv(measured: Sequence[Measured]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["benchmark", "algorithm", "seed", "budget", "points", *measured[0].values])
    for each in measured:
        settings = each.benchmark, each.algorithm, each.run.seed, each.run.budget
        writer.writerow([*settings, len(each.points), *each.values.values()])
    return text.getvalue()


def _table(measured: Sequence[Measured], algorithms: list[str], indicator: str) -> Table:
    factor, rows = sign(indicator), []
    marks: Counter[tuple[str, str]] = Counter()
    for benchmark, groups in grouped(measured).items():
        values = {a: [each.values[indicator] for each in groups.get(a, ())] for a in algorithms}
        row, first = [benchmark], values[algorithms[0]]
        for algorithm, own in values.items():
            if not own:
                row.append("n/a")
                continue
            low, median, high = quartiles(own)
            row.append(f"{number(median)} ({number(high - low, '.1e')})")
            if first and own is not first:
                mark = rank_sum_mark([factor * v for v in own], [factor * v for v in first])
                marks[algorithm, mark] += 1
                row[-1] += f" {mark}"
        rows.append(row)
    if len(algorithms) > 1:
        totals = ("/".join(str(marks[a, mark]) for mark in "+-=") for a in algorithms[1:])
        rows.append(["+/-/=", "", *totals])
    better = "less" if factor > 0 else "more"
    title = f"{indicator}: median (interquartile range) over seeds; {better} is better"
    return Table(title, ["benchmark", *algorithms], rows)


def _measure(folder: Folder, indicators: Sequence[str], pairing: Pairing) -> list[Measured]:
    measured = []
    for run in pairing.runs:
        if outcome := folder.load(run):
            values = {name: score(name, outcome.points, run.benchmark) for name in indicators}
            curve = {
                used: score(indicators[0], points, run.benchmark)
                for used, points in outcome.history.items()
            }
            names = pairing.algorithm, pairing.benchmark
            measured.append(Measured(*names, run, outcome.points, values, curve))
    return measured


def _settings(text: str) -> tuple[str, dict[str, Any]]:
    name, _, rest = text.partition(":")
    settings = {}
    for item in filter(None, rest.split(",")):
        key, equals, value = map(str.strip, item.partition("="))
        if not equals or key in settings:
            raise InvalidInputError(
                f"{shown(text)} should read NAME or NAME:key=value,key=value, with each key once"
            )
        try:
            settings[key] = json.loads(value)
        except ValueError:
            settings[key] = value
    return name, settings
