"""The calls that change a study."""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from beeopt.arrays import Ints
from beeopt.errors import InvalidInputError, NotFoundError, StorageError, StudyPausedError
from beeopt.records import (
    BASELINE_ID,
    Candidate,
    Receipt,
    ReceiptStatus,
    Result,
    StudyState,
    TrialState,
)
from beeopt.service import Addition, AskReply, AskRequest, Hold, StudyUpdate
from beeopt.spec import StudySpec
from beeopt.storage.rows import Checkpoint, TrialRow, from_blobs, to_blobs
from beeopt.study.reading import StudyReader
from beeopt.study.search.schedule import Moment, Schedule, stored_past, wanted
from beeopt.study.specs.plan import Plan, resolved, stored_plan
from beeopt.study.transactions import Transactions, write_log
from beeopt.study.trials.designs import DesignIndex
from beeopt.study.trials.results import Report
from beeopt.study.trials.states import Ledger

log = logging.getLogger("beeopt")
_ROUNDS = 50  # in one Ask, while designs fail by their known formulas


class StudyWriter:
    """There are two locks. The journal's is held for moments, by every call. The calls that create
    trials or change the plan first take `_turn`, which an Ask keeps while the algorithm works."""

    def __init__(self, reader: StudyReader, opened: float) -> None:
        self.reader, self._store = reader, reader.store
        self._transactions = Transactions(reader, opened)
        self._turn = threading.Lock()
        self._schedule: Schedule | None = None
        self._index: DesignIndex | None = None

    def ask(self, request: AskRequest) -> AskReply:
        with self._taking_turn():
            rounds = 1
            while (reply := self._try_ask(request, last=rounds == _ROUNDS)) is None:
                rounds += 1
        if isinstance(reply, StudyPausedError):
            raise reply  # only now, so that the expiries that paused the study are committed
        return reply

    def tell(self, results: Sequence[Result]) -> list[Receipt]:
        receipts = []
        with self._transactions.call() as ledger:
            plan = self._transactions.plan
            for result in results:
                try:
                    trial = ledger.find(result.id)
                    report = Report.read(plan, trial.design, result.values, result.error)
                except (InvalidInputError, NotFoundError) as error:
                    receipts.append(Receipt(result.id, ReceiptStatus.REFUSED, str(error)))
                else:
                    receipts.append(ledger.tell(trial, report, result.attempt, result.transient))
        return receipts

    def heartbeat(self, holds: Sequence[Hold]) -> list[int]:
        with self._transactions.call() as ledger:
            trials = [ledger.held(hold) for hold in holds]
            for trial in filter(None, trials):
                ledger.renew(trial)
        return [hold.id for hold, trial in zip(holds, trials, strict=True) if trial is None]

    def release(self, holds: Sequence[Hold], worker: str) -> list[int]:
        with self._transactions.call() as ledger:
            trials = [*map(ledger.held, holds), *(ledger.held_by(worker) if worker else ())]
            released = {trial.id: trial for trial in trials if trial}
            for trial in released.values():
                ledger.release(trial)
        return sorted(released)

    def add(self, additions: Sequence[Addition], request_id: str) -> list[Receipt]:
        self._store.database.check_writable()
        with self._taking_turn():
            if earlier := request_id and self._store.reply("add " + request_id):
                return [Receipt(id, ReceiptStatus(status), text) for id, status, text in earlier]
            plan, tally = self.reader.head()
            read = [_read(plan, addition, i) for i, addition in enumerate(additions)]
            if not read:
                return []
            untried = sum(report is None for _, report in read)
            if untried and tally.queued + tally.pending + untried > plan.most_open:
                raise InvalidInputError(
                    f"this study can have {plan.most_open:,} trials open; add the rest later"
                )
            index = self._design_index(plan, tally.trials)
            designs = np.array([design for design, _ in read], float)
            row = self._baseline_result(plan, read)
            ids = index.admit(np.delete(designs, row, axis=0), typed=True)
            if row:
                ids.insert(row[0], BASELINE_ID)
            receipts, newest = [], tally.trials
            with self._transactions.call() as ledger:
                _create_trials(ledger, index)
                for id, (_, report) in zip(ids, read, strict=True):
                    if report:
                        receipts.append(ledger.add_result(ledger.find(id), report))
                    else:
                        status = ReceiptStatus.ACCEPTED if id > newest else ReceiptStatus.DUPLICATE
                        receipts.append(Receipt(id, status))
                    newest = max(newest, id)
                if request_id:
                    reply = [(r.id, r.status, r.message) for r in receipts]
                    ledger.changes.request = "add " + request_id, reply
            return receipts

    def _baseline_result(
        self, plan: Plan, read: list[tuple[list[float], Report | None]]
    ) -> list[int]:
        """The row, if any, that settles a waiting baseline, though repeats would make it new."""
        if plan.spec.baseline is None or not plan.spec.allow_repeats:
            return []
        if self.reader.trials([BASELINE_ID])[0].state != TrialState.QUEUED:
            return []
        designs = plan.space.canonical(np.array([design for design, _ in read], float))
        same = (designs == plan.space.canonical(plan.first_designs())).all(axis=1)
        return [row for row, (_, report) in enumerate(read) if report and same[row]][:1]

    def update(self, update: StudyUpdate) -> None:
        self._store.database.check_writable()
        with self._taking_turn():
            before = self.reader.head()[0].spec
            spec = _updated(before, update)
            plan = stored_plan(spec)
            with self._transactions.call() as ledger:
                if plan.spec != before:
                    ledger.changes.spec, ledger.spec, self._transactions.plan = (
                        spec,
                        plan.spec,
                        plan,
                    )
                    log.info("study %r is updated: %s", before.name, _news(before, plan.spec))
                if plan.spec.algorithm != before.algorithm:
                    self._restart_algorithm(ledger)
                if update.paused is False:
                    ledger.resume()
                elif update.paused and not ledger.tally.paused:
                    ledger.pause()

    def delete(self, remove: Callable[[], None]) -> None:
        """Calls `remove` while no other call is under way."""
        with self._taking_turn(), self._transactions.call():
            remove()
            self._transactions.forget()
            self._schedule = self._index = None

    def algorithm_result(self) -> Ints:
        with self._turn:
            moment, live = Moment(*self.reader.head_and_open()), self._schedule
            past = live.past(moment) if live else stored_past(self._store, moment)
        return Schedule(self._store, moment, past).final_result(moment, past)

    def unload(self) -> bool:
        """Checkpoints, and frees the memory that the next call can fill again. Does nothing, and
        returns False, while the algorithm is at work."""
        if not self._turn.acquire(blocking=False):
            return False
        try:
            if self._schedule and (checkpoint := self._schedule.checkpoint(closing=True)):
                with self._transactions.call() as ledger:
                    ledger.changes.checkpoint = checkpoint
        except Exception as error:  # a checkpoint only saves time: the log is as good
            log.warning("study %r got no checkpoint: %s", self.reader.name, error)
        finally:
            self._schedule = self._index = None
            self._transactions.unload()
            self._turn.release()
        return True

    @contextlib.contextmanager
    def _taking_turn(self) -> Iterator[None]:
        with self._turn:
            try:
                yield
            except InvalidInputError:
                raise  # before anything has moved
            except BaseException:
                self._schedule = self._index = None  # they may be ahead of the disk
                raise

    def _try_ask(self, request: AskRequest, last: bool) -> AskReply | StudyPausedError | None:
        """None if new designs failed by their formulas, and others should take their place."""
        with self._transactions.call() as ledger:
            plan = self._transactions.plan
            if earlier := request.request_id and self._store.reply("ask " + request.request_id):
                return self._hand_out_again(plan, ledger, request, earlier)
            count = min(request.count, plan.largest_ask)
            ledger.expire()
            most = 0 if ledger.tally.paused else wanted(plan, ledger.tally, count)
            if not most:
                return self._hand_out(plan, ledger, request, count)
            moment = Moment(plan, ledger.tally.copy(), frozenset(ledger.open))
            recent, self._transactions.recent = self._transactions.recent, {}
        record = self._run_round(moment, most, recent)
        with self._transactions.call() as ledger:
            record(ledger)
            if _fail_hopeless(plan, ledger, after=moment.tally.trials) and not last:
                return None
            return self._hand_out(plan, ledger, request, count)

    def _design_index(self, plan: Plan, trials: int) -> DesignIndex:
        if self._index is None:
            self._index = DesignIndex(self._store, plan.space, trials, plan.spec.allow_repeats)
        return self._index

    def _run_round(
        self, moment: Moment, most: int, recent: dict[int, TrialRow]
    ) -> Callable[[Ledger], None]:
        """Does the algorithm's work, and returns what enters it in the ledger."""
        index = self._design_index(moment.plan, moment.tally.trials)
        try:
            if self._schedule is None:
                self._schedule = Schedule(self._store, moment, stored_past(self._store, moment))
            self._schedule.remember(recent)
            entry = self._schedule.run_round(moment, most, index)
            checkpoint = self._schedule.checkpoint()
        except StorageError:
            raise
        except Exception as error:
            spec, self._index = moment.plan.spec, None
            log.exception("study %r: its algorithm raised an error", spec.name)
            trouble = f"the algorithm {spec.algorithm.name!r} raised {error!r:.500}"

            def pause(ledger: Ledger) -> None:
                # The same state would only raise again. But an algorithm that did not even load,
                # such as a plug-in that is not installed here, keeps its state for when it does.
                if self._schedule:
                    self._restart_algorithm(ledger)
                ledger.pause(trouble)

            return pause

        def record(ledger: Ledger) -> None:
            _create_trials(ledger, index)
            if index.exhausted and ledger.tally.trials != moment.plan.space.size:
                ledger.exhaust()
            write_log(ledger, "round", entry)
            ledger.changes.checkpoint = checkpoint

        return record

    def _restart_algorithm(self, ledger: Ledger) -> None:
        self._schedule = None
        ledger.changes.checkpoint = Checkpoint(None, ledger.tally.sequence)

    def _hand_out(
        self, plan: Plan, ledger: Ledger, request: AskRequest, count: int
    ) -> AskReply | StudyPausedError:
        tally = ledger.tally
        if not tally.paused and (
            trials := ledger.hand_out(count, request.worker, request.lease_seconds)
        ):
            if request.request_id:
                handed = [(trial.id, trial.attempt) for trial in trials]
                ledger.changes.request = "ask " + request.request_id, handed
            return AskReply(_candidates(plan, request, trials, [t.attempt for t in trials]))
        state, reason = plan.state(tally)
        if state == StudyState.FINISHED:
            return AskReply(finished=reason)
        if tally.paused and tally.trouble:
            return StudyPausedError(
                f"study {plan.spec.name!r} paused itself: {reason}\nMend the cause, then resume it."
            )
        return AskReply(
            wait_seconds=1.0 if tally.paused else 0.25,
            wait_reason=reason or f"it waits for the results of {tally.pending} pending trials",
            held=len(ledger.held_by(request.worker)) if request.worker else 0,
        )

    def _hand_out_again(
        self, plan: Plan, ledger: Ledger, request: AskRequest, handed: list[list[int]]
    ) -> AskReply:
        for id, attempt in handed:
            if trial := ledger.held(Hold(id, attempt)):
                ledger.renew(trial)
        trials = [ledger.find(id) for id, _ in handed]
        return AskReply(_candidates(plan, request, trials, [attempt for _, attempt in handed]))


def _candidates(
    plan: Plan, request: AskRequest, trials: list[TrialRow], attempts: list[int]
) -> list[Candidate]:
    designs = from_blobs([trial.design for trial in trials], len(plan.space.names))
    # A client that names no spec may have room for the variables alone.
    params = (plan.calculator if request.spec_version else plan.space).params(designs)
    return list(map(Candidate, [t.id for t in trials], params, attempts))


def _fail_hopeless(plan: Plan, ledger: Ledger, after: int) -> bool:
    """Fails the new trials that have a known formula that is not finite. True if there are any."""
    if not plan.formulas.known:
        return False
    new = [ledger.open[id].design for id in range(after + 1, ledger.tally.trials + 1)]
    faults = plan.calculator.faults(from_blobs(new, len(plan.space.names)))
    advice = "not simulated; a rule would keep such designs out"
    ledger.fail_untried({after + 1 + row: f"{why} ({advice})" for row, why in faults.items()})
    return bool(faults)


def _create_trials(ledger: Ledger, index: DesignIndex) -> None:
    designs, ledger.changes.fingerprints = index.take()
    ledger.create(designs)


def _read(plan: Plan, addition: Addition, place: int) -> tuple[list[float], Report | None]:
    try:
        untried = not addition.values and addition.error is None
        design = plan.calculator.read(addition.params, untried=untried)
        if untried:
            return design, None
        [blob] = to_blobs(np.array([design], float))
        return design, Report.read(plan, blob, addition.values, addition.error)
    except InvalidInputError as error:
        raise InvalidInputError(f"trials[{place}]: {error}") from None


def _updated(spec: StudySpec, update: StudyUpdate) -> str:
    if update.open_ended and update.budget is not None:
        raise InvalidInputError("give a budget or open_ended, not both")
    changed = {
        "budget": None if update.open_ended else spec.budget,
        "algorithm": (update.algorithm or spec.algorithm).succeeding(spec.algorithm),
        "failures": update.failures or spec.failures,
    }
    if update.budget is not None:
        changed["budget"] = update.budget
    return resolved(StudySpec.parse(dict(spec) | changed))


def _news(before: StudySpec, after: StudySpec) -> str:
    return "; ".join(f"{key} is now {new}" for key, new in after if new != getattr(before, key))
