"""Whatever is sent, the answer is a reply or a clear refusal, and a refusal changes nothing.

For a longer search, set FUZZ_EXAMPLES and FUZZ_SEED.
"""

import asyncio
import contextlib
import json
import os
import sys

import pytest
from google.protobuf.descriptor import FieldDescriptor as Field
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import beeopt
from beeopt.algorithms.registry import algorithm_names
from beeopt.server import gateway
from beeopt.server.handlers import SERVICES, Handlers, parsed
from beeopt.server.lanes import Lanes
from tests.studies import advance, spec

METHODS = [m for service in SERVICES for m in service.methods if not m.server_streaming]
METHODS = [method for method in METHODS if method.name != "ListBenchmarks"]  # it takes nothing
WORDS = ["s", "x", "y", "a", "b", "", "zdt1", "dtlz2", "wfg1", "population", "integer", "choice"]
WORDS += ["maximize", "generational", "nsga2", "moabc", "s@", "../s", "os:system", "WzVd", "\ud800"]
TEXT = st.sampled_from(WORDS) | st.text(max_size=4)
WHOLE = st.integers(-1, 12) | st.sampled_from([2**31 - 1, 2**31, -(2**31), 2**63, 10**400])
REAL = st.floats(0, 1) | st.floats() | st.sampled_from([1e-320, 1e100, 1e308, -1e308])
ANYTHING = st.recursive(
    st.none() | st.booleans() | WHOLE | REAL | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=5,
)
FULL = spec(
    budget=20,
    variables=[
        {"name": "x", "low": 0.1, "high": 1, "log": True, "unit": "m"},
        {"name": "y", "type": "integer", "low": 0, "high": 9, "step": 1},
        {"name": "z", "low": 0, "high": 1, "step": 0.25},
        {"name": "c", "type": "choice", "values": ["p", "q"]},
    ],
    objectives=[{"name": "a", "goal": "maximize", "reference": 1}, {"name": "b"}],
    constraints=[{"name": "a", "min": 0, "max": 9}, {"name": "g", "equals": 0, "tolerance": 1}],
    failures={"max_attempts": 2, "pause_in_a_row": 0},
)


def fuzzed(examples):
    count = int(os.environ.get("FUZZ_EXAMPLES", examples))
    searched = settings(max_examples=count, database=None, derandomize=False)
    return lambda test: seed(os.environ.get("FUZZ_SEED", "1"))(searched(test))


def places(part):
    for key, inner in part.items() if isinstance(part, dict) else enumerate(part):
        yield part, key
        if isinstance(inner, dict | list):
            yield from places(inner)


def spoil(data, document):
    part, key = data.draw(st.sampled_from(list(places(document))))
    part[key] = data.draw(REAL | WHOLE | ANYTHING)


def shaped(message):
    """JSON with the fields of a message, each of the right type."""
    if message.name == "Struct":
        return st.dictionaries(TEXT, ANYTHING) | st.fixed_dictionaries({"x": REAL, "y": REAL})
    if message.name == "Value":
        return ANYTHING
    fields = {field.name: of_field(field) for field in message.fields}
    always = {key: st.just("s") | fields.pop(key) for key in ["study"] if key in fields}
    return st.fixed_dictionaries(always, optional=fields)


def of_field(field):
    if field.message_type and field.message_type.GetOptions().map_entry:
        return st.dictionaries(TEXT, REAL) | st.fixed_dictionaries({"a": REAL, "b": REAL})
    plain = {Field.TYPE_STRING: TEXT, Field.TYPE_DOUBLE: REAL, Field.TYPE_BOOL: st.booleans()}
    one = shaped(field.message_type) if field.message_type else plain.get(field.type, WHOLE)
    return st.lists(one, max_size=3) if field.is_repeated else one


def answer(client, method, request):
    async def call():
        lanes = Lanes()
        try:
            return await Handlers(client._service, lanes).call(method.name, request)
        finally:
            await lanes.close()

    return asyncio.run(call())


@fuzzed(300)
@given(st.data())
def test_a_spec_is_refused_or_makes_a_study_that_works(data):
    document = json.loads(json.dumps(FULL))
    document["algorithm"]["name"] = data.draw(st.sampled_from(algorithm_names()))
    document["algorithm"]["options"] = data.draw(st.sampled_from([{}, {"population": 3}])).copy()
    spoil(data, document)
    with beeopt.open() as client, contextlib.suppress(beeopt.InvalidInputError):
        study = client.create_study(document)
        finite = REAL.filter(lambda value: abs(value) < float("inf"))
        for _ in range(3):
            for candidate in study.ask(2, timeout=0):
                values = {name: data.draw(finite) for name in study.spec.output_names}
                assert study.tell(beeopt.Result(candidate.id, values))[0].status == "accepted"
        assert study.archive().size >= 1
        assert study.convergence().summary


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
@fuzzed(30)
@given(data=st.data())
def test_a_request_is_answered_or_refused_with_nothing_changed(method, data):
    document = data.draw(shaped(method.input_type))
    if document and data.draw(st.integers(0, 3)) == 3:
        spoil(data, document)
    with beeopt.open() as client:
        study = client.create_study(spec())
        advance(study, 1)
        study.ask(3)
        before = client.studies(), list(study.trials())
        try:
            request = gateway._parse(method.input_type, json.dumps(document).encode())
            if (wire := bytearray(request.SerializeToString())) and data.draw(st.booleans()):
                wire[data.draw(st.integers(0, len(wire) - 1))] = data.draw(st.integers(0, 255))
            reply = answer(client, method, parsed(method, bytes(wire)))
        except (beeopt.InvalidInputError, beeopt.NotFoundError, beeopt.ConflictError):
            assert (client.studies(), list(study.trials())) == before
        else:
            assert isinstance(json.loads(gateway._print(reply)), dict)


def test_no_name_in_a_spec_is_imported_run_or_used_as_a_path(tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("Planted = None")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    [create] = (method for method in METHODS if method.name == "CreateStudy")
    with beeopt.open() as client:
        for change in [
            *(
                {key: {"name": name}}
                for key in ("algorithm", "benchmark")
                for name in ("planted", "planted:Planted", "..planted")
            ),
            {"name": "../planted"},
            {"simulator": {"command": "touch ran"}},
        ]:
            text = json.dumps({"spec": spec() | change}).encode()
            with pytest.raises(beeopt.InvalidInputError):
                answer(client, create, gateway._parse(create.input_type, text))
    assert "planted" not in sys.modules
    assert os.listdir() == ["planted.py"]
