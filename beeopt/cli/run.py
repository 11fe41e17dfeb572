"""`beeopt run`."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote

import typer

from beeopt.cli.front import print_front
from beeopt.cli.options import DEFAULT_DB, Db, Json, Server, open_client, resolved
from beeopt.cli.output import note
from beeopt.cli.signals import exit_on_signals
from beeopt.errors import BeeoptError, InvalidInputError, StudyPausedError

if TYPE_CHECKING:
    from beeopt.client import Study
    from beeopt.spec import StudySpec

_FRONT_ROWS = 20


def run(
    file: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")],
    workers: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=10_000,
            metavar="N",
            help="Simulations at a time.  [default: 1; on a cluster, all there is room for]",
        ),
    ] = None,
    db: Db = None,
    server: Server = None,
    dask: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Simulate on the workers of this Dask scheduler."),
    ] = None,
    workdir: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="Where trials run.  [default: NAME.trials beside the study file]",
        ),
    ] = None,
    update: Annotated[
        bool,
        typer.Option(
            "--update",
            help="Apply the file's budget, algorithm and [failures] to the server's study, "
            "and resume it if failures paused it. With --db this is always done.",
        ),
    ] = False,
    dashboard: Annotated[
        bool, typer.Option("--dashboard", help="Show the study in a browser while it runs.")
    ] = False,
    http_port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, metavar="N", help="The dashboard's port.  [default: a free one]"
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Optimize a simulator. The same command again resumes."""
    from beeopt.cli.progress import RunProgress, counts
    from beeopt.client.workers import keep_busy
    from beeopt.runner.evaluation import Evaluation
    from beeopt.runner.takeover import release_all, worker_slot
    from beeopt.spec import load_spec

    if dashboard and server is not None:
        raise InvalidInputError("--dashboard is for --db; a server shows its own, on its HTTP port")
    if http_port is not None and not dashboard:
        raise InvalidInputError("--http-port is the dashboard's; add --dashboard")
    spec = load_spec(file)
    if server is None:
        resolved(spec)  # so that a misspelt algorithm leaves no empty database
    evaluation = Evaluation(spec, file, workdir, dask)
    with open_client(db, server, create=True) as client, contextlib.ExitStack() as stack:
        study = client._create_study(spec, mention_budget=False)  # the next line sees to it
        _reconcile(study, spec, owner=server is None, update=update)
        if server is None:
            release_all(study)
        else:
            stack.enter_context(worker_slot(study))
        if dashboard:
            from beeopt.server.companion import dashboard_of

            url = stack.enter_context(dashboard_of(db or DEFAULT_DB, http_port or 0))
            note(f"The dashboard is at {url}/#{quote(study.name)}")
        if not study.finished:  # which would submit jobs for nothing
            with (
                _stopped_by_signals(),
                evaluation.pool(client, study, workers, note) as pool,
                RunProgress(study),
            ):
                try:
                    keep_busy(study, pool, say=note)
                except StudyPausedError as error:
                    again = "Run again" if server is None else "Run again with --update"
                    raise StudyPausedError(f"{error} {again} to do so.") from None
        status = study.status()
        note(f"{counts(status)}; {status.reason}")
        if status.failed and not status.completed and not status.added:
            raise BeeoptError("every trial failed; mend the cause, raise the budget and run again")
        print_front(study, None if as_json else _FRONT_ROWS, as_json)


def _reconcile(study: "Study", spec: "StudySpec", *, owner: bool, update: bool) -> None:
    """On a server the study is shared, and a host with an old file must not change it back."""
    from beeopt.records import StudyState
    from beeopt.runner.settings import apply_settings, changed_settings

    status = study.status()
    changes = ", ".join(changed_settings(spec, status.spec))
    if not (owner or update):
        if changes:
            note(f"The file differs from the server's study ({changes}); --update applies it.")
        return
    before, status = status, apply_settings(study, spec)
    if status.spec != before.spec:
        note("Updated: " + ", ".join(changed_settings(status.spec, before.spec)))
    if status.state != StudyState.PAUSED:
        return
    if status.paused_itself:
        study.resume()
        note("Resumed: the study had paused itself.")
    elif owner:  # nobody else could end the pause while this run holds the database
        raise StudyPausedError(
            f"study {study.name!r} was paused on request; `beeopt resume` ends the pause"
        )


@contextlib.contextmanager
def _stopped_by_signals() -> Iterator[None]:
    try:
        with exit_on_signals():
            yield
    except (KeyboardInterrupt, SystemExit):
        note("Stopped. The same command resumes, and reruns the interrupted trials.")
        raise
