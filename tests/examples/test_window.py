import math

import pytest

CIRCLE = {"aspect": 1, "squareness": 2, "collar": 0.2, "reach": 10}


def test_the_coarse_meshes_miss_the_peak_stress_that_the_finest_finds(run_example):
    first = [CIRCLE | {"divisions": count} for count in (48, 6, 16)]
    fine, rough, middle = run_example("window", needs="ccx", budget=2, first=first, trials=3)
    # Kirsch's peak in an endless plate is 3 * 100 - 50. This panel's edges add a few percent.
    assert 250 < fine.values["stress"] < 1.06 * 250
    assert rough.values["stress"] < 0.95 * fine.values["stress"]
    assert rough.values["stress"] < middle.values["stress"] < fine.values["stress"]
    # The collar is a ring of triangular section, by Pappus's theorem.
    ring = 2 * math.pi * (math.sqrt(20_000 / math.pi) + 10 / 3) * 0.2 * 10 / 2
    assert fine.values["mass"] == pytest.approx(2.7e-3 * ring, rel=0.05)
    assert [trial.coarse for trial in (fine, rough, middle)] == [False, True, True]
