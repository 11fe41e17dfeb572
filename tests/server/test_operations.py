import json
import re
import shlex
from pathlib import Path

import grpc
import pytest
import typer
from prometheus_client.parser import text_string_to_metric_families

import beeopt
from beeopt import limits
from beeopt.cli import app
from beeopt.v1 import study_service_pb2 as pb
from beeopt.v1.study_service_pb2_grpc import StudyServiceStub
from tests.servers import READ_TOKEN, TOKEN, Server
from tests.web import call, fetch

SPEC = {"name": "s", "budget": 9, "benchmark": "bnh", "algorithm": "sobol"}
PAGE = (Path(__file__).parents[2] / "docs" / "operations.md").read_text("utf-8")


def scraped(server, token=None):
    families = text_string_to_metric_families(fetch(server, "/metrics", token=token).data.decode())
    samples = [sample for family in families for sample in family.samples]
    return {(s.name, *(s.labels[key] for key in sorted(s.labels))): s.value for s in samples}


def test_metrics_and_json_logs_tell_of_a_study_that_paused_itself(tmp_path):
    tokens = {"BEEOPT_TOKEN": TOKEN, "BEEOPT_READ_TOKEN": READ_TOKEN}
    server = Server(tmp_path, tokens, ["--json-logs"]).start()
    try:
        with beeopt.connect(server.address, token=TOKEN) as client:
            study = client.create_study(SPEC | {"failures": {"pause_without_success": 1}})
            study.tell(beeopt.Result(study.ask(3)[0].id, error='two\n"lines"'))
        call(server, "Ask", {"study": "s"}, token=TOKEN)
        assert fetch(server, "/metrics").status == 401
        metrics = scraped(server, READ_TOKEN)
        assert metrics["beeopt_database_bytes",] == server.db.stat().st_size
    finally:
        assert server.stop() == 0
    expected = {
        ("beeopt_call_seconds_count", "OK", "Ask"): 1,
        ("beeopt_call_seconds_count", "FAILED_PRECONDITION", "Ask"): 1,
        ("beeopt_trials", "pending", "s"): 2,
        ("beeopt_trials", "failed", "s"): 1,
        ("beeopt_budget", "s"): 9,
        ("beeopt_study_state", "paused_itself", "s"): 1,
        ("beeopt_study_state", "running", "s"): 0,
    }
    assert {key: metrics[key] for key in expected} == expected
    ours = {re.sub("_(bucket|count|sum|created)$", "", name) for name, *_ in metrics}
    assert set(re.findall(r"`(beeopt_\w+)`", PAGE)) == {n for n in ours if n.startswith("beeopt")}
    [warning] = (e for e in map(json.loads, server.log().splitlines()) if e["level"] == "warning")
    assert warning["message"].endswith('two\n"lines"')


def test_watchers_are_limited_and_stall_no_worker(server):
    with (
        beeopt.connect(server.address) as client,
        grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel,
    ):
        study, watch = client.create_study(SPEC), StudyServiceStub(channel).WatchArchive
        streams = []
        for _ in range(limits.WATCHERS):
            streams.append(watch(pb.WatchArchiveRequest(study="s")))
            next(streams[-1])
        with pytest.raises(beeopt.InvalidInputError, match="1,000 watchers"):
            next(study.watch())
        assert scraped(server)["beeopt_watchers",] == limits.WATCHERS
        study.tell(beeopt.Result(study.ask()[0].id, {"f1": 1, "f2": 2, "g1": -1, "g2": -1}))
        assert {next(stream).archive.size for stream in streams} == {1}
        streams.pop().cancel()
        while scraped(server)["beeopt_watchers",] == limits.WATCHERS:
            pass
        assert next(study.watch()).size == 1


def test_the_systemd_unit_gives_flags_that_exist():
    command = re.search(r"ExecStart=((?:.*\\\n)*.*)", PAGE)[1].replace("\\\n", " ")
    _, name, *arguments = shlex.split(command)
    parsed = typer.main.get_command(app).commands[name].make_context(name, arguments).params
    assert (parsed["host"], parsed["json_logs"]) == ("0.0.0.0", True)
