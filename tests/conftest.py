"""Fixtures and settings for the whole suite."""

import logging
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

import beeopt
from tests.servers import Embedded, Served, Server

# Read when numpy loads, which is after this, and inherited by the processes that tests start.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

# Hundreds of processes are started, and each would compile all that it imports.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

# A run started in the background ignores Ctrl-C, and so would the processes that tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

TRANSPORTS = ["embedded", "grpc"]


@pytest.fixture
def server(tmp_path_factory):
    """A running server of this test's own, to kill, stop and start again."""
    running = Server(tmp_path_factory.mktemp("server")).start()
    yield running
    running.kill()


@pytest.fixture(scope="session")
def session_server(tmp_path_factory):
    running = Server(tmp_path_factory.mktemp("shared")).start()
    yield running
    running.kill()


@pytest.fixture
def shared_server(session_server):
    """A server with no studies, for tests that leave it running. Saves a process start."""
    yield session_server
    with beeopt.connect(session_server.address, retry_seconds=5) as client:
        for status in client.studies():
            client.delete_study(status.id)


@pytest.fixture(params=TRANSPORTS)
def client(request, tmp_path_factory):
    """A client with no studies, from `beeopt.open` and from `beeopt.connect` in turn."""
    if request.param == "embedded":
        opened = beeopt.open(tmp_path_factory.mktemp("embedded") / "studies.db")
    else:
        opened = beeopt.connect(request.getfixturevalue("shared_server").address)
    with opened:
        yield opened


@pytest.fixture(params=TRANSPORTS)
def restartable(request, tmp_path_factory, caplog):
    """Has `.client`, `.db`, `.log()`, and `.restart()`, which returns the new client."""
    if request.param == "embedded":
        caplog.set_level(logging.INFO, logger="beeopt")
        home = Embedded(tmp_path_factory.mktemp("embedded"), lambda: caplog.text)
    else:
        home = Served(request.getfixturevalue("server"))
    yield home
    home.client.close()


def _fail_skip_in_ci(report):
    """CI installs every outside tool, so a skip there is a test that was lost."""
    if os.environ.get("CI") and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"no test may be skipped in CI. {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _fail_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _fail_skip_in_ci((yield))
