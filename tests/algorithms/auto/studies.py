"""Driving `auto` through a study, and a problem whose front is known."""

import numpy as np

import beeopt


def run(study, function, until=np.inf, batch=4):
    while study.status().completed < until and (candidates := study.ask(batch)):
        study.tell(beeopt.Result(c.id, function(*c.params.values())) for c in candidates)
    return study.archive().trials


def error(rest):
    return sum((x - 0.3) ** 2 for x in rest)


def line(x, *rest):
    """The front is a + b = 1."""
    return {"a": x + error(rest), "b": 1 - x + error(rest)}
