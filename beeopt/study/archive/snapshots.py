"""The archive as readers get it: one revision, thinned, measured and paged."""

import functools
import math
import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from beeopt import limits
from beeopt.arrays import Floats, Ints
from beeopt.benchmarks import find_benchmark
from beeopt.benchmarks.indicators import igd_plus
from beeopt.errors import InvalidInputError, NotFoundError, shown, suggest
from beeopt.fronts.hypervolume import default_reference, hypervolume
from beeopt.fronts.thinning import thin
from beeopt.records import Archive
from beeopt.service import ArchiveQuery, Page
from beeopt.storage.rows import from_blobs
from beeopt.study.archive.front import nondominated
from beeopt.study.paging import from_token, to_token
from beeopt.study.reading import StudyReader, fitting_trials
from beeopt.study.specs.plan import Plan

_Reference = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class _Snapshot:
    ids: Ints  # thinned, in order
    feasible: bool
    size: int
    hypervolume: float = 0.0
    exact: bool = True
    reference: _Reference = ()
    igd_plus: float | None = None


class Snapshots:
    def __init__(self, reader: StudyReader, algorithm_result: Callable[[], Ints]) -> None:
        self._reader, self._store = reader, reader.store
        self._algorithm_result = algorithm_result
        # Pages and watchers of one revision share the work. Any revision can be made again.
        self._of_study = functools.lru_cache(maxsize=8)(self._read_study)
        # An algorithm's result set cannot, so those being paged are kept.
        self._of_algorithm: dict[str, _Snapshot] = {}
        self._lock = threading.Lock()

    def page(self, query: ArchiveQuery, size: int, token: str) -> Page[Archive]:
        plan, tally = self._reader.head()
        revision, offset, kept = tally.revision, 0, ""
        max_points, given = query.max_points, dict(query.reference_point)
        if token:
            revision, offset, kept, max_points, given = from_token(token, int, int, str, int, dict)
            max_points = max_points or None
        reference = _checked(plan, max_points, given)
        if revision > tally.revision:
            raise NotFoundError(f"study {self._reader.name!r} has no revision {revision} yet")
        if kept or (query.source == "algorithm" and not token):
            kept, snapshot = self._read_algorithm(plan, kept, max_points, reference)
        else:
            with self._lock:
                snapshot = self._of_study(revision, max_points, reference)
        ids = snapshot.ids[offset : offset + min(size, plan.largest_ask)].tolist()
        rows = self._store.trials(ids)
        trials = fitting_trials(plan, [rows[id] for id in ids if id in rows])
        measures = snapshot.hypervolume, snapshot.exact, dict(snapshot.reference), snapshot.igd_plus
        archive = Archive(trials, snapshot.feasible, revision, snapshot.size, *measures)
        offset += len(trials)
        if offset >= len(snapshot.ids):
            return Page(archive)
        if kept:
            with self._lock:
                self._of_algorithm = dict([*self._of_algorithm.items(), (kept, snapshot)][-32:])
        return Page(archive, to_token(revision, offset, kept, max_points or 0, given))

    def forget(self) -> None:
        self._of_study.cache_clear()

    def ids(self) -> list[int]:
        plan, tally = self._reader.head()
        return list(self._members(plan, tally.revision)[0].tolist())

    def _read_study(self, revision: int, max_points: int | None, given: _Reference) -> _Snapshot:
        plan, _ = self._reader.head()
        return _measured(plan, *self._members(plan, revision), max_points, given)

    def _members(self, plan: Plan, revision: int) -> tuple[Ints, Floats, bool]:
        criteria = plan.criteria
        if front := self._store.front(revision, len(criteria.signs)):
            return front[0], front[1], True
        ids, outputs = self._store.completed_outputs(revision, len(criteria.names))
        return *_least_violating(plan, ids, outputs), False

    def _read_algorithm(
        self, plan: Plan, kept: str, max_points: int | None, given: _Reference
    ) -> tuple[str, _Snapshot]:
        if kept:
            if snapshot := self._of_algorithm.get(kept):
                return kept, snapshot
            raise NotFoundError("this page of the algorithm's result set is gone; read it anew")
        criteria = plan.criteria
        rows = self._store.trials(self._algorithm_result().tolist()).values()
        completed = [row for row in rows if row.state == "completed"]
        ids = np.array([row.id for row in completed], np.int64)
        outputs = from_blobs([row.outputs or b"" for row in completed], len(criteria.names))
        feasible = criteria.feasible(outputs)
        if feasible.any():
            ids, outputs = ids[feasible], outputs[feasible]
        points = criteria.objectives(outputs)
        return uuid.uuid4().hex, _measured(plan, ids, points, feasible.any(), max_points, given)


def _checked(plan: Plan, max_points: int | None, given: dict[str, float]) -> _Reference:
    if max_points is not None and not 0 < max_points <= limits.THINNED:
        raise InvalidInputError(
            f"max_points should be from 1 to {limits.THINNED}, not {max_points}; "
            "leave it out to get all"
        )
    names = [objective.name for objective in plan.spec.objectives]
    for name, value in sorted(given.items()):
        if name not in names:
            hint = suggest(name, names)
            raise InvalidInputError(f"reference_point: unknown objective {shown(name)}; {hint}")
        if not (isinstance(value, int | float) and math.isfinite(value)):
            raise InvalidInputError(f"reference_point: {name!r} should be finite, not {value}")
    return tuple(sorted(given.items()))


def _least_violating(plan: Plan, ids: Ints, outputs: Floats) -> tuple[Ints, Floats]:
    """Of those that tie, the non-dominated."""
    criteria = plan.criteria
    if len(ids):
        violation = criteria.violation(criteria.excess(outputs), criteria.scales(outputs))
        least = np.flatnonzero(violation == violation.min())
        least = least[nondominated(criteria.objectives(outputs[least]))]
        ids, outputs = ids[least], outputs[least]
    return ids, criteria.objectives(outputs)


def _measured(
    plan: Plan,
    ids: Ints,
    points: Floats,
    feasible: bool | np.bool_,
    max_points: int | None,
    given: _Reference,
) -> _Snapshot:
    order = np.lexsort([ids, *points.T[::-1]])
    ids, points = ids[order], points[order]
    shown_ids = ids[thin(points, max_points)] if max_points else ids
    if not feasible:
        return _Snapshot(shown_ids, False, len(ids))
    names, signs = [objective.name for objective in plan.spec.objectives], plan.criteria.signs
    reference = signs * [dict(given).get(name, np.nan) for name in names]
    for fallback in (plan.criteria.reference, default_reference(points)):
        reference = np.where(np.isnan(reference), fallback, reference)
    named = tuple(zip(names, (signs * reference + 0.0).tolist(), strict=True))
    distance = _to_true_front(plan, points)
    return _Snapshot(shown_ids, True, len(ids), *hypervolume(points, reference), named, distance)


def _to_true_front(plan: Plan, points: Floats) -> float | None:
    if plan.spec.benchmark is None:
        return None
    front = find_benchmark(plan.spec.benchmark).front()
    # IGD+ is a mean over the true front, so a share of that keeps a large archive quick to read.
    affordable = max(100, 200_000_000 // points.size)
    return igd_plus(points, np.random.default_rng(0).permutation(front)[:affordable])
