"""What the models expect of a point: its gain in hypervolume, and its chance of being feasible."""

import numpy as np

from beeopt.algorithms.auto.gain import MarginGain, VolumeGain, log_chance
from beeopt.algorithms.auto.memory import Memory
from beeopt.algorithms.auto.training import Tuning, failures, features, successes
from beeopt.algorithms.contract import Problem
from beeopt.arrays import Floats, Ints
from beeopt.models.belief import Belief
from beeopt.models.regression import Processes

_NEAR = 0.1  # the reference point, in spans beyond the front
_MASS, _EARLY_MASS = 0.1, 0.5  # the worth of what lies beyond it: see VolumeGain


class Surrogate:
    """Beliefs have a column for each objective, then for each constraint that may bind, then, if
    the simulator has failed, for that. A *side* is one limit on such a column."""

    def __init__(
        self, problem: Problem, memory: Memory, tuning: Tuning, share: float, room: int
    ) -> None:
        """Refits `tuning` if that is due. Up to `room` points may be assumed."""
        self._problem, objectives = problem, problem.objectives
        self._objectives = slice(objectives)
        known, failed = successes(memory), failures(memory)
        x, y = features(problem, known.x), np.c_[memory.scaled(known.f), known.g]
        rows, sides = _sides(known.g, objectives)
        for row in rows.tolist():
            tuning.refit(row, x, y[:, row], memory.seen, may_negate=row >= objectives)
        signs = tuning.signs[rows]
        modelled = y[:, rows] * signs
        settings = [tuning.settings[row] for row in rows]
        self._outputs = Processes(x, modelled, settings, room + len(failed))
        floor, self._crashes = self._outputs.floor, None
        if failed:
            # A failure has no outputs, but there is nothing more to learn where it happened.
            for point in features(problem, failed.x):
                self._outputs.assume(point)
            tried = known + failed
            x, label = features(problem, tried.x), tried.failed.astype(float)
            tuning.refit(len(tuning.signs) - 1, x, label, memory.seen, may_negate=False)
            self._crashes = Processes(x, label[:, None], tuning.settings[-1:], 0)
            sides.append((len(rows), 1, max(0.3, label.mean()), np.inf))
            floor, signs = np.r_[floor, self._crashes.floor], np.r_[signs, 1]

        columns, directions, limits, halves = np.array(sides).reshape(-1, 4).T
        self._columns = columns.astype(np.int64)
        self._directions = directions * signs[self._columns]
        lowest = np.r_[modelled.min(0), 0][self._columns]
        above = limits * signs[self._columns] - floor[self._columns]
        # A limit below the floor could never be met, and would show no way toward it.
        above = np.maximum(above, 1e-3 * (lowest - floor[self._columns]) + 1e-300)
        self._limits, self._halves = np.log(above), np.minimum(halves / above, 1e100)
        self._gain = _gain(memory, y[:, :objectives], floor[:objectives], share)

    @property
    def constrained(self) -> bool:
        return len(self._columns) > 0

    def assume(self, point: Floats) -> None:
        """Takes a pending point as evaluated, with the result that is expected."""
        belief = self._predict(point[None])
        if (self._slack(belief) > -0.5 * belief.deviation[:, self._columns]).all():
            outputs = self._outputs.unwarped(belief.mean[0, : len(self._outputs.floor)])
            self._gain.assume(outputs[self._objectives])
        self._outputs.assume(features(self._problem, point[None])[0])

    def score(self, x: Floats) -> Floats:
        """The log of the expected gain."""
        belief = self._predict(x)
        chances = log_chance(self._slack(belief) / belief.deviation[:, self._columns])[0]
        return np.asarray(self._gain.log_gain(belief.columns(self._objectives)) + chances.sum(1))

    def slopes(self, point: Floats) -> tuple[float, Floats, Floats, Floats]:
        """The log gain if feasible and its gradient; and how safely each side is met, which should
        be at least 0, and their gradients. Safe is one deviation inside, if there is the room."""
        row = features(self._problem, point[None])[0]
        belief, slopes = self._outputs.slopes(row)
        if self._crashes:
            crash, crash_slopes = self._crashes.slopes(row)
            belief, slopes = belief.beside(crash), slopes.beside(crash_slopes)
        gain, by_mean, by_deviation = self._gain.slopes(belief.columns(self._objectives))
        own, sides = slopes.columns(self._objectives), slopes.columns(self._columns)
        gradient = own.mean @ by_mean + own.deviation @ by_deviation
        deviation = belief.deviation[0, self._columns]
        kept = (1 + (deviation / (0.8 * self._halves + 1e-100)) ** 2) ** -0.5
        safety = self._slack(belief)[0] - kept * deviation
        safety_slopes = -self._directions * sides.mean - kept**3 * sides.deviation
        return gain, gradient[: len(point)], safety, safety_slopes[: len(point)].T

    def _predict(self, x: Floats) -> Belief:
        rows = features(self._problem, x)
        belief = self._outputs.predict(rows)
        return belief.beside(self._crashes.predict(rows)) if self._crashes else belief

    def _slack(self, belief: Belief) -> Floats:
        return np.asarray(self._directions * (self._limits - belief.mean[:, self._columns]))


def _sides(g: Floats, objectives: int) -> tuple[Ints, list[tuple[float, ...]]]:
    """The outputs to model; and each side's column, direction, limit and half width.

    Two neighbouring constraints with a constant sum are the sides of a band, and share a model.
    """
    rows, sides, j = list(range(objectives)), [], 0
    while j < g.shape[1]:
        spread, total = np.ptp(g[:, j]), g[:, j : j + 2].sum(1)
        if j + 1 < g.shape[1] and np.ptp(total) < 1e-9 * spread:
            half = abs(total[0]) / 2
            sides += [(len(rows), 1.0, 0.0, half), (len(rows), -1.0, total[0], half)]
            rows.append(objectives + j)
            j += 1
        elif g[:, j].max() > -0.05 * spread and spread:
            sides.append((len(rows), 1.0, 0.0, np.inf))
            rows.append(objectives + j)
        j += 1
    return np.array(rows), list(sides)


def _gain(memory: Memory, y: Floats, floor: Floats, share: float) -> VolumeGain | MarginGain:
    front, objectives = memory.scaled(memory.archive.f), len(floor)
    near = np.full(objectives, 1 + _NEAR + 0.5 / len(front)) if len(front) else y.max(0) + _NEAR
    if objectives > 4 or (objectives == 4 and len(front) > 150):
        return MarginGain(front, floor, near + _MASS)
    far = np.maximum(near * 1.01 + 2, np.quantile(y, 0.9, axis=0))
    return VolumeGain(front, floor, near, far, _MASS + _EARLY_MASS * (1 - share))
