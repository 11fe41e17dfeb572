"""Any order of events, against the table of states in docs/studies.md."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

import beeopt
from beeopt import Candidate, Result
from beeopt.study.writing import StudyWriter
from tests.studies import grid, spec

BUDGET, ATTEMPTS, LEASE = 14, 2, 10
VALUES = st.fixed_dictionaries({name: st.integers(0, 2) for name in "abcg"})
PICK = st.integers(0, 40)


@dataclass
class Expected:
    params: dict
    state: str = "pending"  # or queued, completed, failed, lost
    attempt: int = 0
    setbacks: int = 0
    deadline: int | None = None
    values: dict | None = None

    def set_back(self):
        self.setbacks += 1
        self.state = "queued" if self.setbacks < ATTEMPTS else "lost"


class Life(RuleBasedStateMachine):
    def __init__(self, clock):
        super().__init__()
        self.clock = clock
        self.folder = tempfile.TemporaryDirectory()
        self.client = beeopt.open(Path(self.folder.name, "s.db"))
        self.trials, self.handed = {}, []

    def teardown(self):
        self.client.close()
        self.folder.cleanup()

    @initialize(
        algorithm=st.sampled_from(["nsga2", "moabc"]), names=st.sampled_from(["ba", "b", "abc"])
    )
    def create(self, algorithm, names):
        self.signs = {name: -1 if name == "b" else 1 for name in names}
        objectives = [{"name": n, "goal": "maximize" if n == "b" else "minimize"} for n in names]
        self.study = self.client.create_study(
            spec("s", algorithm, variables=grid(4), budget=BUDGET, objectives=objectives)
            | {"constraints": [{"name": "g", "min": 2}], "failures": {"max_attempts": ATTEMPTS}}
        )
        self.ask(3, LEASE)

    @rule(count=st.integers(1, 4), lease=st.sampled_from([LEASE, None]))
    def ask(self, count, lease):
        for trial in self.trials.values():
            if trial.state == "pending" and trial.deadline and trial.deadline <= self.clock.now:
                trial.set_back()
        queued = [id for id, trial in self.trials.items() if trial.state == "queued"]
        candidates = self.study.ask(count, timeout=0, lease_seconds=lease)
        new = range(len(self.trials) + 1, BUDGET + 1)
        assert [c.id for c in candidates] == [*queued, *new][:count]
        for candidate in candidates:
            trial = self.trials.setdefault(candidate.id, Expected(candidate.params))
            trial.state, trial.deadline = "pending", lease and self.clock.now + lease
            trial.attempt += 1
            assert candidate == Candidate(candidate.id, trial.params, trial.attempt)
        self.handed += candidates

    @rule(told=st.lists(st.tuples(PICK, VALUES), min_size=1, max_size=3), twice=st.booleans())
    def tell(self, told, twice):
        results, expected = [], []
        for pick, values in told * (1 + twice):
            candidate, trial, _ = self._pick(pick)
            results.append(Result(candidate.id, values, attempt=candidate.attempt))
            if trial.state in ("completed", "failed"):
                same = trial.values and all(
                    trial.values[n] == values[n] for n in [*self.signs, "g"]
                )
                expected.append("duplicate" if same else "conflict")
            else:
                trial.state, trial.values = "completed", values
                expected.append("accepted")
        assert [receipt.status for receipt in self.study.tell(results)] == expected

    @rule(pick=PICK, transient=st.booleans())
    def fail(self, pick, transient):
        candidate, trial, holds = self._pick(pick)
        (receipt,) = self.study.tell(Result(candidate.id, None, "no", transient, candidate.attempt))
        if trial.state in ("completed", "failed"):
            assert receipt.status == ("duplicate" if trial.state == "failed" else "conflict")
        elif transient and holds:
            assert receipt.status == "accepted"
            trial.set_back()
        elif not transient and candidate.attempt == trial.attempt:
            assert receipt.status == "accepted"
            trial.state = "failed"
        else:
            assert receipt.status in ("stale", "duplicate")

    @rule(pick=PICK)
    def release(self, pick):
        candidate, trial, holds = self._pick(pick)
        assert self.study.release([candidate]) == [candidate.id] * holds
        if holds:
            trial.state = "queued"

    @rule(pick=PICK)
    def heartbeat(self, pick):
        candidate, trial, holds = self._pick(pick)
        assert self.study.heartbeat([candidate]) == [candidate.id] * (not holds)
        if holds and trial.deadline:
            trial.deadline = self.clock.now + LEASE

    @rule(seconds=st.sampled_from([LEASE + 1, 6]))
    def wait_and_ask(self, seconds):
        self.clock.now += seconds
        self.ask(1, LEASE)

    @rule(crash=st.booleans())
    def restart(self, crash):
        with pytest.MonkeyPatch.context() as patch:
            if crash:
                patch.setattr(StudyWriter, "unload", lambda self: None)
            self.client.close()
        self.client = beeopt.open(Path(self.folder.name, "s.db"))
        self.study = self.client.study("s")
        for trial in self.trials.values():
            trial.deadline = trial.deadline and self.clock.now + LEASE

    @invariant()
    def trials_and_counts_agree(self):
        states = [t.state.replace("lost", "failed") for t in self.trials.values()]
        stored = [(t.state, t.params, t.values, len(t.attempts)) for t in self.study.trials()]
        pairs = zip(states, self.trials.values(), strict=True)
        assert stored == [(state, t.params, t.values or {}, t.attempt) for state, t in pairs]
        assert len({tuple(t.params.values()) for t in self.trials.values()}) == len(states)
        status = self.study.status()
        for state in ("queued", "pending", "completed", "failed"):
            assert getattr(status, state) == states.count(state)
        assert (status.state == "finished") == (status.completed + status.failed == BUDGET)

    @invariant()
    def the_archive_is_exact(self):
        done = {id: t.values for id, t in self.trials.items() if t.values}
        best = max((values["g"] for values in done.values()), default=None)
        points = {
            id: [sign * values[name] for name, sign in self.signs.items()]
            for id, values in done.items()
            if values["g"] == best
        }
        front = [
            id
            for id, p in points.items()
            if not any(q != p and all(map(int.__le__, q, p)) for q in points.values())
        ]
        archive = self.study.archive()
        assert (sorted(t.id for t in archive.trials), archive.feasible) == (front, best == 2)

    def _pick(self, pick):
        candidate = self.handed[-1 - pick % len(self.handed)]
        trial = self.trials[candidate.id]
        return candidate, trial, trial.state == "pending" and trial.attempt == candidate.attempt


def test_a_study_follows_the_model(clock, caplog):
    run_state_machine_as_test(
        lambda: Life(clock), settings=settings(max_examples=25, stateful_step_count=30)
    )
    assert "run out" in caplog.text
    assert "rebuilt" not in caplog.text
