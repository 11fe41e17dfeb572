"""A paper's experiment as runs, and our figures beside the published ones."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from beeopt.arrays import Floats
from beeopt.errors import InvalidInputError, shown, suggest
from beeopt.experiments.folder import Folder
from beeopt.experiments.paper import Case, Paper
from beeopt.experiments.processes import in_processes
from beeopt.experiments.runs import Run, seeded_runs
from beeopt.experiments.scores import INVERTED, igd_even_in_f1, score, score_to_sample, sign
from beeopt.experiments.statistics import expected_best

MOST_DISTANCE, LEAST_VOLUME = 1.25, 0.99  # the targets, as ratios to the published figure


@dataclass(frozen=True)
class Entry:
    """One method on one case."""

    method: str
    case: Case
    runs: list[Run]


@dataclass(frozen=True)
class Figure:
    values: list[float]  # of each finished run
    ours: float  # summed up as in the paper; NaN with no run
    published: float

    @property
    def ratio(self) -> float:
        return self.ours / self.published if 0 < self.published < math.inf else math.nan


@dataclass(frozen=True)
class Row:
    entry: Entry
    finished: int
    seconds: float
    figures: dict[str, Figure]  # by indicator
    to_sample: Figure | None  # the paper's indicator again, if a sample of the front changes it


def meets_target(indicator: str, figure: Figure) -> bool:
    if sign(indicator) < 0:
        return figure.ours >= LEAST_VOLUME * figure.published
    return figure.ours <= MOST_DISTANCE * figure.published


def plan_entries(
    paper: Paper,
    runs: int | None = None,
    algorithms: Sequence[str] = (),
    benchmarks: Sequence[str] = (),
) -> list[Entry]:
    """Proposals first. The filters take the paper's labels or beeopt's names; none means all."""
    methods = _chosen("algorithm", algorithms, {k: m.name for k, m in paper.methods.items()})
    labels = _chosen("benchmark", benchmarks, {c.label: c.benchmark.name for c in paper.cases})
    entries = []
    for label in sorted(methods, key=lambda label: not paper.methods[label].proposal):
        method = paper.methods[label]
        count = runs or (paper.runs if method.proposal else paper.baseline_runs)
        for case in paper.cases:
            if case.label in labels and label in case.published[paper.indicator]:
                options = case.options(label, method)
                seeded = seeded_runs(
                    method.name, options, case.benchmark, case.budget, count, allow_repeats=True
                )
                entries.append(Entry(label, case, seeded))
    if not entries:
        raise InvalidInputError("the paper has none of these algorithms on any of these benchmarks")
    return entries


def measure_rows(paper: Paper, entries: Sequence[Entry], folder: Folder, workers: int) -> list[Row]:
    measured = in_processes(partial(_row, folder, paper), entries, workers)
    rows = {id(entry): row for entry, row in measured}
    return [rows[id(entry)] for entry in entries]


def _row(folder: Folder, paper: Paper, entry: Entry) -> Row:
    case = entry.case
    outcomes = [outcome for run in entry.runs if (outcome := folder.load(run))]

    def figure(indicator: str, scorer: Callable[[str, Floats], float]) -> Figure:
        values, factor = [scorer(indicator, each.points) for each in outcomes], sign(indicator)
        best = expected_best([factor * v for v in values], paper.best_of) if values else math.nan
        return Figure(values, factor * best + 0.0, case.published[indicator][entry.method])

    figures = {indicator: figure(indicator, partial(_score, case)) for indicator in case.published}
    to_sample = None
    if paper.indicator in INVERTED:
        to_sample = figure(paper.indicator, partial(score_to_sample, benchmark=case.benchmark))
    return Row(entry, len(outcomes), sum(each.seconds for each in outcomes), figures, to_sample)


def _score(case: Case, indicator: str, points: Floats) -> float:
    if indicator == "igd" and case.even_in_f1:
        return igd_even_in_f1(points, case.benchmark)
    return score(indicator, points, case.benchmark, case.reference)


def _chosen(kind: str, words: Sequence[str], names: dict[str, str]) -> list[str]:
    known = {*names, *names.values()}
    for word in words:
        if word.lower() not in map(str.lower, known):
            hint = suggest(word, sorted(known))
            raise InvalidInputError(f"--{kind}: this paper has no {kind} {shown(word)}; {hint}")
    wanted = {word.lower() for word in words}
    return [label for label, name in names.items() if not wanted or {label.lower(), name} & wanted]
