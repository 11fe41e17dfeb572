"""`beeopt reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from beeopt.cli.experiment import Redo, Workers, complete_runs, print_blocks, raise_if_failed
from beeopt.cli.options import Json
from beeopt.cli.output import note
from beeopt.errors import InvalidInputError


def reproduce(
    name: Annotated[
        str | None, typer.Argument(metavar="[PAPER]", help="Left out, the papers are listed.")
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=1000,
            metavar="N",
            help="Runs a row.  [default: 10 for a proposal, 5 for iMOACO_R, 3 for a baseline]",
        ),
    ] = None,
    algorithm: Annotated[
        list[str] | None,
        typer.Option("--algorithm", "-a", metavar="NAME", help="Only this one; may be repeated."),
    ] = None,
    benchmark: Annotated[
        list[str] | None,
        typer.Option("--benchmark", "-b", metavar="NAME", help="Only this one; may be repeated."),
    ] = None,
    workers: Workers = 1,
    output: Annotated[Path, typer.Option(metavar="FOLDER", help="Where runs are kept.")] = Path(
        "beeopt-reproduce"
    ),
    redo: Redo = False,
    no_run: Annotated[
        bool, typer.Option("--no-run", help="Only report the runs that are finished.")
    ] = False,
    as_markdown: Annotated[bool, typer.Option("--markdown", help="Print Markdown.")] = False,
    as_json: Json = False,
) -> None:
    """Repeat a paper's experiment, beside its published figures."""
    from beeopt.experiments.paper import find_paper, paper_names

    if name is None:
        print_blocks([f"{each}\n  {find_paper(each).citation}" for each in paper_names()], as_json)
        return
    if redo and no_run:
        raise InvalidInputError("give --redo or --no-run, not both")
    if as_markdown and as_json:
        raise InvalidInputError("give --markdown or --json, not both")
    paper = find_paper(name)

    from beeopt.experiments.direct import run_directly
    from beeopt.experiments.document import markdown
    from beeopt.experiments.folder import Folder
    from beeopt.experiments.reproduction import measure_rows, plan_entries
    from beeopt.experiments.verdict import report

    entries, folder = plan_entries(paper, runs, algorithm or (), benchmark or ()), Folder(output)
    planned = [run for entry in entries for run in entry.runs]
    failed = 0 if no_run else complete_runs(planned, run_directly, folder, workers, redo)
    rows = measure_rows(paper, entries, folder, workers)
    finished, seconds = sum(row.finished for row in rows), sum(row.seconds for row in rows)
    note(f"{finished} of {len(planned)} runs are finished, in {seconds:,.1f} s of processor time")
    if as_markdown:
        print(markdown(paper.title, report(paper, rows)), end="")
    else:
        print_blocks(report(paper, rows), as_json)
    raise_if_failed(failed)
