import numpy as np
import pytest

from beeopt.study.archive import front


@pytest.mark.parametrize("seed", range(5))
def test_a_staircase_in_many_blocks_holds_what_brute_force_finds(seed, monkeypatch):
    monkeypatch.setattr(front, "_BLOCK", 2)
    rng = np.random.default_rng(seed)
    x = rng.integers(60, size=400)
    # Near a falling line, with ties, and now and then a leap that dominates a long run.
    y = rng.integers(3, size=400) - x - np.arange(400) // 40 - 12 * (rng.random(400) < 0.01)
    points, held = np.column_stack([x, y]).astype(float), set()
    stairs = front.Staircase(np.empty(0, int), np.empty((0, 2)))
    for id in range(400):
        [enters], removed = stairs.add(np.array([id]), points[[id]])
        held = (held | {id} if enters else held) - set(removed)
        a, b = points[: id + 1, None], points[: id + 1]
        best = set(np.flatnonzero(~((a <= b).all(axis=2) & (a < b).any(axis=2)).any(axis=0)))
        assert held == set(stairs.members()[0]) == best
        assert len(stairs) == len(best)
        if id == 200:  # as after a restart
            stairs = front.Staircase(*stairs.members())
