"""A study with formulas, rules, a condition and a baseline, whose figures are easy to check."""

import beeopt

SPEC = {
    "name": "tube",
    "algorithm": "sobol",
    "baseline": {"ri": 10, "ro": 20, "ribs": 0},
    "rules": ["wall >= 3", "ri<ro"],
    "formulas": {"wall": "ro - ri", "mass": "wall + ribs", "worst": "max(pull, side)"},
    "variables": [
        {"name": "ri", "low": 5, "high": 15, "unit": "mm"},
        {"name": "ro", "low": 8, "high": 30, "unit": "mm"},
        {"name": "ribs", "type": "integer", "low": 0, "high": 4},
        {"name": "height", "low": 2, "high": 9, "when": "ribs > 0"},
    ],
    "objectives": [{"name": "mass", "unit": "kg"}, {"name": "worst", "unit": "MPa"}],
    "constraints": [{"name": "sag", "max": 5}],
}
# Trials 2 to 4, the front: masses 3, 6 and 9, with the knee at 3. The baseline's mass is 10.
ROWS = [(10, 13, 0, 9, 300), (10, 14, 2, 9, 100), (10, 16, 3, 4, 90)]


def tube(client, error=None):
    """With an `error`, the baseline fails."""
    study = client.create_study(SPEC)
    [baseline] = study.ask()
    values = None if error else {"pull": 200, "side": 50, "sag": 2}
    study.tell(beeopt.Result(baseline.id, values, error))
    study.add(
        {
            "params": {"ri": ri, "ro": ro, "ribs": ribs, "height": height},
            "values": {"pull": 10, "side": side, "sag": 1},
        }
        for ri, ro, ribs, height, side in ROWS
    )
    return study
