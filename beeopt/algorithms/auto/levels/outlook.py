"""What all levels together say of the last, in the forms that the planner works with."""

import copy
import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from beeopt.algorithms.auto.crowd import Seating
from beeopt.algorithms.auto.forecast import Forecast, layout_of
from beeopt.algorithms.auto.levels.crashes import Crashes
from beeopt.algorithms.auto.levels.rung import Level, among, nearest
from beeopt.algorithms.auto.levels.stack import stack_of
from beeopt.algorithms.auto.margins import extent
from beeopt.algorithms.auto.memory import Memory
from beeopt.algorithms.auto.modeller import Modeller, Models
from beeopt.algorithms.auto.sides import verdicts
from beeopt.algorithms.auto.training import features
from beeopt.algorithms.contract import Problem, Solutions
from beeopt.arrays import Bools, Floats
from beeopt.models.classification import Boundary, Classifier
from beeopt.models.linking import Linking
from beeopt.models.regression import Processes
from beeopt.models.stacking import Stacked

_GRAIN = 0.5  # of the gap between confirmed points: an error that matters as much as that gap
_BINDING = 2.5  # deviations within its limit from which a constraint's uncertainty is harmless
_TRADE_OFF = 0.1  # a believed gain smaller than this share of a loss does not widen the front
_CROWD_POINTS = 200
_PROOF = 3  # coarse failures that a fine run should put to the test


@dataclass
class Fits:
    """The settings that are kept between asks."""

    linkings: dict[str, Linking]
    seating: Seating
    fine_edge: Boundary
    coarse_edge: Boundary

    @classmethod
    def start(cls, problem: Problem) -> Self:
        one, other = Modeller.start(problem), Modeller.start(problem)
        return cls({}, one.seating, one.boundary, other.boundary)


class Outlook:
    """The last of `levels` must have enough results for a link."""

    def __init__(self, levels: Sequence[Level], fits: Fits) -> None:
        self.fine, self._fits = levels[-1], fits
        self._problem = problem = self.fine.problem
        known = sum((level.known for level in levels[:-1]), self.fine.known)
        self._blunt = verdicts(known.g[:, : problem.constraints])
        self._blunt &= verdicts(self.fine.known.g[:, : problem.constraints])
        if problem.known:
            self._blunt &= ~problem.known.computed[problem.objectives :]
        flat, fullest = np.ptp(known.f, axis=0) == 0, max(levels, key=lambda level: level.runs)
        self._objectives = np.flatnonzero(~flat | flat.all())
        constraints, self._sides, self._crowded = fits.seating.arrange(
            problem, fullest.memory, known, self._blunt
        )
        self._layout = layout_of(problem, np.r_[self._objectives, problem.objectives + constraints])
        stack = stack_of(levels, self._layout.modelled, fits.linkings)
        self._models, self._signs, self.coarse = stack.models, stack.signs, stack.levels[1:]
        self.trust = stack.models.trust if isinstance(stack.models, Stacked) else 0 * stack.signs
        self.merit = float(np.mean(self.trust**2))  # the most that a coarse run can be worth

    @property
    def guidance(self) -> float:
        """The best trust in what the objectives are made of. A level that knows only the
        constraints would lead the search to designs that are feasible and no more."""
        return float(self.trust[self._aims].max())

    def follows(self, level: Level) -> bool:
        """Whether the objectives rise and fall with this level's, and no output runs against it."""
        models, multiple = self._models, np.ones(len(self.trust))
        for below in self.coarse:
            assert isinstance(models, Stacked)
            multiple, models = multiple * models.multiple, models.below
            if below is level:
                break
        return bool((multiple >= 0).all() and (multiple[self._aims] > 0).all())

    def to_confirm(self) -> Models:
        return self._for_planner(copy.deepcopy(self._models), self._classifier)

    def to_search(self) -> Models:
        """With only the uncertainty that coarse runs can remove."""
        classifier, level = self._classifier, self.coarse[0].number
        if not self._crashes.shared(level):
            both = self._crashes.both(level)
            if classifier := both.classifier(self._problem, self._fits.coarse_edge):
                self._fits.coarse_edge = classifier.settings
        return self._for_planner(copy.deepcopy(self._seen_from(1)), classifier)

    @functools.cached_property
    def believed(self) -> Memory:
        """As if every design that has worked at any level had been run at the last."""
        fine, coarse = self.fine.known, self._unconfirmed
        if self._classifier and coarse:
            coarse = coarse[self._classifier.margin(features(self._problem, coarse.x)) > 0]
        memory = Memory.empty(self._problem, self.fine.memory.capacity)
        memory.size = self.fine.memory.size
        memory.take(fine + self._expected(coarse))
        if len(memory.archive) > 1:
            # Far-off designs may seem to lead by less than the models' doubt.
            wary, aims = memory.archive.f.copy(), len(self._objectives)
            belief = self._forecast.predict(memory.archive.x)
            values = self._forecast.unwarped(belief.mean + belief.deviation)
            wary[:, self._objectives] = values[:, :aims].clip(-1e100, 1e100)
            memory.span = np.minimum(memory.span, extent(wary, memory.recent.f, _TRADE_OFF)[1])
        return memory

    @property
    def unconfirmed(self) -> Floats:
        """The designs that have worked at a coarse level, and not been run at the last."""
        return self._unconfirmed.x[~self.fine.has(self._unconfirmed.x)]

    def untested_failure(self) -> Floats:
        """A design that would be on the front if only coarse runs failed there, or none."""
        x, blank = self._crashes.presumed, self.fine.known[:1]
        if len(x) < _PROOF or self.fine.has(x).any():
            return x[:0]
        hoped = dataclasses.replace(blank[np.zeros(len(x), np.int64)], x=x)
        hoped.g[:] = -1
        gains = self.believed.gains(self._expected(hoped))
        return x[[gains.argmax()]] if gains.any() else x[:0]

    def worth(self, x: Floats, fine_runs: int) -> Floats:
        """By point and coarse level: what a run would teach, as a share of what a fine one would.
        No finer knowledge is of use than the front can show, with so many more `fine_runs`."""
        belief, aims = self._forecast.predict(x), len(self._objectives)
        values, stretch = self._forecast.unwarped(belief.mean), np.exp(np.minimum(belief.mean, 200))
        errors, span = stretch * belief.deviation, self.believed.span[self._objectives]
        binding = self._excess(values) > -_BINDING * errors[:, aims + self._sides.outputs]
        matters = np.arange(values.shape[1]) < aims
        matters = matters | binding @ np.eye(len(matters), dtype=bool)[aims + self._sides.outputs]
        # A constraint is taken to move the front by as much as it moves itself, in spreads.
        zoom = min(1.0, float(np.median(span / self._spread[:aims])))
        weights = matters * stretch / np.r_[span, zoom * self._spread[aims:]]
        points = max(1, fine_runs + len(self.fine.memory.archive))
        grain = _GRAIN * points ** (-1 / (aims - 1)) if aims > 1 else 1e-9
        whole = ((weights * belief.deviation) ** 2).sum(1) + grain**2
        worth = np.empty((len(x), len(self.coarse)))
        for k, level in enumerate(self.coarse):
            removed = self._forecast_by(self._seen_from(k + 1)).predict(x).deviation
            worth[:, k] = np.minimum(((weights * removed) ** 2).sum(1) / whole, 1)
            warns = self._crashes.shared(level.number) and not level.picture.works.all()
            if warns and self._classifier:
                worth[:, k] += 1 - self._classifier.chance(features(self._problem, x))
            worth[level.has(x) | self._crashes.futile(level.number, x), k] = 0
        return worth

    @functools.cached_property
    def _aims(self) -> Bools:
        """The modelled outputs that the objectives are made of; all, if those need no model."""
        problem, layout = self._problem, self._layout
        aims = layout.modelled < problem.objectives
        if problem.known:
            needs = problem.known.needs[self._objectives][:, layout.readings]
            aims[len(aims) - len(layout.readings) :] = needs.any(0)
        return aims if aims.any() else ~aims

    @functools.cached_property
    def _forecast(self) -> Forecast:
        return self._forecast_by(self._models)

    @functools.cached_property
    def _crashes(self) -> Crashes:
        return Crashes(self.coarse, self.fine)

    @functools.cached_property
    def _classifier(self) -> Classifier | None:
        if classifier := self._crashes.fine.classifier(self._problem, self._fits.fine_edge):
            self._fits.fine_edge = classifier.settings
        return classifier

    @functools.cached_property
    def _unconfirmed(self) -> Solutions:
        """Coarse results, with their constraints shifted by their mean difference from fine ones:
        that is all the correction that those get which have no model of their own."""
        fine, found = self.fine.known, self.fine.known[:0]
        for level in self.coarse:
            known = level.known
            shift = (fine.g - known.g[nearest(fine.x, known.x)]).mean(0)
            fresh = known[~among(known.x, np.vstack([self.fine.memory.recent.x, found.x]))]
            fresh = fresh[self._passing(fresh)]
            found += dataclasses.replace(fresh, g=fresh.g + shift)
        return found

    @functools.cached_property
    def _spread(self) -> Floats:
        """Of each of the forecast's columns."""
        x = np.vstack([self.fine.known.x, self._unconfirmed.x])
        spread = self._forecast.unwarped(self._forecast.predict(x).mean).clip(-1e100, 1e100).std(0)
        return np.where(spread > 0, spread, 1)

    def _passing(self, results: Solutions) -> Bools:
        """Whether each meets the constraints that are only verdicts."""
        return np.asarray((results.g[:, np.flatnonzero(self._blunt)] <= 0).all(1))

    def _expected(self, results: Solutions) -> Solutions:
        """These, with what the last level is expected to give."""
        aims, f = len(self._objectives), results.f.copy()
        if not results:
            return results
        values = self._forecast.unwarped(self._forecast.predict(results.x).mean).clip(-1e100, 1e100)
        f[:, self._objectives] = values[:, :aims]
        excess = self._excess(values) / self._spread[aims + self._sides.outputs]
        crowd = results.g[:, self._crowded] / (self.fine.known.g[:, self._crowded].std(0) + 1e-100)
        violation = np.maximum(np.c_[excess, crowd], 0).sum(1)
        return dataclasses.replace(results, f=f, violation=violation)

    def _excess(self, values: Floats) -> Floats:
        """By side, of the forecast's columns."""
        columns = len(self._objectives) + self._sides.outputs
        unsigned = (values * self._forecast.signs)[:, columns]
        return np.asarray(self._sides.directions * (unsigned - self._sides.limits))

    def _seen_from(self, steps: int) -> Stacked:
        assert isinstance(self._models, Stacked)
        return self._models.seen_from(steps)

    def _forecast_by(self, models: Processes) -> Forecast:
        known = self.fine.known
        y = np.c_[known.f, known.g]
        return Forecast(self._problem, self._layout, models, self._signs, known.x, y)

    def _for_planner(self, models: Processes, classifier: Classifier | None) -> Models:
        known, crowd = self.fine.known, None
        passing = self._passing(known)
        if len(self._crowded):
            both = (self._unconfirmed + known)[-_CROWD_POINTS:]
            x, g = features(self._problem, both.x), both.g[:, self._crowded]
            seen = sum(level.memory.seen for level in (self.fine, *self.coarse))
            crowd = self._fits.seating.crowd(self._problem, x, g, seen)
        forecast = self._forecast_by(models)
        return Models(self._objectives, self._sides, forecast, passing, classifier, crowd)
