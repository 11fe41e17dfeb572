"""`beeopt bench`."""

import json
import textwrap
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import beeopt
from beeopt import limits
from beeopt.cli.experiment import Redo, Workers, complete_runs, print_blocks, raise_if_failed
from beeopt.cli.options import Json
from beeopt.cli.output import note, printable
from beeopt.errors import InvalidInputError, shown, suggest

_DEFAULT_INDICATOR = "igd-plus"


def bench(
    algorithm: Annotated[
        list[str] | None,
        typer.Option(
            "--algorithm",
            "-a",
            metavar="NAME[:OPTIONS]",
            help="Such as nsga2:population=50,crossover_rate=1. Repeat it to compare others with "
            "the first.",
        ),
    ] = None,
    benchmark: Annotated[
        list[str] | None,
        typer.Option(
            "--benchmark",
            "-b",
            metavar="NAME[:SIZES]",
            help="Such as dtlz2:objectives=5,variables=14; may be repeated.",
        ),
    ] = None,
    budget: Annotated[
        int, typer.Option(min=1, max=limits.INT32, metavar="N", help="Evaluations a run.")
    ] = 10_000,
    runs: Annotated[
        int, typer.Option(min=1, max=1000, metavar="N", help="Of each, with the seeds 1 to N.")
    ] = 10,
    indicator: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help=f"May be repeated; the first is plotted.  [default: {_DEFAULT_INDICATOR}]",
        ),
    ] = None,
    workers: Workers = 1,
    server: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run the studies on this `beeopt serve`."),
    ] = None,
    output: Annotated[
        Path, typer.Option(metavar="FOLDER", help="Where runs, the CSV and the plots are kept.")
    ] = Path("beeopt-bench"),
    redo: Redo = False,
    listing: Annotated[
        bool,
        typer.Option(
            "--list", help="List algorithms, benchmarks and indicators; with -a, its options."
        ),
    ] = False,
    as_json: Json = False,
) -> None:
    """Compare algorithms on benchmarks. The same command again resumes."""
    if listing:
        print_blocks(map(_options, algorithm) if algorithm else _catalogue(), as_json)
        return
    if not (algorithm and benchmark):
        raise InvalidInputError(
            "name what to run, as in `beeopt bench -a nsga2 -a moabc -b zdt1`; "
            "`beeopt bench --list` shows the choices"
        )
    from beeopt.benchmarks.indicators import INDICATORS
    from beeopt.experiments.comparison import as_csv, measure_pairings, plan_pairings, tables
    from beeopt.experiments.folder import Folder, write_file
    from beeopt.experiments.plots import page
    from beeopt.experiments.studied import run_as_studies

    indicators = indicator or [_DEFAULT_INDICATOR]
    for name in indicators:
        if name not in INDICATORS:
            hint = suggest(name, INDICATORS)
            raise InvalidInputError(f"--indicator: unknown indicator {shown(name)}; {hint}")
    pairings, folder = plan_pairings(algorithm, benchmark, budget, runs), Folder(output)
    if server is not None:
        beeopt.connect(server).close()  # before --redo discards anything
    planned = [run for pairing in pairings for run in pairing.runs]
    failed = complete_runs(planned, partial(run_as_studies, server=server), folder, workers, redo)
    if measured := measure_pairings(pairings, indicators, folder, workers):
        blocks = tables(measured)
        write_file(output / "results.csv", as_csv(measured))
        write_file(output / "report.html", page(measured, blocks))
        note(f"Wrote {output / 'results.csv'} and {output / 'report.html'}")
        print_blocks(blocks, as_json)
    raise_if_failed(failed)


def _catalogue() -> list[str]:
    from beeopt.algorithms.registry import algorithm_names, find_algorithm
    from beeopt.benchmarks import benchmark_names, find_benchmark
    from beeopt.benchmarks.indicators import INDICATORS
    from beeopt.spec import BenchmarkSpec

    algorithms, benchmarks = {}, {}
    for name in algorithm_names():
        try:
            algorithms[name] = (find_algorithm(name).__doc__ or "").split("\n\n")[0]
        except InvalidInputError as error:
            algorithms[name] = str(error)
    for name in benchmark_names():
        found = find_benchmark(BenchmarkSpec(name=name))
        sizes = "/".join(
            str(len(x)) for x in (found.variables, found.objectives, found.constraints)
        )
        benchmarks[name] = f"{sizes:8} {found.description}"
    return [
        _listed("Algorithms (`beeopt bench --list -a NAME` shows the options):", algorithms),
        _listed("Benchmarks, with their default variables/objectives/constraints:", benchmarks),
        _listed("Indicators:", {name: each.description for name, each in INDICATORS.items()}),
    ]


def _options(text: str) -> str:
    from beeopt.algorithms.registry import find_algorithm

    name, entries = text.partition(":")[0], {}
    for key, field in find_algorithm(name).options_type.model_fields.items():
        default = "" if field.default is None else "=" + json.dumps(field.default).strip('"')
        entries[key + default] = field.description or ""
    return _listed(f"Options of {name}:" if entries else f"{name} has no options.", entries)


def _listed(title: str, entries: dict[str, str]) -> str:
    width, lines = max(map(len, entries), default=0), [title]
    for name, text in entries.items():
        joined = printable(" ".join(line.strip() for line in text.splitlines()))
        wrapped = textwrap.wrap(joined, max(40, 96 - width))
        lines.append(f"  {name:{width}}  " + ("\n" + " " * (width + 4)).join(wrapped))
    return "\n".join(lines)
