"""How the front has grown, and whether it still does."""

import bisect

import numpy as np

from beeopt.fronts.hypervolume import default_reference, hypervolume_curve
from beeopt.records import Convergence, Milestone
from beeopt.storage.rows import Tally
from beeopt.storage.store import Store
from beeopt.study.specs.plan import Plan

_FEWEST = 20  # results since the first feasible one, before there is a verdict
_STALLED, _SLOW = 0.001, 0.01  # relative gains over the last quarter of the results


def convergence(store: Store, plan: Plan, tally: Tally) -> Convergence:
    signs, total = plan.criteria.signs, tally.results
    names = [objective.name for objective in plan.spec.objectives]
    latest = store.front(tally.revision, len(names))
    if latest is None:
        none = "no design is feasible yet" if tally.revision else "no trial has completed yet"
        return Convergence([], {}, None, none)
    given = plan.criteria.reference
    reference = np.where(np.isnan(given), default_reference(latest[1]), given)

    def revision_at(results: int) -> int:
        return bisect.bisect(range(tally.revision + 1), results, key=store.results_at) - 1

    first = store.results_at(revision_at(0) + 1)
    window = max(total // 4, _FEWEST // 2)
    count = int(np.clip(200_000 // len(latest[0]), 8, 50))  # a large front is slow to read
    evenly = np.linspace(first, total, count).round().astype(int).tolist()
    marks = sorted({*evenly, max(total - window, first)})
    revisions = list(map(revision_at, marks))
    read = {r: front[1] for r in set(revisions) if (front := store.front(r, len(names)))}
    fronts = [read[revision] for revision in revisions]
    milestones = [
        Milestone(mark, volume, dict(zip(names, (signs * f.min(axis=0)).tolist(), strict=True)))
        for mark, volume, f in zip(marks, hypervolume_curve(fronts, reference), fronts, strict=True)
    ]
    named = dict(zip(names, (signs * reference + 0.0).tolist(), strict=True))
    if total - first < _FEWEST:
        return Convergence(milestones, named, None, "too early to tell whether the front improves")
    before = milestones[marks.index(max(total - window, first))]
    return Convergence(milestones, named, *_verdict(before, milestones[-1]))


def _verdict(before: Milestone, now: Milestone) -> tuple[bool | None, str]:
    lately = f"in the last {now.results - before.results:,} of {now.results:,} results"
    if len(now.best) == 1:
        [(name, new)], [old] = now.best.items(), before.best.values()
        gain = abs(new - old) / max(abs(new), abs(old)) if new != old else 0.0
        evidence = f"the best {name} went from {old:.6g} to {new:.6g} {lately}"
    elif 0 < now.hypervolume < np.inf:
        gain = 1 - before.hypervolume / now.hypervolume
        evidence = f"{gain:.{1 if gain >= _SLOW else 2}%} of the hypervolume was gained {lately}"
    elif now.hypervolume:
        return None, "the hypervolume is too large to measure; use larger units"
    else:
        return None, "no design is better than the reference point in every objective yet"
    if gain < _STALLED:
        return False, f"levelled off: {evidence if gain else f'nothing was gained {lately}'}"
    return True, f"{'still improving' if gain >= _SLOW else 'improving slowly'}: {evidence}"
