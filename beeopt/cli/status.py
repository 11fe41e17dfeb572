"""`beeopt status`."""

import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

import typer

from beeopt.cli.options import Db, Json, Server, open_client
from beeopt.cli.output import print_json, print_table, printable

if TYPE_CHECKING:
    from beeopt.client import Study
    from beeopt.records import StudyStatus


def status(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The study; by default, all of them.")
    ] = None,
    db: Db = None,
    server: Server = None,
    as_json: Json = False,
) -> None:
    """Show where studies stand."""
    with open_client(db, server, read_only=True) as client:
        studies = client.studies() if name is None else [client.study(name).status()]
        summaries = [_summary(s, client.study(s.id)) for s in studies]
    if as_json:
        print_json(summaries if name is None else summaries[0])
    elif not studies:
        print("There is no study yet; start one with `beeopt run STUDY.toml`.")
    else:
        columns = ["name", "state", "algorithm", "completed", "failed", "pending", "budget"]
        columns += [key for key in ("queued", "added") if any(s[key] for s in summaries)]
        rows = (["none" if s[key] is None else s[key] for key in columns] for s in summaries)
        print_table(columns, rows)
        print()
        for s in summaries:
            for remark in filter(
                None, (s["reason"], s["summary"], s.get("baseline", {}).get("summary"))
            ):
                print(printable(f"{s['name']}: {remark}"))


def _summary(study: "StudyStatus", handle: "Study") -> dict[str, Any]:
    convergence = handle.convergence()
    summary = {
        "name": study.name,
        "id": study.id,
        "state": study.state,
        "reason": study.reason,
        "algorithm": study.spec.algorithm.name,
        "budget": study.spec.budget,
        "completed": study.completed,
        "failed": study.failed,
        "pending": study.pending,
        "queued": study.queued,
        "added": study.added,
        "improving": convergence.improving,
        "summary": convergence.summary,
    }
    return summary if study.spec.baseline is None else summary | _baseline(handle)


def _baseline(study: "Study") -> dict[str, Any]:
    from beeopt.analysis.baseline import baseline_of, described, standing

    if (baseline := baseline_of(study)) is None:
        return {}
    words = described(study.spec, baseline, standing(baseline, study.archive().trials))
    return {"baseline": dataclasses.asdict(baseline) | {"summary": f"the {words}"}}
