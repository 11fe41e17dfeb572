"""`beeopt status`."""

import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

import typer

from beeopt.cli.effects import front_ids
from beeopt.cli.options import Db, Json, Server, open_client
from beeopt.cli.output import print_json, print_table, printable
from beeopt.cli.suspicion import Suspicion
from beeopt.cli.trial_ids import named

if TYPE_CHECKING:
    from beeopt.client import Study
    from beeopt.records import StudyStatus

_MOST_CHECKED = 5  # studies in a list that is still searched for suspects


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
        summaries: list[dict[str, Any]] = []
        warnings, accounts = {}, {}
        for each in studies:
            study, many = client.study(each.id), len(studies) > _MOST_CHECKED
            suspicion = Suspicion(unchecked="there are many") if many else Suspicion.of(study)
            front = front_ids(study) if suspicion.reasons else ()
            warnings[each.id] = [] if many else suspicion.lines(each.name, db, server, front)
            summaries.append(_summary(each, study) | {"suspects": suspicion.json()})
            accounts[each.id], levels = _levels(each, study)
            summaries[-1] |= levels
    if as_json:
        print_json(summaries if name is None else summaries[0])
    elif not studies:
        print("There is no study yet; start one with `beeopt run STUDY.toml`.")
    else:
        columns = ["name", "state", "algorithm", "completed", "failed", "pending", "budget"]
        columns += ["spent"] * any(accounts.values())
        columns += [k for k in ("queued", "added", "withdrawn") if any(s[k] for s in summaries)]
        apart = (
            s | {"failed": s["failed"] - s["withdrawn"], "spent": round(s["spent"], 2)}
            for s in summaries
        )
        rows = (["none" if s[key] is None else s[key] for key in columns] for s in apart)
        print_table(columns, rows)
        print()
        for s in summaries:
            for remark in filter(None, [*warnings[s["id"]], *_remarks(s), *accounts[s["id"]]]):
                print(printable(f"{s['name']}: {remark}"))
        if len(studies) > _MOST_CHECKED:
            print("`beeopt status NAME` also looks for suspect results.")


def _remarks(summary: dict[str, Any]) -> list[str | None]:
    waiting, excluded = summary["waiting"], summary["excluded"]
    return [
        summary["reason"],
        summary["summary"],
        summary.get("baseline", {}).get("summary"),
        waiting and f"{waiting:,} of the pending trials asked for ahead, and not started",
        excluded and f"{named(excluded)} excluded from the front; `beeopt show` says why",
    ]


def _summary(study: "StudyStatus", handle: "Study") -> dict[str, Any]:
    convergence = handle.convergence()
    # Only a revision excludes a trial that has not failed, so most studies are not read whole.
    barred = [t for t in handle.trials(None if study.spec_version > 1 else "failed") if t.excluded]
    barred = [trial for trial in barred if not trial.coarse]
    summary = {
        "name": study.name,
        "id": study.id,
        "state": study.state,
        "reason": study.reason,
        "algorithm": study.spec.algorithm.name,
        "budget": study.spec.budget,
        "spent": study.spent,
        "completed": study.completed,
        "failed": study.failed,
        "pending": study.pending,
        "queued": study.queued,
        "added": study.added,
        "waiting": study.waiting,
        "withdrawn": sum(trial.withdrawn and not trial.added for trial in barred),
        "excluded": [trial.id for trial in barred if trial.added or not trial.withdrawn],
        "improving": convergence.improving,
        "summary": convergence.summary,
    }
    return summary if study.spec.baseline is None else summary | _baseline(handle)


def _levels(status: "StudyStatus", study: "Study") -> tuple[list[str], dict[str, Any]]:
    """In words, and as JSON."""
    if not (spec := status.spec).fidelity:
        return [], {}
    from beeopt.analysis.levels import account, contradictions, levels_of

    levels = levels_of(spec, study.trials())
    listed = {
        "levels": list(map(dataclasses.asdict, levels)),
        "doubts": contradictions(spec, levels),
    }
    return account(spec, levels), listed


def _baseline(study: "Study") -> dict[str, Any]:
    from beeopt.analysis.baseline import baseline_of, described, standing

    if (baseline := baseline_of(study)) is None:
        return {}
    words = described(study.spec, baseline, standing(baseline, study.archive().trials))
    return {"baseline": dataclasses.asdict(baseline) | {"summary": f"the {words}"}}
