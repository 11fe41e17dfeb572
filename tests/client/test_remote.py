import contextlib
import dataclasses
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

import beeopt
from beeopt.errors import UnreachableError
from tests.faults.proxy import LossyProxy

SPEC = {
    "name": "mixed",
    "seed": 1,
    "budget": 4,
    "algorithm": "sobol",
    "variables": [
        {"name": "z", "low": 0, "high": 4, "step": 1},
        {"name": "n", "type": "integer", "low": 1, "high": 9},
        {"name": "m", "type": "choice", "values": ["a", "b"]},
        {"name": "k", "type": "choice", "values": [2, 4]},
        {"name": "b", "type": "choice", "values": [True, False]},
    ],
    "objectives": [{"name": "y"}, {"name": "f"}],
}


def result(candidate):
    return beeopt.Result(candidate.id, {"u": 1, "f": -candidate.id, "a": 2, "y": candidate.id})


def test_answers_have_the_types_and_order_of_embedded_ones(server):
    def story(client):
        with client:
            study = client.create_study(SPEC)
            candidates = study.ask(4)
            told = study.tell([*map(result, candidates[:3]), beeopt.Result(4, error="")])
            trials = [dataclasses.replace(trial, attempts=[]) for trial in study.trials()]
            values = client.evaluate("bnh", [{"x1": 1, "x2": 0.5}])
            return repr((candidates, told, trials, study.archive().reference_point, values))

    assert story(beeopt.connect(server.address)) == story(beeopt.open())


@pytest.mark.parametrize("address", ["", "localhost", "127.0.0.1:99999", "http://127.0.0.1:1"])
def test_a_malformed_address_is_explained(address):
    with pytest.raises(UnreachableError, match="should be host:port"):
        beeopt.connect(address)


def test_a_silent_port_is_unreachable():
    silent = socket.create_server(("127.0.0.1", 0))
    with silent, pytest.raises(UnreachableError, match="no beeopt server answered"):
        beeopt.connect(f"127.0.0.1:{silent.getsockname()[1]}", timeout=0.2)


def test_another_grpc_server_is_told_apart():
    other = grpc.server(ThreadPoolExecutor(1))
    port = other.add_insecure_port("127.0.0.1:0")
    other.start()
    try:
        with pytest.raises(UnreachableError, match="not a beeopt server"):
            beeopt.connect(f"127.0.0.1:{port}")
    finally:
        other.stop(None)


def test_calls_and_watches_ride_out_a_restart_with_one_warning(server, caplog):
    with ThreadPoolExecutor() as threads, beeopt.connect(server.address) as client:
        study = client.create_study(SPEC)
        candidates, watch = study.ask(4), study.watch()
        assert next(watch).size == 0
        server.kill()
        told = threads.submit(study.tell, list(map(result, candidates)))
        server.start()
        assert [receipt.status for receipt in told.result()] == ["accepted"] * 4
        assert list(watch)[-1].size == 4
    assert caplog.text.count("is unavailable") == 1


def test_retries_end_when_time_is_up_or_the_client_is_closed(server):
    hasty = beeopt.connect(server.address, retry_seconds=0.2)
    patient = beeopt.connect(server.address)
    server.kill()
    with hasty, ThreadPoolExecutor() as threads:
        with patient:
            waiting = threads.submit(patient.studies)
            with pytest.raises(UnreachableError, match="has not answered"):
                hasty.studies()
        with pytest.raises(UnreachableError, match="is closed"):
            waiting.result(30)


def test_a_slow_watcher_gets_no_backlog(server):
    with beeopt.connect(server.address) as client:
        study = client.create_study(SPEC)
        with contextlib.closing(study.watch(interval_seconds=0)) as watch:
            next(watch)
            for candidate in study.ask(4):
                study.tell(result(candidate))
                time.sleep(0.1)
            assert next(watch).size > 1


def test_subprocesses_are_quiet_while_a_stream_is_open(server, capfd):
    with beeopt.connect(server.address) as client:
        with contextlib.closing(client.create_study(SPEC).watch()) as watch:
            next(watch)
            capfd.readouterr()
            command = [sys.executable, "-S", "-c", "pass"]
            child = subprocess.run(command, capture_output=True, start_new_session=True)
        assert (child.returncode, child.stderr, capfd.readouterr().err) == (0, b"", "")
        assert len(client.studies()) == 1


def test_connecting_outlasts_connections_that_are_cut(shared_server):
    with contextlib.closing(LossyProxy(shared_server.port, share=0.7, seed=1)) as proxy:
        while proxy.dropped < 4:
            beeopt.connect(proxy.address, timeout=60).close()
