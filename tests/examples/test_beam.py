import math

import pytest

LENGTH, LOAD, MODULUS, SHEAR_MODULUS = 1200, 2000, 210_000, 210_000 / 2.6
BASELINE = {"thickness": 10, "root": 140, "middle": 140, "end": 140}


def test_calculix_agrees_with_beam_theory(run_example):
    trials = run_example("beam", needs="ccx", budget=6)
    for trial in trials:
        assert trial.state == "completed", trial.error
        thickness, *heights = (trial.params[name] for name in BASELINE)
        assert heights == sorted(heights, reverse=True)
        # Each step's height, and the distances of its two ends from the tip.
        steps = list(zip(heights, (1200, 800, 400), (800, 400, 0), strict=True))
        bending = sum(4 * LOAD * (a**3 - b**3) / (MODULUS * thickness * h**3) for h, a, b in steps)
        surface = max(6 * LOAD * a / (thickness * h**2) for h, a, _ in steps)
        assert trial.values["mass"] == pytest.approx(7.85e-6 * 400 * thickness * sum(heights))
        assert trial.values["deflection"] == pytest.approx(bending, rel=0.03)
        assert 0.85 * surface < trial.values["stress"] < surface

    # Prandtl's load for the lateral buckling of a narrow cantilever.
    assert trials[0].params.items() >= BASELINE.items()
    sideways, torsion = 140 * 10**3 / 12, 140 * 10**3 / 3 * (1 - 0.63 * 10 / 140)
    critical = 4.013 * math.sqrt(MODULUS * sideways * SHEAR_MODULUS * torsion) / LENGTH**2
    assert trials[0].values["buckling"] == pytest.approx(critical, rel=0.03)
