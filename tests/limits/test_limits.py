"""Each limit of docs/limits.md, at it and just past it, on a server with capped memory."""

import psutil
import pytest

import beeopt
from beeopt import Result, limits
from beeopt.algorithms.registry import algorithm_names, find_algorithm
from tests.servers import Server
from tests.studies import advance, results, spec
from tests.web import call


@pytest.fixture(scope="module")
def session_server(tmp_path_factory):
    if not hasattr(psutil.Process, "rlimit"):
        pytest.skip("this system cannot cap another process's memory")
    running = Server(tmp_path_factory.mktemp("capped")).start()
    psutil.Process(running.process.pid).rlimit(psutil.RLIMIT_DATA, (1500 * 10**6,) * 2)
    yield running
    running.kill()
    assert "Traceback" not in running.log()


@pytest.fixture
def remote(shared_server):
    with beeopt.connect(shared_server.address, retry_seconds=0) as client:
        yield client


def reals(count):
    return [{"name": f"x{i}", "low": 0, "high": 1} for i in range(count)]


def algorithm(name, **options):
    return {"algorithm": {"name": name, "options": options}}


SPECS = {
    "variables": (10_000, lambda n: {"variables": reals(n)}),
    "objectives": (30, lambda n: {"objectives": [{"name": f"f{i}"} for i in range(n)]}),
    "constraints": (
        1000,
        lambda n: {"constraints": [{"name": f"g{i}", "max": 1} for i in range(n)]},
    ),
    "choices": (
        10_000,
        lambda n: {"variables": [{"name": "c", "type": "choice", "values": [*range(n)]}]},
    ),
    "study name": (128, lambda n: {"name": "n" * n}),
    "output name": (128, lambda n: {"objectives": [{"name": "f" * n}]}),
    "population": (10_000, lambda n: algorithm("nsga2", population=n)),
    "auto": (4000, lambda n: algorithm("auto", population=2, archive_size=n)),
    "imoacor": (3000, lambda n: algorithm("imoacor", population=n)),
    "population by variables": (
        1000,
        lambda n: algorithm("nsga2", population=n) | {"variables": reals(4998)},
    ),
    "benchmark": (
        10_000,
        lambda n: {
            "benchmark": {"name": "wfg9", "variables": n},
            "variables": [],
            "objectives": [],
        },
    ),
}


@pytest.mark.parametrize("what", SPECS)
def test_a_spec_at_a_limit_works_and_one_past_it_is_refused(remote, shared_server, what):
    limit, change = SPECS[what]
    refusal = call(shared_server, "CreateStudy", {"spec": spec() | change(limit + 1)})
    assert refusal.status == 400
    assert str(limit) in refusal.json["message"].replace(",", "")
    study = remote.create_study(spec() | change(limit))
    names, left = study.spec.output_names, study.spec.algorithm.options["population"]
    while left > 0:
        candidates = study.ask(left)
        study.tell(
            Result(c.id, {n: c.id * (-1) ** i for i, n in enumerate(names)}) for c in candidates
        )
        left -= len(candidates)
    assert study.ask()
    assert study.archive(max_points=1).trials


def test_calls_at_a_limit_work_and_past_it_are_refused(remote, shared_server):
    study = remote.create_study(spec())
    assert len(study.ask(10**9)) == 10_000
    for method, limit, request in [
        ("Tell", 10_000, lambda n: {"results": [{"id": 1, "error": ""}] * n}),
        ("Heartbeat", 10_000, lambda n: {"trials": [{"id": 2}] * n}),
        ("AddTrials", 10_000, lambda n: {"trials": [{"params": {"x": 0, "y": 0}}] * n}),
        ("Ask", 128, lambda n: {"worker": "w" * n}),
        ("Ask", 128, lambda n: {"requestId": "r" * n}),
        ("GetArchive", 10_000, lambda n: {"maxPoints": n}),
    ]:
        assert call(shared_server, method, {"study": "s"} | request(limit)).status == 200
        assert (
            str(limit)
            in call(shared_server, method, {"study": "s"} | request(limit + 1)).json["message"]
        )
    extras = [{f"v{i}": 0 for i in range(n)} | {"a": 1, "b": 1} for n in (1001, 1000)]
    assert [study.tell(Result(2, values))[0].status for values in extras] == ["refused", "accepted"]
    study.tell(Result(3, error="e" * 10**6))
    assert [len(trial.error) for trial in study.trials("failed")][-1] == 4000


@pytest.mark.parametrize("depth", [20, 200, 5000])
def test_deep_nesting_is_refused(client, tmp_path, depth):
    nested = {}
    for _ in range(depth):
        nested = {"population": nested}
    (tmp_path / "s.toml").write_text(f"name = {'[' * depth}{']' * depth}")
    for deep in (spec() | {"algorithm": {"name": "nsga2", "options": nested}}, tmp_path / "s.toml"):
        with pytest.raises(beeopt.InvalidInputError):
            client.create_study(deep)


def test_open_trials_are_bounded(remote):
    study = remote.create_study(spec(variables=reals(10_000)))
    held = [
        candidate
        for candidates in iter(lambda: study.ask(10_000), [])
        for candidate in candidates[:1]
    ]
    assert study.status().pending == 20_000_000 // 10_000
    with pytest.raises(beeopt.InvalidInputError, match="2,000 trials open"):
        study.add([{"params": held[0].params}])
    study.tell(Result(held[0].id, error="crashed"))
    assert len(study.ask(5)) == 1


def test_a_trial_that_is_given_back_for_ever_is_given_up():
    study = beeopt.open().create_study(spec(budget=1))
    while candidates := study.ask():
        study.release(candidates)
    [trial] = study.trials("failed")
    assert len(trial.attempts) == 1000


def test_studies_in_a_database(monkeypatch):
    monkeypatch.setattr(limits, "STUDIES", 2)
    client = beeopt.open()
    for name in "aba":
        client.create_study(spec(name))
    with pytest.raises(beeopt.InvalidInputError, match="up to 2 studies"):
        client.create_study(spec("c"))
    client.delete_study("b")
    client.create_study(spec("c"))


def test_an_unloaded_study_goes_on_exactly_and_its_leases_run_out(tmp_path, caplog):
    with beeopt.open(tmp_path / "s.db") as client:
        study, twin = client.create_study(spec()), beeopt.open().create_study(spec())
        others = [client.create_study(spec(f"other{i}")) for i in range(128)]
        asking = client._service._studies["s"].writer.asking
        for lease in (None, 0.01):
            assert advance(study, 3) == advance(twin, 3)
            held = [each.ask(lease_seconds=lease) for each in (study, twin)]
            client.studies()
            assert asking._memory.schedule is not None
            for other in others:
                other.ask()
            assert asking._memory.schedule is None
            if lease:
                assert study.ask()[0].attempt == twin.ask()[0].attempt == 2
            assert study.tell(results(held[0])) == twin.tell(results(held[1]))
        assert advance(study, 5) == advance(twin, 5)
    assert "rebuilt" not in caplog.text


@pytest.mark.parametrize("name", algorithm_names())
def test_every_numeric_option_has_both_bounds(name):
    for field in find_algorithm(name).options_type.model_json_schema()["properties"].values():
        for form in field.get("anyOf", [field]):
            if form.get("type") in ("integer", "number"):
                assert sum(key.lower().endswith(("minimum", "maximum")) for key in form) == 2
