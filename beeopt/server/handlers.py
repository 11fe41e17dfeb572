"""The protocol's calls, from request message to response message, whatever carries them."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Callable, Iterator
from functools import partial
from typing import Any

from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import DecodeError, Message
from google.protobuf.message_factory import GetMessageClass

from beeopt.errors import BeeoptError, InvalidInputError, StorageError
from beeopt.server.lanes import Lanes
from beeopt.spec import BenchmarkSpec, StudySpec
from beeopt.study.local import LocalService, check_interval
from beeopt.v1 import benchmark_service_pb2 as benchmark_pb
from beeopt.v1 import study_service_pb2 as pb
from beeopt.wire import studies, trials
from beeopt.wire.specs import read_spec, write_spec
from beeopt.wire.values import read_struct

log = logging.getLogger("beeopt")

SERVICES = (
    pb.DESCRIPTOR.services_by_name["StudyService"],
    benchmark_pb.DESCRIPTOR.services_by_name["BenchmarkService"],
)
# What a read-only token may call.
READING = frozenset(
    {"GetStudy", "ListStudies", "ListTrials", "GetArchive", "WatchArchive"}
    | {"GetConvergence", "ListBenchmarks", "Evaluate"}
)
_POLL_SECONDS = 0.05
_WATCH_SECONDS = 0.2


class Handlers:
    """`call` and `watch_archive` raise nothing but BeeoptError."""

    def __init__(self, service: LocalService, lanes: Lanes) -> None:
        self._service, self._lanes = service, lanes
        # With no lane, a call takes its study's turn.
        self._calls: dict[str, tuple[Callable[[Any], Message], Callable[..., Any] | None]] = {
            "CreateStudy": (self._create_study, lanes.scan),
            "GetStudy": (self._get_study, lanes.read),
            "ListStudies": (self._list_studies, lanes.scan),
            "UpdateStudy": (self._update_study, None),
            "DeleteStudy": (self._delete_study, None),
            "Ask": (self._ask, None),
            "Tell": (self._tell, lanes.write),
            "Heartbeat": (self._heartbeat, lanes.write),
            "ReleaseTrials": (self._release_trials, lanes.write),
            "AddTrials": (self._add_trials, None),
            "ListTrials": (self._list_trials, lanes.scan),
            "GetArchive": (self._get_archive, lanes.scan),
            "GetConvergence": (self._get_convergence, lanes.scan),
            "ListBenchmarks": (self._list_benchmarks, lanes.scan),
            "Evaluate": (self._evaluate, lanes.scan),
        }

    async def call(self, method: str, request: Any) -> Message:
        """Answers the unary call that has this name in the protocol, such as "Ask"."""
        handle, lane = self._calls[method]
        if method == "GetArchive" and request.source == pb.ARCHIVE_SOURCE_ALGORITHM:
            # It may wait for an ask, so it queues; but apart, so that no ask waits for it.
            lane = partial(self._lanes.in_turn, f"result/{request.study}")
        with reported(method):
            lane = lane or partial(self._lanes.in_turn, request.study)
            response: Message = await lane(partial(handle, request))
            return response

    async def watch_archive(
        self, request: pb.WatchArchiveRequest
    ) -> AsyncIterator[pb.WatchArchiveResponse]:
        """A snapshot is made only once the consumer has taken the last."""
        lanes, clock = self._lanes, asyncio.get_running_loop().time
        given = request.HasField("interval_seconds")
        interval = request.interval_seconds if given else _WATCH_SECONDS
        check_interval(interval)
        with reported("WatchArchive"):
            study, sent = await lanes.read(partial(self._service.resolve, request.study)), None
            while True:
                revision, finished = await lanes.read(partial(self._service.pulse, study))
                due = clock() + _POLL_SECONDS
                if revision != sent:
                    snapshot = await lanes.scan(partial(self._snapshot, study, request))
                    sent, due = snapshot.archive.revision, clock() + interval
                    yield snapshot
                if finished:
                    return
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout_at(due):
                        await lanes.stopping.wait()

    def _snapshot(self, study: str, request: pb.WatchArchiveRequest) -> pb.WatchArchiveResponse:
        page = self._service.get_archive(study, studies.read_query(request))
        response = pb.WatchArchiveResponse(next_page_token=page.next_token)
        trials.write_archive(response.archive, page.content)
        return response

    def _create_study(self, request: pb.CreateStudyRequest) -> Message:
        status, created = self._service.create_study(read_spec(StudySpec, request.spec))
        return pb.CreateStudyResponse(study=studies.status_message(status), created=created)

    def _get_study(self, request: pb.GetStudyRequest) -> Message:
        status = self._service.get_study(request.study)
        return pb.GetStudyResponse(study=studies.status_message(status))

    def _list_studies(self, request: pb.ListStudiesRequest) -> Message:
        page = self._service.list_studies(request.page_size, request.page_token)
        listed = map(studies.status_message, page.content)
        return pb.ListStudiesResponse(studies=listed, next_page_token=page.next_token)

    def _update_study(self, request: pb.UpdateStudyRequest) -> Message:
        status = self._service.update_study(request.study, studies.read_update(request))
        return pb.UpdateStudyResponse(study=studies.status_message(status))

    def _delete_study(self, request: pb.DeleteStudyRequest) -> Message:
        self._service.delete_study(request.study)
        return pb.DeleteStudyResponse()

    def _ask(self, request: pb.AskRequest) -> Message:
        return studies.reply_message(self._service.ask(request.study, studies.read_ask(request)))

    def _tell(self, request: pb.TellRequest) -> Message:
        results = [trials.read_result(result) for result in request.results]
        receipts = self._service.tell(request.study, results)
        return pb.TellResponse(receipts=trials.receipt_messages(receipts))

    def _heartbeat(self, request: pb.HeartbeatRequest) -> Message:
        lost = self._service.heartbeat(request.study, trials.read_holds(request.trials))
        return pb.HeartbeatResponse(lost_ids=lost)

    def _release_trials(self, request: pb.ReleaseTrialsRequest) -> Message:
        holds = trials.read_holds(request.trials)
        released = self._service.release_trials(request.study, holds, request.worker)
        return pb.ReleaseTrialsResponse(released_ids=released)

    def _add_trials(self, request: pb.AddTrialsRequest) -> Message:
        additions = [trials.read_addition(addition) for addition in request.trials]
        receipts = self._service.add_trials(request.study, additions, request.request_id)
        return pb.AddTrialsResponse(receipts=trials.receipt_messages(receipts))

    def _list_trials(self, request: pb.ListTrialsRequest) -> Message:
        state = trials.TRIAL_STATES.member.get(request.state)
        if request.state and state is None:
            raise InvalidInputError(f"state: {request.state} is no value of TrialState")
        paging = request.page_size, request.page_token
        page = self._service.list_trials(request.study, state, *paging)
        response = pb.ListTrialsResponse(next_page_token=page.next_token)
        for trial in page.content:
            trials.write_trial(response.trials.add(), trial)
        return response

    def _get_archive(self, request: pb.GetArchiveRequest) -> Message:
        paging = request.page_size, request.page_token
        page = self._service.get_archive(request.study, studies.read_query(request), *paging)
        response = pb.GetArchiveResponse(next_page_token=page.next_token)
        trials.write_archive(response.archive, page.content)
        return response

    def _get_convergence(self, request: pb.GetConvergenceRequest) -> Message:
        return studies.convergence_message(self._service.get_convergence(request.study))

    def _list_benchmarks(self, request: benchmark_pb.ListBenchmarksRequest) -> Message:
        response = benchmark_pb.ListBenchmarksResponse()
        for info in self._service.list_benchmarks():
            write_spec(response.benchmarks.add(description=info.description).spec, info.spec)
        return response

    def _evaluate(self, request: benchmark_pb.EvaluateRequest) -> Message:
        benchmark = read_spec(BenchmarkSpec, request.benchmark, "benchmark")
        outputs = self._service.evaluate(benchmark, [read_struct(d) for d in request.designs])
        response = benchmark_pb.EvaluateResponse(names=list(outputs[0]) if outputs else [])
        for values in outputs:
            response.evaluations.add(values=values)
        return response


def parsed(method: MethodDescriptor, data: bytes) -> Any:
    """Left to gRPC, a malformed request would be answered as a fault of the server."""
    try:
        return GetMessageClass(method.input_type).FromString(data)
    except DecodeError:
        raise InvalidInputError(
            f"the request is no valid {method.input_type.full_name}; "
            "check that its text is UTF-8, and that the stubs match the .proto files"
        ) from None


@contextlib.contextmanager
def reported(method: str) -> Iterator[None]:
    """Logs what the operator should know, and keeps tracebacks from clients."""
    try:
        yield
    except StorageError as error:
        log.error("%s failed: %s", method, error)
        raise
    except BeeoptError:
        raise
    except Exception:
        log.exception("%s failed unexpectedly", method)
        raise BeeoptError(
            f"{method} failed inside the server; its log has the details, please report them"
        ) from None
