"""A client of a server follows what another client changes."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import beeopt
from beeopt import Result, Site

X = {"name": "x", "low": 0, "high": 1}
N = {"name": "n", "type": "integer", "low": 100, "high": 900}
K = {"name": "k", "type": "choice", "values": [2, 4]}
SPEC = {
    "name": "plate",
    "algorithm": "sobol",
    "seed": 1,
    "variables": [X, N, K],
    "objectives": [{"name": "f"}, {"name": "g"}],
}
REVISED = SPEC | {
    "variables": [N | {"type": "real"}, N | {"name": "m"}, K, X],
    "objectives": [{"name": "g"}, {"name": "f"}],
    "formulas": {"area": "m * 2"},
    "baseline": {"m": 200},
}


def work(study, count):
    asked = study.ask(count)
    study.tell([Result(c.id, {"f": c.id, "g": -c.id}) for c in asked])
    return asked


def designs(trials):
    """As text, which shows types and order."""
    return repr([(t.id, t.params, t.values, t.feasible, t.excluded) for t in trials])


def added(study):
    study.add([{"params": {"n": 100.5, "m": 300, "k": 2, "x": 0}}])
    return study.ask()


LOOKS = {
    "ask": lambda study: repr([study.ask(2), study.ask(2)]),
    "trial": lambda study: designs([study.trial(1)]),
    "trials": lambda study: designs(study.trials()),
    "archive": lambda study: designs(study.archive().trials),
    "watch": lambda study: designs(next(study.watch()).trials),
    "convergence": lambda study: repr(study.convergence()),
    "add": lambda study: repr(added(study)),
}


@pytest.fixture
def homes(shared_server):
    """Pairs of a handle that works and one that revises: on a server, then with none."""
    address = shared_server.address
    with beeopt.connect(address) as one, beeopt.connect(address) as other, beeopt.open() as local:
        yield [(a.create_study(SPEC), b.study("plate")) for a, b in [(one, other), (local, local)]]


@pytest.mark.parametrize("look", LOOKS)
def test_the_first_call_after_a_revision_answers_as_with_no_server(homes, look):
    seen = []
    for study, reviser in homes:
        work(study, 4)
        reviser.revise(REVISED)
        seen.append(LOOKS[look](study))
    assert seen[0] == seen[1]


def test_a_running_watch_follows(homes):
    study, reviser = homes[0]
    work(study, 2)
    watch = study.watch(interval_seconds=0)
    next(watch)
    reviser.revise(REVISED)
    kinds = [(name, type(value)) for name, value in next(watch).trials[0].params.items()]
    assert kinds == [("n", float), ("m", int), ("k", int), ("x", float), ("area", float)]


def test_excluded_trials_hold_what_was_simulated(homes):
    for study, reviser in homes:
        simulated = [candidate.params for candidate in work(study, 4)]
        whole, text = X | {"type": "integer"}, K | {"values": ["thin", "thick"]}
        reviser.revise(SPEC | {"variables": [whole, N, text]})
        assert [t.params for t in study.trials() if t.excluded] == simulated


def test_threads_never_read_a_design_by_another_version(homes):
    study, reviser = homes[0]
    with ThreadPoolExecutor(4) as pool:
        asks = []
        for turn in range(8):
            asks += [pool.submit(study.ask, 2) for _ in range(6)]
            reviser.revise(SPEC | {"variables": [X, N, K] if turn % 2 else [K, X, N]})
    asked = {c.id: c.params for ask in asks for c in ask.result()}
    assert len(asked) == 96
    assert asked == {t.id: t.params for t in study.trials()}


def test_trials_are_named_by_id_or_by_themselves(client):
    study = client.create_study(SPEC)
    first, second, *_ = work(study, 4)
    assert [r.id for r in study.invalidate(first) + study.invalidate(study.trial(3))] == [1, 3]
    assert [r.id for r in study.retry(each for each in (second, 4))] == [2, 4]
    assert study.retry([]) == []
    for wrong in (0, 1.5, None, 2**40, [1, "2"]):
        with pytest.raises(beeopt.NotFoundError, match="no trial"):
            study.retry(wrong)
    with pytest.raises(beeopt.InvalidInputError, match="ids should be a list"):
        study.retry("13")
    with pytest.raises(beeopt.InvalidInputError, match="reason should be text"):
        study.invalidate(1, 3)
    assert study.status().queued == 2


def test_a_stale_result_leaves_the_handle_its_later_attempt(client):
    study = client.create_study(SPEC)
    study.retry(work(study, 1))
    study.ask()
    assert study.tell(Result(1, error="late", attempt=1))[0].status == "stale"
    study.release([1])
    assert study.heartbeat() == [1]


def test_a_site_is_stored_whatever_its_folder_is_called(client):
    study = client.create_study(SPEC)
    [candidate] = study.ask()
    [receipt] = study.tell(Result(1, error="crashed", site="node7"))
    assert "site should be a Site" in receipt.message
    assert study._started(candidate, Site("node7", Path("caf\udce9"))) == []
    study.tell(Result(1, error="crashed", site=Site(simulator="a1")))
    assert study.trial(1).attempts[0].site == Site("node7", "caf?", "a1")
