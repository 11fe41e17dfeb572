"""Trials, and what is said about them. Writers fill a message in place, which saves a copy."""

import math
import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any

from google.protobuf.struct_pb2 import Struct, Value

from beeopt.records import (
    Archive,
    Attempt,
    AttemptOutcome,
    Candidate,
    Params,
    Receipt,
    ReceiptStatus,
    Result,
    Trial,
    TrialState,
)
from beeopt.service import Addition, Hold
from beeopt.spec import StudySpec, Variable
from beeopt.spec.formulas import Formulas
from beeopt.v1 import trial_pb2 as pb
from beeopt.wire.values import EnumCodes, read_struct, read_time, write_struct, write_time

TRIAL_STATES = EnumCodes(TrialState, pb.TrialState, "TRIAL_STATE")
_OUTCOMES = EnumCodes(AttemptOutcome, pb.AttemptOutcome, "ATTEMPT_OUTCOME")
_STATUSES = EnumCodes(ReceiptStatus, pb.ReceiptStatus, "RECEIPT_STATUS")


class Layout:
    """Restores from a spec what the protocol drops: the order of names, and which are integers."""

    def __init__(self, spec: StudySpec, spec_version: int) -> None:
        self.spec_version = spec_version
        self._readers = [(variable.name, _reader(variable)) for variable in spec.variables]
        self._readers += [(name, _read_formula) for name in Formulas(spec).known]
        self._blank: Params = dict.fromkeys(name for name, _ in self._readers)
        self._unpack = struct.Struct(f"<{len(self._blank)}d").unpack
        self._integers = [variable.name for variable in spec.variables if _kind(variable) is int]
        self._outputs = spec.output_names

    def unpacked(self, packed: bytes) -> Params:
        params = self._blank.copy()  # of the right size at once
        params.update(zip(params, self._unpack(packed)))  # noqa: B905
        for name in self._integers:
            params[name] = int(params[name])
        return params

    def params(self, named: Struct) -> Params:
        fields = named.fields
        return {name: read(fields[name]) for name, read in self._readers}

    def values(self, named: Mapping[str, float]) -> dict[str, float]:
        values = {name: named[name] for name in self._outputs if name in named}
        if len(values) < len(named):
            values |= {name: named[name] for name in sorted(named)}
        return values


def _kind(variable: Variable) -> type:
    if variable.values:
        return type(variable.values[0])
    return int if variable.type == "integer" else float


def _reader(variable: Variable) -> Callable[[Value], Any]:
    if (kind := _kind(variable)) is int:
        return lambda value: int(value.number_value)
    return attrgetter({float: "number_value", str: "string_value", bool: "bool_value"}[kind])


def _read_formula(value: Value) -> float:
    return value.number_value if value.HasField("number_value") else math.nan


def _read_numbers(named: Mapping[str, float]) -> dict[str, float] | None:
    return {name: named[name] for name in named} or None


def write_candidates(messages: Any, candidates: Sequence[Candidate], packed: bool) -> None:
    first = candidates[0].params
    if packed and not any(isinstance(value, str | bool) for value in first.values()):
        pack = struct.Struct(f"<{len(first)}d").pack
        for c in candidates:
            messages.add(id=c.id, attempt=c.attempt, packed_params=pack(*c.params.values()))
    else:
        for c in candidates:
            write_struct(messages.add(id=c.id, attempt=c.attempt).params, c.params)


def read_candidate(message: pb.Candidate, layout: Layout) -> Candidate:
    packed = message.packed_params
    params = layout.unpacked(packed) if packed else layout.params(message.params)
    return Candidate(message.id, params, message.attempt)


def write_results(messages: Any, results: Iterable[Result]) -> None:
    for r in results:
        named = messages.add(
            id=r.id, error=r.error, transient=r.transient, attempt=r.attempt
        ).values
        for name, value in (r.values or {}).items():  # thrice as quick as passing the map
            named[name] = value


def read_result(message: pb.Result) -> Result:
    error = message.error if message.HasField("error") else None
    attempt = message.attempt if message.HasField("attempt") else None
    return Result(message.id, _read_numbers(message.values), error, message.transient, attempt)


def write_receipts(messages: Any, receipts: Iterable[Receipt]) -> None:
    for r in receipts:
        messages.add(id=r.id, status=_STATUSES.code[r.status], message=r.message)


def read_receipts(messages: Iterable[pb.Receipt]) -> list[Receipt]:
    return [Receipt(m.id, _STATUSES.member[m.status], m.message) for m in messages]


def hold_messages(holds: Iterable[Hold]) -> list[pb.Hold]:
    return [pb.Hold(id=hold.id, attempt=hold.attempt) for hold in holds]


def read_holds(messages: Iterable[pb.Hold]) -> list[Hold]:
    return [Hold(m.id, m.attempt if m.HasField("attempt") else None) for m in messages]


def addition_message(addition: Addition) -> pb.Addition:
    message = pb.Addition(values=addition.values, error=addition.error)
    write_struct(message.params, addition.params)
    return message


def read_addition(message: pb.Addition) -> Addition:
    error = message.error if message.HasField("error") else None
    return Addition(read_struct(message.params), _read_numbers(message.values), error)


def write_trial(message: pb.Trial, trial: Trial) -> None:
    message.id, message.state = trial.id, TRIAL_STATES.code[trial.state]
    message.feasible, message.added = trial.feasible, trial.added
    params = trial.params
    if trial.error is not None:  # it may have a formula of NaN, for which a Struct has no JSON
        params = {n: v for n, v in params.items() if not (isinstance(v, float) and math.isnan(v))}
    write_struct(message.params, params)
    message.values.update(trial.values)
    if trial.error is not None:
        message.error = trial.error
    for attempt in trial.attempts:
        outcome = _OUTCOMES.code[attempt.outcome]
        entry = message.attempts.add(number=attempt.number, worker=attempt.worker, outcome=outcome)
        write_time(entry.start_time, attempt.started)
        if attempt.ended is not None:
            write_time(entry.end_time, attempt.ended)


def read_trial(message: pb.Trial, layout: Layout) -> Trial:
    return Trial(
        message.id,
        TRIAL_STATES.member[message.state],
        layout.params(message.params),
        layout.values(message.values),
        message.feasible,
        message.error if message.HasField("error") else None,
        message.added,
        [_read_attempt(attempt) for attempt in message.attempts],
    )


def _read_attempt(message: pb.Attempt) -> Attempt:
    started = read_time(message.start_time)
    ended = read_time(message.end_time) if message.HasField("end_time") else None
    outcome = _OUTCOMES.member[message.outcome]
    return Attempt(message.number, message.worker, started, ended, outcome)


def write_archive(message: pb.Archive, archive: Archive) -> None:
    message.feasible, message.revision = archive.feasible, archive.revision
    message.size, message.hypervolume = archive.size, archive.hypervolume
    message.hypervolume_exact = archive.hypervolume_exact
    message.reference_point.update(archive.reference_point)
    if archive.igd_plus is not None:
        message.igd_plus = archive.igd_plus
    for trial in archive.trials:
        write_trial(message.trials.add(), trial)


def read_archive(message: pb.Archive, layout: Layout) -> Archive:
    return Archive(
        [read_trial(trial, layout) for trial in message.trials],
        message.feasible,
        message.revision,
        message.size,
        message.hypervolume,
        message.hypervolume_exact,
        layout.values(message.reference_point),
        message.igd_plus if message.HasField("igd_plus") else None,
    )
