"""What `bench` and `reproduce` share: their options, their progress and their printing."""

import dataclasses
import time
from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from beeopt.cli.output import note, print_json, print_table, printable
from beeopt.errors import BeeoptError

if TYPE_CHECKING:
    from beeopt.experiments.batch import Driver
    from beeopt.experiments.document import Block
    from beeopt.experiments.folder import Folder
    from beeopt.experiments.runs import Run

Workers = Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="Processes at a time.")]
Redo = Annotated[
    bool,
    typer.Option("--redo", help="Discard these runs first, as after a change to an algorithm."),
]

_FAILURES_SHOWN = 3
_LINE_SECONDS = 10.0


def complete_runs(
    runs: Sequence["Run"], driver: "Driver", folder: "Folder", workers: int, redo: bool
) -> int:
    """Makes the runs that `folder` lacks, and returns how many failed. Shows a bar on a terminal,
    and otherwise a line now and then."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    from beeopt.experiments.batch import make_runs, missing_groups

    folder.create()
    for run in runs if redo else ():
        folder.forget(run)
    groups = missing_groups(runs, folder)
    total = sum(map(len, groups))
    note(f"{total} of {len(runs)} runs to make in {folder.path}")
    console, text = Console(stderr=True), TextColumn("{task.description}", markup=False)
    bar = Progress(
        BarColumn(), text, console=console, transient=True, disable=not console.is_interactive
    )
    task = bar.add_task(f"0/{total} runs", total=total)
    started = noted = time.monotonic()
    done = failed = 0
    try:
        with bar:
            for group, error in make_runs(groups, driver, folder, workers):
                done, now = done + len(group), time.monotonic()
                if error and failed < _FAILURES_SHOWN:
                    note(f"{group[0]} failed: {error}")
                failed += len(group) if error else 0
                left = timedelta(seconds=round((now - started) / done * (total - done)))
                line = f"{done}/{total} runs, {failed} failed, about {left} left"
                bar.update(task, completed=done, description=line)
                if bar.disable and now - noted > _LINE_SECONDS:
                    note(line)
                    noted = now
    except KeyboardInterrupt:
        note(
            "Stopped. Finished runs are kept: the same command resumes" + redo * ", without --redo"
        )
        raise
    return failed


def raise_if_failed(failed: int) -> None:
    if failed:
        raise BeeoptError(f"{failed} of the runs failed; mend the cause, and run this again")


def print_blocks(blocks: Iterable["Block"], as_json: bool) -> None:
    if as_json:
        print_json([{"text": b} if isinstance(b, str) else dataclasses.asdict(b) for b in blocks])
        return
    for place, block in enumerate(blocks):
        print("\n" if place else "", end="")
        if isinstance(block, str):
            print(printable(block))
        else:
            print(printable(block.title) + "\n")
            print_table(block.headings, block.rows)
