import os
from functools import partial
from pathlib import Path

import pytest

import beeopt
from clients.conformance.languages import PROGRAMS, Builds, Run
from tests.conftest import (  # noqa: F401
    pytest_make_collect_report,
    pytest_runtest_makereport,
    server,
    session_server,
    shared_server,
)


@pytest.fixture(scope="session")
def builds(tmp_path_factory, session_server):  # noqa: F811
    """CLIENTS_OUT names a folder that keeps the builds from one run to the next."""
    kept = os.environ.get("CLIENTS_OUT")
    root = Path(kept).resolve() if kept else tmp_path_factory.mktemp("projects")
    return Builds(root, session_server.address)


@pytest.fixture
def start():
    """Starts a command, and ends it with the test."""
    runs = []

    def started(*command, environment=None):
        runs.append(Run(command, environment))
        return runs[-1]

    yield started
    for run in runs:
        run.process.kill()
        run.process.wait()


@pytest.fixture(params=PROGRAMS)
def program(request, builds, start):
    """Starts the conformance program of each language in turn."""
    return partial(start, *builds.program(request.param))


@pytest.fixture
def client(shared_server):  # noqa: F811
    with beeopt.connect(shared_server.address) as connected:
        yield connected
