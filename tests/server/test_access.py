import re
import shutil
import subprocess
from pathlib import Path

import grpc
import pytest

import beeopt
from beeopt.server import lifecycle
from beeopt.server.access import Access
from beeopt.server.handlers import SERVICES
from beeopt.server.listening import load_tls
from tests.servers import READ_TOKEN, TOKEN, Server, guarded_server
from tests.web import call, fetch

SPEC = {"name": "demo", "budget": 1, "benchmark": "bnh", "algorithm": "sobol"}
METHODS = [(service.name, method.name) for service in SERVICES for method in service.methods]


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    running = guarded_server(tmp_path_factory.mktemp("guarded"))
    running.options += ["--allow-host", "Alias.test"]
    yield running.start()
    running.kill()


@pytest.mark.parametrize(("service", "method"), METHODS)
def test_every_call_is_guarded_on_both_ports(guarded, service, method):
    credentials = grpc.ssl_channel_credentials(guarded.ca_file.read_bytes())
    options = [("grpc.enable_http_proxy", 0)]
    reads = method.startswith(("Get", "List", "Watch", "Evaluate"))
    with grpc.secure_channel(f"127.0.0.1:{guarded.port}", credentials, options) as channel:
        for token, refusal in [
            (None, "unauthenticated"),
            (TOKEN[:-1], "unauthenticated"),
            (READ_TOKEN, None if reads else "permission_denied"),
            (TOKEN, None),
        ]:
            headers = [("authorization", f"Bearer {token}")] if token else []
            answer = channel.unary_stream(f"/beeopt.v1.{service}/{method}")(b"", metadata=headers)
            try:
                list(answer)
            except grpc.RpcError:
                assert TOKEN[:-1] not in answer.details()
            over_http = call(guarded, method, {}, service, token=token).json.get("code")
            for code in (answer.code().name.lower(), over_http):
                assert refusal == (
                    code if code in ("unauthenticated", "permission_denied") else None
                )
    assert TOKEN[:-1] not in guarded.log()
    assert READ_TOKEN not in guarded.log()


def test_the_python_client(guarded, monkeypatch):
    with beeopt.connect(guarded.address, token=TOKEN, ca_file=guarded.ca_file) as client:
        client.create_study(SPEC).optimize(lambda p: client.evaluate("bnh", [p])[0])
    monkeypatch.setenv("BEEOPT_CA_FILE", str(guarded.ca_file))
    with beeopt.connect(guarded.address) as client, pytest.raises(beeopt.AccessError, match="set"):
        client.studies()
    monkeypatch.setenv("BEEOPT_TOKEN", READ_TOKEN + "\n")
    with beeopt.connect(guarded.address) as client:
        assert [front.size for front in client.study("demo").watch()] == [1]
        with pytest.raises(beeopt.AccessError, match="read-only"):
            client.delete_study("demo")


def test_a_mismatch_of_tls_is_explained(guarded, shared_server):
    for address, cause in [
        (guarded.address, "not trusted"),
        (guarded.address.removeprefix("tls://"), "tls://"),
        (f"tls://{shared_server.address}", "tls://.*tls://"),
        (f"127.0.0.1:{shared_server.http_port}", "gRPC port"),
    ]:
        with pytest.raises(beeopt.UnreachableError, match=cause):
            beeopt.connect(address, timeout=1)
    with pytest.raises(beeopt.InvalidInputError, match="tls://"):
        beeopt.connect(shared_server.address, ca_file=guarded.ca_file)


def test_an_allowed_host_name(guarded):
    assert call(guarded, "ListStudies", {}, token=TOKEN, host="alias.test:443").status == 200
    assert call(guarded, "ListStudies", {}, token=TOKEN, host="other.test").status == 403


def test_the_documented_self_signed_certificate_and_a_file_from_notepad(tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    page = (Path(__file__).parents[2] / "docs" / "access.md").read_text("utf-8")
    recipe = re.search(r"```sh\n(openssl.*?)```", page, re.DOTALL)[1]
    subprocess.run(["sh", "-ec", recipe], cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "tokens").write_bytes("# ours\r\nold \r\n\r\nnew".encode("utf-16"))
    options = ["--tls-cert", tmp_path / "cert.pem", "--tls-key", tmp_path / "key.pem"]
    server = Server(tmp_path, options=[*options, "--token-file", tmp_path / "tokens"]).start()
    try:
        for token in ("old", "new"):
            with beeopt.connect(server.address, token=token, ca_file=options[1]) as client:
                assert client.studies() == []
    finally:
        server.kill()


@pytest.mark.parametrize(("text", "cause"), [("\n", "no token"), ("two secrets", "line 1")])
def test_a_bad_token_file(tmp_path, text, cause):
    (tmp_path / "tokens").write_text(text)
    with pytest.raises(beeopt.InvalidInputError, match=cause) as caught:
        Access.load(tmp_path / "tokens", None)
    assert "secrets" not in str(caught.value)


def test_bad_certificates(guarded):
    issuer = guarded.ca_file
    key = issuer.with_name("key.pem")
    for pair, cause in [((issuer, None), "both"), ((key, key), "no cert"), ((issuer, key), "not")]:
        with pytest.raises(beeopt.InvalidInputError, match=cause):
            load_tls(*pair)


@pytest.mark.parametrize("host", ["0.0.0.0", "::"])
def test_beyond_loopback_it_does_not_start_without_a_token(tmp_path, host):
    with pytest.raises(beeopt.InvalidInputError, match="--allow-anonymous"):
        lifecycle.serve(tmp_path / "s.db", lifecycle.Settings(host, 0, 0))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("line", ['"secret"', "BEEOPT_TOKEN=secret", "secret  # for the cluster"])
def test_a_dressed_token_is_refused_rather_than_taken_literally(tmp_path, line):
    (tmp_path / "tokens").write_text(line)
    with pytest.raises(beeopt.InvalidInputError, match="line 1: write the token alone"):
        Access.load(tmp_path / "tokens", None)


@pytest.mark.parametrize("connection", ["close", "keep-alive"])
@pytest.mark.parametrize(
    ("method", "headers", "status"),
    [
        ("Tell", {}, 401),
        ("Tell", {"token": READ_TOKEN}, 403),
        ("Tell", {"token": TOKEN, "origin": "https://elsewhere.test"}, 403),
        ("Told", {"token": TOKEN}, 404),
        ("Tell", {"token": TOKEN}, 429),
    ],
)
def test_a_client_still_sending_learns_why_it_is_refused(
    guarded, connection, method, headers, status
):
    path = f"/beeopt.v1.StudyService/{method}"
    headers = headers | {"content_type": "application/json", "connection": connection}
    for body in (b" " * 2**24, iter([b" " * 2**20] * 16)):
        assert fetch(guarded, path, body, **headers).status == status
