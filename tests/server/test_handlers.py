import asyncio
import contextlib
import threading

import pytest

from beeopt.errors import BeeoptError
from beeopt.server.handlers import Handlers
from beeopt.server.lanes import Lanes
from beeopt.service import AskReply
from beeopt.study import LocalService
from beeopt.v1 import study_service_pb2 as pb


def test_changes_pass_a_long_ask_and_tells_pass_a_queue_of_changes(monkeypatch):
    gate = threading.Event()
    monkeypatch.setattr(LocalService, "ask", lambda *_: gate.wait(30) and AskReply())
    monkeypatch.setattr(LocalService, "retry_trials", lambda *_: gate.wait(30) and [])

    async def scenario(handlers):
        def call(method, **fields):
            request = getattr(pb, f"{method}Request")(**fields)
            return asyncio.create_task(handlers.call(method, request))

        spec = {"name": "demo", "benchmark": {"name": "bnh"}, "algorithm": {"name": "sobol"}}
        await call("CreateStudy", spec=spec)
        held = [call("Ask", study="demo")]
        await call("ReviseStudy", study="demo", spec=spec | {"budget": 5})
        for method in ("UpdateStudy", "AddTrials", "InvalidateTrials", "CorrectTrials"):
            await call(method, study="demo")
        held += [call("RetryTrials", study="demo") for _ in range(50)]
        await call("Tell", study="demo")
        assert not any(task.done() for task in held)
        gate.set()
        await asyncio.gather(*held)

    with contextlib.closing(LocalService()) as service:
        asyncio.run(scenario(Handlers(service, Lanes())))


def test_a_bug_is_described_in_the_log_alone(monkeypatch, caplog):
    monkeypatch.setattr(LocalService, "get_study", lambda *_: {}["private"])
    with contextlib.closing(LocalService()) as service:
        call = Handlers(service, Lanes()).call("GetStudy", pb.GetStudyRequest())
        with pytest.raises(BeeoptError, match="GetStudy failed inside") as caught:
            asyncio.run(call)
    assert "private" not in str(caught.value)
    assert "KeyError: 'private'" in caplog.text
