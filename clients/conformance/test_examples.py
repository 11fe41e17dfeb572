"""The examples in the clients' READMEs and on the protocol's page, run as they stand."""

import json
import re

import pytest

from clients.conformance.languages import CLIENTS, example, require


def check_finished(client, name, lines):
    study = client.study(f"{name}-example")
    status, front = study.status(), study.archive()
    assert (status.state, status.failed) == ("finished", 0)
    assert front.feasible
    assert len(lines) >= front.size > 1


@pytest.mark.parametrize(
    ("name", "folder", "built"),
    [
        pytest.param("typescript", "typescript", "example", id="typescript"),
        pytest.param("go", "go", "example", id="go"),
        pytest.param("java", "java", "example", id="java"),
        pytest.param("cpp", "cpp", "example", id="cpp"),
        pytest.param("c", "cpp", "example-c", id="plain_c"),
        pytest.param("fortran", "cpp", "example-fortran", id="fortran"),
    ],
)
def test_the_example_of_a_library(builds, start, client, name, folder, built):
    check_finished(client, name, start(builds.library(folder) / built).output())


@pytest.mark.parametrize(
    ("name", "kind", "command", "tools"),
    [
        pytest.param("shell", "sh", ["sh"], ["curl", "jq", "awk"], id="shell"),
        pytest.param("octave", "matlab", ["octave-cli", "--norc"], ["curl"], id="octave"),
    ],
)
def test_an_example_without_grpc(
    start, client, shared_server, tmp_path, name, kind, command, tools
):
    require(command[0], *tools)
    source = example(name, kind)
    assert "http://127.0.0.1:50052" in source
    script = tmp_path / "example.m"
    script.write_text(source.replace("http://127.0.0.1:50052", shared_server.url))
    run = start(*command, script, environment={"OCTAVE_PATH": str(CLIENTS / "octave")})
    check_finished(client, name, run.output())


def test_grpcurl_needs_no_proto_files(builds, start, client, shared_server):
    require("make", "go")
    grpcurl = builds.make("go", "grpcurl") / "grpcurl"
    page = (CLIENTS.parent / "docs" / "protocol.md").read_text("utf-8")
    script = re.search(r"```sh\n(grpcurl.*?)```", page, re.DOTALL)[1]
    script = script.replace("127.0.0.1:50051", shared_server.address)
    lines = start("sh", "-ec", script.replace("grpcurl", f"'{grpcurl}'")).output()
    assert "beeopt.v1.StudyService.Ask" in lines
    reply = json.loads("\n".join(lines[lines.index("{") :]))
    assert reply["study"]["id"] == client.study("demo").status().id
