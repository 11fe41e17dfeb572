"""Reading a study. All of it comes from the database, under no lock that a writer needs."""

from collections.abc import Iterator, Sequence

import numpy as np

from beeopt import limits
from beeopt.errors import NotFoundError
from beeopt.records import StudyState, StudyStatus, Trial, TrialState
from beeopt.service import Page, parts_of_design, wire_size
from beeopt.storage.rows import StudyRow, Tally, TrialRow, from_blobs
from beeopt.storage.store import Store
from beeopt.study.paging import from_token, to_token
from beeopt.study.specs.plan import Plan, stored_plan
from beeopt.study.trials.results import values_of
from beeopt.study.trials.states import attempts_of


class StudyReader:
    def __init__(self, store: Store, row: StudyRow) -> None:
        self.store = store
        self.number, self.name, self.id, self._created = row.number, row.name, row.id, row.created

    def head(self) -> tuple[Plan, Tally]:
        head = self.store.head()
        if head is None:
            raise NotFoundError(f"study {self.name!r} has been deleted")
        return stored_plan(head[0]), head[1]

    def head_and_open(self) -> tuple[Plan, Tally, frozenset[int]]:
        """With the ids of the open trials. One that is settled meanwhile is still among them."""
        ids = self.store.open_ids()
        plan, tally = self.head()
        return plan, tally, frozenset(ids + self.store.open_ids())

    def status(self) -> StudyStatus:
        plan, tally = self.head()
        counts = tally.queued, tally.pending, tally.completed, tally.failed, tally.added
        state, reason = plan.state(tally)
        itself = state == StudyState.PAUSED and bool(tally.trouble)
        return StudyStatus(
            self.id, plan.spec, state, reason, *counts, tally.revision, self._created, itself
        )

    def trials(self, ids: Sequence[int]) -> list[Trial]:
        """Those that exist, by id."""
        rows = self.store.trials(ids)
        return list(_as_trials(self.head()[0], [rows[id] for id in sorted(rows)]))

    def list_trials(self, state: TrialState | None, size: int, token: str) -> Page[list[Trial]]:
        plan, _ = self.head()
        (after,) = from_token(token, int) if token else (0,)
        size = min(size, plan.largest_ask)
        rows = self.store.trials_after(after, size + 1, state and state.value)
        trials = fitting_trials(plan, rows[:size])
        return Page(trials, to_token(trials[-1].id) if len(trials) < len(rows) else "")


def fitting_trials(plan: Plan, rows: list[TrialRow]) -> list[Trial]:
    """As many of the rows as fit in one reply, and at least one, as trials."""
    trials: list[Trial] = []
    room = limits.MESSAGE_BYTES
    for trial in _as_trials(plan, rows):
        room -= wire_size(*parts_of_design(trial.params), trial.values, trial.error)
        room -= sum(wire_size(attempt.worker) + 16 for attempt in trial.attempts)
        if room < 0 and trials:
            break
        trials.append(trial)
    return trials


def _as_trials(plan: Plan, rows: list[TrialRow]) -> Iterator[Trial]:
    space, criteria = plan.space, plan.criteria
    designs = plan.calculator.params(from_blobs([row.design for row in rows], len(space.names)))
    completed = [row for row in rows if row.state == "completed"]
    outputs = from_blobs([row.outputs or b"" for row in completed], len(criteria.names))
    feasible = set(np.array([row.id for row in completed])[criteria.feasible(outputs)].tolist())
    for row, params in zip(rows, designs, strict=True):
        values, attempts = values_of(row, criteria.names), attempts_of(row)
        state, fits, added = TrialState(row.state), row.id in feasible, bool(row.added)
        yield Trial(row.id, state, params, values, fits, row.error, added, attempts)
