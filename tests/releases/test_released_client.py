"""Programs on a release's client, against today's server."""

import json
import sys

import beeopt


def non_dominated(trials):
    points = {
        id: (values["mass"], -values["life"])
        for id, state, _, values in trials
        if state == "completed" and values["stress"] <= 5
    }
    return {
        id
        for id, p in points.items()
        if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points.values())
    }


def test_a_program_drives_a_whole_study(release, shared_server):
    seen = release.run("whole_study", shared_server.address)
    assert seen["receipts"] == [*["accepted"] * 3, "refused", "duplicate", "conflict"]
    assert seen["states"] == ["finished"]
    assert "objectives" in seen["conflict"]
    assert set(seen["front"]) == set(seen["watched"]) == non_dominated(seen["trials"])
    assert seen["knee"] in seen["front"]
    assert seen["results"] == 31
    assert list(seen["bnh"][0].values())[:2] == [4 * 1 + 4 * 4, 4**2 + 3**2]
    assert seen["benchmarks"] > 20
    with beeopt.connect(shared_server.address) as client:
        stored = list(client.study("bracket").trials())
    assert [[t.id, t.state, t.params, t.values] for t in stored] == seen["trials"]
    completed = [[t.params, t.values] for t in stored if t.state == "completed"]
    assert len(completed) == 30
    assert all(result in completed for result in seen["told"])


def test_its_command_line_works_for_the_server(release, shared_server, tmp_path):
    program = "import sys; x = float(sys.argv[1]); print('f =', (x - 0.3) ** 2)"
    (tmp_path / "study.toml").write_text(f"""
        name = "parabola"
        budget = 6
        variables = [{{ name = "x", low = 0, high = 1 }}]
        objectives = [{{ name = "f" }}]
        [simulator]
        command = {json.dumps([sys.executable, "-S", "-c", program, "{{x}}"])}
        outputs.f = "stdout"
    """)
    server = ["--server", shared_server.address]
    release.python("-m", "beeopt", "run", "study.toml", *server, cwd=tmp_path)
    with beeopt.connect(shared_server.address) as client:
        trials = list(client.study("parabola").trials())
    assert [t.values["f"] for t in trials] == [(t.params["x"] - 0.3) ** 2 for t in trials]
    assert len(trials) == 6
