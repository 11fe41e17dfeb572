"""What every client must do, against a real server. README.md describes the programs."""

import contextlib
import json
import math
import signal
import socket
import struct
import time

import pytest

import beeopt
from beeopt.v1 import trial_pb2
from beeopt.wire.trials import write_archive
from clients.conformance.languages import PROGRAMS
from tests.faults.proxy import LossyProxy
from tests.servers import READ_TOKEN, TOKEN, guarded_server

ZDT1 = {
    "name": "zdt1",
    "seed": 7,
    "budget": 400,
    "benchmark": {"name": "zdt1", "variables": 3},
    "algorithm": {"name": "nsga2", "options": {"population": 12}},
}
MIXED = {
    "name": "mixed",
    "variables": [
        {"name": "n", "type": "integer", "low": 100_000_000, "high": 900_000_000},
        {"name": "alloy", "type": "choice", "values": ["Ti-6Al-4V", "Stahl-ü"]},
        {"name": "flag", "type": "choice", "values": [True, False]},
        {"name": "x", "low": 0, "high": 1},
    ],
    "objectives": [{"name": "f1"}, {"name": "f2"}],
    "algorithm": {"name": "sobol"},
}


def bits(params):
    return {name: struct.pack(">d", value).hex() for name, value in params.items()}


def printed(line):
    id, *params = line.split()
    return int(id), dict(param.split("=") for param in params)


def summary(front):
    return f"archive {front.revision} {len(front.trials)} {sum(t.id for t in front.trials)}"


def distance_to_zdt1(front):
    """IGD+ to 100 points of the true front, f2 = 1 - sqrt(f1)."""
    found = [(t.values["f1"], t.values["f2"]) for t in front.trials]
    true = [(i / 99, 1 - math.sqrt(i / 99)) for i in range(100)]
    gaps = [min(math.hypot(max(a - x, 0), max(b - y, 0)) for a, b in found) for x, y in true]
    return sum(gaps) / len(gaps)


@pytest.fixture(scope="module")
def undisturbed():
    """The candidates of ZDT1 with no server, protocol or crash."""
    asked = []
    with beeopt.open() as client:
        study = client.create_study(ZDT1)
        while candidates := study.ask():
            [values] = client.evaluate(ZDT1["benchmark"], [candidates[0].params])
            study.tell(beeopt.Result(candidates[0].id, values))
            asked.append((candidates[0].id, bits(candidates[0].params)))
    return asked


def test_a_benchmark_is_solved_through_a_crash_with_identical_candidates(
    program, server, undisturbed
):
    [id] = program("create", server.address, json.dumps(ZDT1)).output()
    worker = program("work", server.address, "zdt1", "node-1", 60, 0)
    for _ in range(50):
        worker.next_line()
    server.kill()
    assert len(worker.lines) < ZDT1["budget"]
    server.start()
    *candidates, last = worker.output()
    assert list(map(printed, candidates)) == undisturbed
    with beeopt.connect(server.address) as client:
        study = client.study(id)
        front = study.archive()
        assert {tuple(a.worker for a in t.attempts) for t in study.trials()} == {("node-1",)}
        assert study.status().completed == ZDT1["budget"]
    assert last == f"front {front.size}"
    assert distance_to_zdt1(front) < 0.1


def test_creating_again_attaches_and_errors_keep_their_cause(program, client, shared_server):
    address, id = shared_server.address, client.create_study(MIXED).status().id
    assert program("create", address, json.dumps(MIXED)).output() == [id]
    other = json.dumps(MIXED | {"objectives": [{"name": "mass"}]})
    for arguments, code, cause in [
        (("create", address, other), "ALREADY_EXISTS", "another spec"),
        (("archive", address, "mxied"), "NOT_FOUND", "did you mean 'mixed'?"),
    ]:
        run = program(*arguments)
        assert run.wait() == 1
        assert code in run.stderr
        assert cause in run.stderr


def test_failures_and_repeated_calls(program, client, shared_server):
    study = client.create_study(MIXED)
    lines = program("faults", shared_server.address, "mixed").output()
    first, second, third, fourth = study.trials()
    n, alloy, flag, _ = first.params.values()
    told = ["accepted", "accepted", "accepted", "duplicate", "conflict", "refused", "accepted"]
    assert lines == [
        *["asked 1 2 3 4"] * 2,
        f"params {n} {alloy} {str(flag).lower()}",
        *(f"told {status}" for status in told),
    ]
    assert (first.state, first.error) == ("failed", "mesh failed: ü")
    assert second.state == "failed"
    assert "f1" in second.error
    assert (third.state, third.values) == ("completed", {"f1": 1, "f2": 2})
    assert fourth.state == "queued"


def test_a_study_with_formulas_rules_and_a_baseline(program, client, shared_server):
    _, alloy, flag, x = MIXED["variables"]
    plain = MIXED | {
        "variables": [{"name": "k", "type": "integer", "low": 1, "high": 99}, alloy, flag, x],
        "objectives": [{"name": "n"}, {"name": "total"}],
    }
    spec = plain | {
        "variables": [*plain["variables"][:3], x | {"when": "flag", "scatter": 0.1}],
        "formulas": {"n": "k^2", "total": "f1 + 10 * f2"},
        "rules": ["n < 100"],
        "baseline": {"k": 7, "alloy": "Stahl-ü", "flag": True},
    }
    [id] = program("create", shared_server.address, json.dumps(spec)).output()
    study = client.create_study(spec)
    assert study.status().id == id
    lines = program("faults", shared_server.address, "mixed").output()
    assert lines[2] in ("params 49 Stahl-ü true", "params 49.0 Stahl-ü true")
    [told] = study.trials("completed")
    assert told.values == {"n": told.params["k"] ** 2, "total": 21, "f1": 1, "f2": 2}
    other = program("create", shared_server.address, json.dumps(plain))
    assert other.wait() == 1
    assert "ALREADY_EXISTS" in other.stderr


def test_a_running_worker_follows_a_revision(program, client, shared_server):
    x, n = {"name": "x", "low": 0, "high": 1}, {"name": "n", "low": 1, "high": 9}
    pick = {"name": "pick", "type": "choice", "values": ["n"]}
    spec = MIXED | {"variables": [x, n | {"type": "integer"}, pick]}
    study = client.create_study(spec)
    worker = program("follow", shared_server.address, "mixed")
    while not study.status().completed:
        assert worker.process.poll() is None, worker.stderr
        time.sleep(0.02)
    study.pause()
    status = study.status()
    variables = [pick | {"values": ["y", "twice", "n"]}, x | {"name": "y"}, n, x]
    added = {"formulas": {"twice": "2 * x"}, "baseline": {"y": 0.5}}
    budget = status.completed + status.pending + status.queued + 40
    study.revise(spec | added | {"variables": variables, "budget": budget})
    study.resume()
    worker.output()
    trials = list(study.trials("completed"))
    assert len(trials) == budget
    assert {t.params["pick"] for t in trials} == {"y", "twice", "n"}
    assert any(t.params["n"] % 1 for t in trials if t.params["pick"] == "n")
    for t in trials:
        assert (t.values["f1"], t.values["f2"]) == (t.params["x"], t.params[t.params["pick"]])


@pytest.mark.parametrize(
    "program", ["python", "asyncio", "typescript", "go", "java"], indirect=True
)
def test_a_study_and_its_results_are_changed(program, client, shared_server):
    study = client.create_study(MIXED)
    study.tell([beeopt.Result(c.id, {"f1": c.id, "f2": -c.id}) for c in study.ask(3)])
    spec = MIXED | {"constraints": [{"name": "f1", "max": 10}]}
    changes = "; ".join(study.revise(spec, dry_run=True))
    lines = program("change", shared_server.address, "mixed", json.dumps(spec)).output()
    assert lines == [changes, changes, "wrong column"]
    assert study.spec.constraints[0].max == 10
    first, second, third = study.trials()
    assert first.error == "withdrawn: bad mesh"
    assert second.state == "queued"
    assert third.values == {"f1": 7, "f2": 8}


def test_an_error_in_the_function_fails_that_trial_alone(program, client, shared_server):
    study = client.create_study(MIXED | {"budget": 6})
    assert program("throw", shared_server.address, "mixed").output() == ["front 3"]
    assert [t.id for t in study.trials("failed") if "solver diverged" in t.error] == [1, 3, 5]


def test_a_refused_result_stops_the_loop(program, client, shared_server):
    study = client.create_study(MIXED | {"budget": 6, "objectives": [{"name": "mass"}]})
    run = program("throw", shared_server.address, "mixed")
    assert run.wait() == 1
    assert "mass" in run.stderr
    assert (study.status().pending, study.status().queued) == (0, 1)


def test_a_study_that_pauses_itself_stops_the_loop(program, client, shared_server):
    client.create_study(MIXED | {"failures": {"pause_without_success": 1}})
    run = program("throw", shared_server.address, "mixed")
    assert run.wait() == 1
    assert "FAILED_PRECONDITION" in run.stderr
    assert "solver diverged" in run.stderr


def test_where_nothing_answers_the_error_names_the_address(program):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        run = program("archive", address, "mixed")
        assert run.wait() == 1
    assert "UNAVAILABLE" in run.stderr
    assert address in run.stderr


def test_heartbeats_keep_a_lease_and_the_loop_waits_for_others(program, client, shared_server):
    study = client.create_study(ZDT1 | {"budget": 2})
    study.ask()
    worker = program("work", shared_server.address, "zdt1", "slow", 1.6, 2.5)
    worker.next_line()
    while not study.status().completed:
        assert study.ask(timeout=0) == []  # an expired trial would come here
        time.sleep(0.1)
    time.sleep(0.5)
    assert worker.process.poll() is None
    study.tell(beeopt.Result(1, error="late"))
    assert worker.output()[-1] == "front 1"


def test_the_trial_of_a_dead_worker_comes_back(program, client, shared_server):
    study = client.create_study(ZDT1 | {"budget": 1})
    worker = program("work", shared_server.address, "zdt1", "doomed", 1, 60)
    worker.next_line()
    worker.process.kill()
    [candidate] = study.ask(timeout=30)
    assert (candidate.id, candidate.attempt) == (1, 2)


@pytest.mark.parametrize("program", ["python", "asyncio", "java"], indirect=True)
def test_ctrl_c_gives_the_trial_back(program, client, shared_server):
    """The other libraries leave signals to the program that uses them."""
    study = client.create_study(ZDT1 | {"budget": 1})
    worker = program("work", shared_server.address, "zdt1", "stopped", 600, 60)
    worker.next_line()
    worker.process.send_signal(signal.SIGINT)
    [candidate] = study.ask(timeout=30)
    assert (candidate.id, candidate.attempt) == (1, 2)


def test_a_snapshot_over_4_mib_is_read_by_pages_and_watched_through_a_crash(program, server):
    names = [f"{'long_name_' * 10}{i}" for i in range(100)]
    variables = [{"name": name, "low": 0, "high": 1000} for name in names]
    with beeopt.connect(server.address) as client:
        study = client.create_study(MIXED | {"variables": variables, "budget": 1})
        study.add(
            {"params": dict.fromkeys(names, i), "values": {"f1": i, "f2": -i}} for i in range(450)
        )
        before, message = study.archive(), trial_pb2.Archive()
        write_archive(message, before)
        assert message.ByteSize() > 4 * 2**20
        assert program("archive", server.address, "mixed").output() == [summary(before)]
        watcher = program("watch", server.address, "mixed")
        assert watcher.next_line() == summary(before)
        server.kill()
        server.start()
        study.tell(beeopt.Result(study.ask()[0].id, {"f1": -1, "f2": 1}))
        assert watcher.output()[-1] == summary(study.archive()) != summary(before)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    running = guarded_server(tmp_path_factory.mktemp("guarded")).start()
    yield running
    running.kill()


def test_tls_and_tokens(program, guarded, request):
    name = request.node.callspec.id
    spec = json.dumps(ZDT1 | {"name": name, "budget": 3})

    def run(token, command, *arguments, ca_file=str(guarded.ca_file)):
        environment = {"BEEOPT_TOKEN": token, "BEEOPT_CA_FILE": ca_file}
        return program(command, guarded.address, *arguments, environment=environment)

    run(TOKEN, "create", spec).output()
    assert len(run(TOKEN, "work", name, "node-1", 60, 0).output()) == 4
    assert run(READ_TOKEN, "watch", name).output()[-1].startswith("archive")
    for refused, code, cause in [
        (run(TOKEN, "archive", name, ca_file=""), "UNAVAILABLE", "BEEOPT_CA_FILE"),
        (run(READ_TOKEN, "create", spec), "PERMISSION_DENIED", "read"),
        (run("a-wrong-token", "archive", name), "UNAUTHENTICATED", "token"),
    ]:
        assert refused.wait() == 1
        assert code in refused.stderr
        assert cause in refused.stderr
        assert not any(token in refused.stderr for token in (TOKEN, READ_TOKEN, "a-wrong-token"))


def test_a_proxy_is_bypassed_for_loopback(program, client, shared_server):
    client.create_study(MIXED)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        proxy = f"http://127.0.0.1:{closed.getsockname()[1]}"
        names = ("http_proxy", "https_proxy", "HTTPS_PROXY", "grpc_proxy")
        environment = dict.fromkeys(names, proxy) | {"no_proxy": "", "NO_PROXY": ""}
        run = program("archive", shared_server.address, "mixed", environment=environment)
        assert run.output() == ["archive 0 0 0"]


@pytest.fixture
def crew(builds, start):
    """Starts a worker in every language, and returns them once all are at work."""
    programs = {language: builds.program(language) for language in PROGRAMS}

    def started(address):
        workers = {
            language: start(*command, "work", address, "zdt1", language, 600, 0.05)
            for language, command in programs.items()
        }
        for worker in workers.values():
            worker.next_line()
        return workers

    return started


def test_a_connection_that_falls_silent_is_noticed_and_made_anew(crew, client, shared_server):
    study = client.create_study(ZDT1 | {"budget": None})
    with contextlib.closing(LossyProxy(shared_server.port, 0, 1)) as proxy:
        workers = crew(proxy.address)
        proxy.silence()
        study.update(budget=study.status().completed + 50)
        for worker in workers.values():
            assert worker.output()[-1].startswith("front")
    assert {len(trial.attempts) for trial in study.trials()} == {1}


def test_workers_in_all_languages_share_a_study(crew, client, shared_server):
    study = client.create_study(ZDT1 | {"budget": None})
    workers = crew(shared_server.address)
    budget = study.status().completed + 400
    study.update(budget=budget)
    seen = {
        id: (language, params)
        for language, worker in workers.items()
        for id, params in map(printed, worker.output()[:-1])
    }
    assert sum(len(worker.lines) - 1 for worker in workers.values()) == budget
    assert seen == {t.id: (t.attempts[0].worker, bits(t.params)) for t in study.trials("completed")}
