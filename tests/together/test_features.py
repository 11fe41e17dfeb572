"""Every pair and triple of features, and every algorithm. For a wider sample:

BEEOPT_TEST_WIDE=1 pytest tests/together/test_features.py
"""

import itertools
import logging
import math
import os
import random
import warnings

import pytest

import beeopt
from beeopt import analysis
from beeopt.algorithms.registry import algorithm_names
from tests.together.life import DECLARATIONS, FEATURES, ONE_OBJECTIVE, Life

WIDE = bool(os.environ.get("BEEOPT_TEST_WIDE"))
TRIPLES = list(itertools.combinations(FEATURES, 3))


def covering(size, rng):
    """Sets of features, such that every triple is in one."""
    left = set(TRIPLES)
    while left:
        tries = ([f for f in FEATURES if f in some] for some in _samples(size, rng))
        best = max(tries, key=lambda some: len(left.intersection(itertools.combinations(some, 3))))
        left -= set(itertools.combinations(best, 3))
        yield best


def _samples(size, rng):
    return (rng.sample(FEATURES, size) for _ in range(40))


def cases():
    """Each algorithm has its turn. In the wide run each pair is also alone, each triple has little
    company, and each algorithm meets everything at once."""
    rng, names = random.Random(1), [name for name in algorithm_names() if name != "auto"]
    sets = list(covering(11, rng))
    sets += [rng.sample(FEATURES, 3) for _ in names[len(sets) :]]
    if WIDE:
        sets += [*itertools.combinations(FEATURES, 2), *covering(6, rng)]
    found = [*zip(itertools.cycle(names), sets, strict=False), ("auto", ["fidelity", "retry"])]
    if WIDE:
        found += [(name, FEATURES) for name in names]
        found += [("auto", features) for features in covering(11, rng)]
    return [
        pytest.param(name, features, seed, id=f"{seed}-{name}-{'+'.join(features)}")
        for seed, (name, features) in enumerate(found)
    ]


@pytest.mark.parametrize(("algorithm", "features", "seed"), cases())
def test_features_work_together(algorithm, features, seed, tmp_path, clock, caplog):
    steps, budget = (8, 14) if WIDE else (2 + len(features) // 3, 6)
    life = Life(algorithm, features, seed, tmp_path, clock, budget)
    try:
        life.live(steps)
        if "import" in features:
            life.move()
    finally:
        life.client.close()
    if life.file:
        steady = Life(algorithm, features, seed, tmp_path, clock, budget, restarts=False)
        steady.live(steps)
        assert steady.handed == life.handed
    troubles = [r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING]
    assert [text for text in troubles if "lease" not in text] == []


@pytest.mark.parametrize("algorithm", ONE_OBJECTIVE)
def test_a_second_objective_is_refused_where_the_algorithm_takes_one(algorithm, tmp_path, clock):
    life = Life(algorithm, [], 0, tmp_path, clock)
    with pytest.raises(beeopt.InvalidInputError, match="objective"):
        life.study.revise(life.declared.spec() | {"objectives": [{"name": "a"}, {"name": "b"}]})
    life.live(1)


@pytest.mark.parametrize("seed", range(6 if WIDE else 1))
def test_analysis_answers_for_a_study_that_has_been_through_it_all(seed, tmp_path, clock):
    features = [*DECLARATIONS[:5], "revise", "withdraw", "retry", "correct", "import"]
    life = Life("sobol", features, seed, tmp_path, clock)
    life.live(8 if WIDE else 4)
    life.revise(budget=40, limit=1.5)
    life.finish()
    study, front = life.study, [trial.id for trial in life.study.archive().trials]
    before = repr(life.trials), study.status()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of poor models
        knee = analysis.knee(study)
        [estimates] = analysis.predict(study, [knee])
        assert knee.id in front
        assert estimates["b"].value == pytest.approx(knee.values["b"], abs=0.1)
        assert {trial.id for trial in analysis.representatives(study, 3)} <= set(front)
        assert all(map(math.isfinite, analysis.sensitivity(study)["b"].values()))
        assert analysis.model_quality(study)["b"] > 0.9
        chosen = [*analysis.suspects(study), *study.archive(source="estimated").trials]
        assert not any(study.trial(trial.id).excluded for trial in chosen)
    assert (repr(life.read()), study.status()) == before
