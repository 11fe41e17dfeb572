"""The models of one study, by the names of its outputs."""

import functools
import inspect
import itertools
import traceback
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

import numpy as np

from beeopt.analysis.arguments import Study
from beeopt.analysis.emulator.features import Features
from beeopt.analysis.emulator.front import chances, front_of, leading
from beeopt.analysis.emulator.results import Results
from beeopt.analysis.emulator.suspects import Suspects, find_suspects
from beeopt.arrays import Bools, Floats, Ints
from beeopt.blas import one_thread
from beeopt.models.calibration import CONDITIONED, COVERAGE, Calibrated, Folds
from beeopt.models.classification import Boundary, Classifier
from beeopt.models.lifting import FEWEST, Helped
from beeopt.models.sampling import nearest_distances, replicates, representative
from beeopt.records import Trial, TrialState
from beeopt.spec import StudySpec
from beeopt.spec.calculator import Calculator
from beeopt.spec.criteria import Criteria
from beeopt.spec.space import Columns, Space

POOR = 0.7  # the R² below which a model is not to be relied on
_FEWEST, _FOR_EACH = 10, 2  # designs that a model needs: at least, and for each variable
_LEADERS = 100  # of the designs that a model knows, in a study that has more
_CLASSIFIED = 250  # runs from which the chance of a crash is learnt
_PROBES = 1024  # designs from all over the space, which show how far apart the results are
_REACH = 1.5  # times the distance between the loneliest clusters, beyond which a design is far
_OVERHANG = 0.25  # of a range, by which a design may lie beyond every result and not be far
_SAMPLES = 400  # of each output, for the interval of a formula
_CONTENDERS, _DRAWS = 500, 400  # designs, and draws of them, for the front under noise
_PLAUSIBLE = 0.2  # the chance of being on the true front that earns a place on the estimated one
_BLOCK = 1024
_HELPS = 0.8  # of a model's held-out squared error: what a coarse level must bring it below

Number = TypeVar("Number", float, Floats)
_fits: "weakref.WeakKeyDictionary[Study, tuple[object, Emulator]]" = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class Estimate(Generic[Number]):
    """The likeliest `value`. Nine in ten fresh simulations fall from `low` to `high`."""

    value: Number
    low: Number
    high: Number


def warn(doubts: list[str]) -> None:
    """One warning, which points at the first caller outside this package."""
    if doubts:
        callers = (
            frame.f_globals.get("__name__", "")
            for frame, _ in traceback.walk_stack(inspect.currentframe())
        )
        inside = itertools.takewhile(lambda module: module.startswith("beeopt."), callers)
        warnings.warn(" ".join(doubts), stacklevel=1 + len(list(inside)))


class Emulator:
    """Designs are arrays, as in `spec/space.py`. Ordered levels may be fractions, and values a
    little outside their ranges. Each part is fitted when it is first needed.

    With fidelities, results and models are of the last level."""

    def __init__(self, spec: StudySpec, trials: Iterable[Trial]) -> None:
        self.spec, self.space, self._criteria = spec, Space.of(spec), Criteria(spec)
        self._formulas = formulas = self._criteria.formulas
        self._results = results = Results.read(spec, self.space, trials)
        self._features = Features(self.space, results.designs)
        self._own_models: dict[str, Calibrated] = {}
        self._models: dict[str, Calibrated | Helped] = {}
        self._helpers: dict[str, Any] = {}  # by output, the coarse level that its model leans on
        self.count = len(results.ids)  # of results
        self.outputs = list(
            dict.fromkeys([*spec.output_names, *formulas.expressions, *results.values])
        )

    @classmethod
    def fit(cls, spec: StudySpec, trials: Iterable[Trial]) -> Self:
        """Raises NoResultsError if no trial has a result that counts."""
        return cls(spec, trials)

    @classmethod
    def of(cls, study: Study) -> "Emulator":
        """The same one as last time, if the handle's study has not changed."""
        now = study.status()
        state = now.id, now.spec_version, now.revision, now.completed, now.failed, now.added
        if study not in _fits or _fits[study][0] != state:
            _fits[study] = state, cls.fit(now.spec, study.trials())
        return _fits[study][1]

    @one_thread()
    def mean(self, designs: Floats, names: Iterable[str] | None = None) -> dict[str, Floats]:
        """The likeliest values, of all outputs or of these."""
        names, x = list(self.outputs if names is None else names), self._features.of(designs)
        told = {name: self._model(name).surrogate.values(x) for name in self._behind(names)}
        return self._completed(designs, told, names)

    @one_thread()
    def estimate(self, designs: Floats | Columns) -> dict[str, Estimate[Floats]]:
        if isinstance(designs, Mapping):
            rows = zip(
                *(np.asarray(designs[name]).tolist() for name in self.space.names), strict=True
            )
            designs = self.space.locate(
                [dict(zip(self.space.names, row, strict=True)) for row in rows]
            )
        blocks = [
            self._bounds(part) for part in np.split(designs, range(_BLOCK, len(designs), _BLOCK))
        ]
        return {name: Estimate(*np.hstack([b[name] for b in blocks])) for name in self.outputs}

    @one_thread()
    def draws(
        self,
        designs: Floats,
        count: int,
        rng: np.random.Generator,
        names: Iterable[str] | None = None,
    ) -> dict[str, Floats]:
        """Of the true response, without noise: `count` rows, and a column for each design. Each is
        drawn by itself, so they tell of one design at a time, not of a difference."""
        names, x = list(self.outputs if names is None else names), self._features.of(designs)
        told = {}
        for name in self._behind(names):
            model = self._model(name)
            belief, errors = model.response(x), model.calibration.draws((count, len(x)), rng)
            told[name] = model.surrogate.unwarped(belief.mean + belief.deviation * errors)
        drawn = self._completed(designs, told, names)
        return {name: np.broadcast_to(drawn[name], (count, len(x))) for name in names}

    @one_thread()
    def works(self, designs: Floats) -> Floats:
        """The chance that a run gives a result, and no penalty in its place."""
        if self._classifier is None:
            return np.ones(len(designs))
        return self._classifier.chance(self._features.of(designs))

    @one_thread()
    def repeats(self, name: str) -> bool:
        """Whether a second run of a design would give this output the same value."""
        return not any(self._own(each).noisy for each in self._behind([name]))

    @one_thread()
    def basis(self) -> list[str]:
        """With fidelities, a sentence on which levels the models rest on."""
        if not (dial := self.spec.fidelity):
            return []
        helped: dict[Any, list[str]] = {}
        for name in self._results.values:
            if isinstance(self._model(name), Helped):
                helped.setdefault(self._helpers[name], []).append(name)
        parts = [f"{dial.name} = {value} helps with {', '.join(n)}" for value, n in helped.items()]
        words = "; ".join(parts) or "no coarse level helps them"
        return [f"The models are of {dial.name} = {dial.values[-1]}; {words}."]

    def far(self, designs: Floats) -> Bools:
        """Whether each is farther from the results than the models were tested."""
        x, known = self._features.of(designs), self._x
        outside = (x < known.min(0) - _OVERHANG) | (x > known.max(0) + _OVERHANG)
        return np.asarray(outside.any(1) | (nearest_distances(x, known) > self._reach))

    @functools.cached_property
    @one_thread()
    def quality(self) -> dict[str, float]:
        """R² on results that were held out, from -1 to 1. A known formula has 1."""
        rows, names = self._rows[self._folds.rows], self.outputs
        designs, values = self._results.designs[rows], self._results.values
        told = self._completed(designs, {n: column[rows] for n, column in values.items()}, names)
        guessed = self._completed(designs, {n: self._model(n).guesses for n in values}, names)
        known = self._formulas.known
        return {n: 1.0 if n in known else self._folds.r_squared(told[n], guessed[n]) for n in names}

    def doubts(self, names: Iterable[str] | None = None) -> list[str]:
        """Why the models, of all outputs or of these, are not to be relied on; in sentences."""
        names = [
            n for n in (self.outputs if names is None else names) if n not in self._formulas.known
        ]
        designs, needed = (
            len(replicates(self._x)[0]),
            max(_FEWEST, _FOR_EACH * len(self.space.free)),
        )
        doubts = []
        if names and designs < min(needed, CONDITIONED):
            have = "1 design has a result" if designs == 1 else f"{designs} designs have results"
            have += " at the last level" * bool(self.spec.fidelity)
            doubts.append(f"Only {have}: too few to trust a model, which needs {needed} or more.")
        return doubts + [
            f"The model of {name} is poor: its cross-validated R² is {self.quality[name]:.2f}."
            for name in names
            if self.quality[name] < POOR
        ]

    def doubts_at(self, designs: Floats) -> list[str]:
        """Why an answer for these designs is not to be relied on, even from a good model."""
        flaws = {
            "far from the results": self.far(designs) & bool(self._results.values),
            "where runs tend to fail": self.works(designs) < 0.5,
            "against the rules": np.array(
                [rule is not None for rule in self.space.broken(designs)]
            ),
        }
        if len(designs) == 1:
            return [f"The design is {flaw}." for flaw, which in flaws.items() if which.any()]
        counts = {flaw: int(which.sum()) for flaw, which in flaws.items() if which.any()}
        return [
            f"Of {len(designs)} designs, {count} {'is' if count == 1 else 'are'} {flaw}."
            for flaw, count in counts.items()
        ]

    def warn(self, designs: Floats | None = None) -> None:
        """Of the doubts, and those at these designs."""
        warn(self.doubts() + ([] if designs is None else self.doubts_at(designs)))

    @functools.cached_property
    def suspects(self) -> dict[int, str]:
        """By trial, why its result is not believed. No model learns from these."""
        ids = self._results.ids
        return {int(ids[row]): reason for row, reason in sorted(self._suspects.reasons.items())}

    @one_thread()
    def best(self) -> list[Trial]:
        """The estimated front, from best to worst in the first objective. Its trials carry the
        estimates as `values`, are `feasible` by those, and have no attempts or history.

        An output that shows no noise is taken as told. With noise, the front also holds designs
        that the models cannot tell from the best, and of replicates only the first.
        """
        criteria, results, rows = self._criteria, self._results, np.flatnonzero(self._believed)
        noisy = [name for name in criteria.needed if self._own(name).noisy]
        rows = self._contenders(noisy) if noisy else rows[front_of(criteria, self._told[rows])]
        designs, values = results.designs[rows], self._denoised(rows, noisy)
        outputs = np.column_stack([values[name] for name in criteria.names])
        params, feasible = (
            Calculator(self.space, self._formulas).params(designs),
            criteria.feasible(outputs),
        )
        return [
            Trial(
                int(results.ids[rows[i]]),
                TrialState.COMPLETED,
                params[i],
                {name: float(v[i]) for name, v in values.items() if np.isfinite(v[i])},
                bool(feasible[i]),
                error=None,
                added=False,
                attempts=[],
            )
            for i in np.lexsort([rows, *criteria.objectives(outputs).T[::-1]])
        ]

    @one_thread()
    def plain(self) -> dict[str, Any]:
        """JSON from which a page can work out `estimate`, `works` and `far` by itself.

        `features` makes a vector x of params, an entry each. With a `choice` it is `height` if the
        `variable` has that value, and else 0. Otherwise it is `(v - start) / width`, where v is the
        value or, if `least` is not null, `log(max(value, least))`.

        `models` has each output that is no formula. With its keys as names:

            u[j]     = (bends[j] ? log1p(max(bends[j] x[j], -0.9)) / log1p(bends[j]) : x[j]) - 0.5
            k(a, b)  = (1 + r + r²/3) exp(-r) + constant + w0 L + w2 L² + len(a) w1 S + w3 A B
                r = sqrt(5 Σ stiffness (a - b)²),  L = Σ relevance a b,  S = Σ (relevance a b)²,
                A = Σ relevance a²,  B = Σ relevance b²,  w = weights
            c[i]     = k(u, known[i]);  K[i][j] = k(known[i], known[j]), plus diagonal[i] if i = j
            mean     = level + c · alpha
            noise    = relative + absolute ((1 + depth) / max(exp(mean), depth))²
            sd       = scale sqrt(max(k(u, u) - c · K⁻¹ c, 1e-12) + noise)      (by Cholesky)
            half     = width sd max(sd / tested, 1)^growth + blind
            y(e)     = sign (origin + unit (exp(min(mean + e half, ceiling)) - depth))

        The value is y(0), and the interval's ends are y(-1) and y(1), in either order.

        A model with the key `coarse` is of what is left beside a coarse level, whose model that
        is. With v(e) = y(e sd / half) of the rest, c(e) the same of `coarse` without its noise, and
        `slope` and `least` from there, it has instead:

            t(c)     = least ? log(max(c, least)) : c
            sd       = hypot(v(1) - v(-1), slope (t(c(1)) - t(c(-1)))) / 2
            z        = v(0) + slope t(c(0)) + e half
            y(e)     = least ? exp(min(z, 345)) : z

        A formula's value is that of the outputs' values. For its interval, work it out once for
        each place in the models' `errors`, from their y(errors[place]). Take the 5% and 95%
        quantiles of the finite results, interpolated linearly, and widen them to hold the value.

        A design is far if a feature is outside `far.low` to `far.high`, or if x is more than
        `far.reach` from every row of `far.known`.

        `classifier` is null if no run has failed. It has the keys of k and K too. With
        u = zoom (x - centre), a run works with the chance Φ(c · alpha / sqrt(v + blur)), where
        v = k(u, u) - c · K⁻¹ c.
        """
        known, models = self._x, {name: self._model(name).plain() for name in self._results.values}
        for name, errors in self._errors.items():
            models[name]["errors"] = errors.tolist()
        return {
            "outputs": self.outputs,
            "quality": self.quality,
            "doubts": self.doubts(),
            "features": self._features.plain(),
            "models": models,
            "far": {
                "known": known[replicates(known)[0]].tolist(),
                "reach": self._reach,
                "low": (known.min(0) - _OVERHANG).tolist(),
                "high": (known.max(0) + _OVERHANG).tolist(),
            },
            "classifier": self._classifier and self._classifier.plain(),
        }

    def _own(self, name: str) -> Calibrated:
        """From the last level alone."""
        if name not in self._own_models:
            y = self._results.values[name][self._rows]
            self._own_models[name] = Calibrated(self._x, y, self._features.bends, self._folds)
        return self._own_models[name]

    def _model(self, name: str) -> Calibrated | Helped:
        """Helped by the coarse level that guesses held-out results best, if that is a gain."""
        if name not in self._models:
            y, folds = self._results.values[name][self._rows], self._folds
            self._models[name] = own = self._own(name)
            if len(replicates(self._x[np.isfinite(y)])[0]) < FEWEST or not self._results.coarse:
                return own
            least = _HELPS * (1 - folds.r_squared(y[folds.rows], own.guesses))
            for value, rows in self._coarse_rows(name):
                model = Helped(own, (self._x, y), rows, self._features.bends, folds, self._probes)
                if (error := 1 - folds.r_squared(y[folds.rows], model.guesses)) < min(least, 1):
                    least, self._models[name], self._helpers[name] = error, model, value
        return self._models[name]

    def _coarse_rows(self, name: str) -> Iterator[tuple[Any, tuple[Floats, Floats]]]:
        for value, results in self._results.coarse.items():
            y = results.values.get(name, np.nan)
            if len(rows := np.flatnonzero(self._coarse_believed[value] & np.isfinite(y))):
                x = self._features.of(results.designs[rows])
                known = representative(x, CONDITIONED)
                if len(replicates(x[known])[0]) >= FEWEST:
                    yield value, (x[known], results.values[name][rows[known]])

    def _behind(self, names: list[str]) -> list[str]:
        """The modelled outputs that these are, or are formulas of."""
        formulas = self._formulas
        parts = (formulas.outputs_of(n) if n in formulas.expressions else [n] for n in names)
        return list(dict.fromkeys(name for part in parts for name in part))

    def _completed(
        self, designs: Floats, told: dict[str, Floats], names: list[str]
    ) -> dict[str, Floats]:
        """These outputs, with the formulas among them worked out."""
        if formulas := [name for name in names if name in self._formulas.expressions]:
            told = told | self._formulas.evaluate(self.space.columns(designs) | told, formulas)
        return {name: told[name] for name in names}

    def _bounds(self, designs: Floats) -> dict[str, Floats]:
        """Three rows for each output: values, lows and highs."""
        x, bounds, samples = self._features.of(designs), {}, {}
        for name in self._results.values:
            belief, unwarped = self._model(name).results(x), self._model(name).surrogate.unwarped
            ends = unwarped(belief.mean + belief.deviation * [[0], [-1], [1]])
            bounds[name] = np.array([ends[0], ends.min(0), ends.max(0)])
            if name in self._errors:
                samples[name] = unwarped(
                    belief.mean + belief.deviation * self._errors[name][:, None]
                )
        values = self._completed(designs, {n: b[0] for n, b in bounds.items()}, self.outputs)
        bounds |= {name: np.tile(values[name], (3, 1)) for name in self._formulas.known}
        for name, drawn in self._completed(designs, samples, self._formulas.derived).items():
            finite = np.isfinite(drawn)
            drawn = np.where(finite, drawn, np.where(finite.any(0), np.nan, 0))
            shares = [(1 - COVERAGE) / 2, 0.5, (1 + COVERAGE) / 2]
            low, middle, high = np.where(
                finite.any(0), np.nanquantile(drawn, shares, axis=0), np.nan
            )
            value = np.where(np.isfinite(values[name]), values[name], middle)
            bounds[name] = np.array([value, np.minimum(low, value), np.maximum(high, value)])
        return bounds

    def _denoised(self, rows: Ints, noisy: list[str]) -> dict[str, Floats]:
        designs = self._results.designs[rows]
        told = {name: column[rows] for name, column in self._results.values.items()}
        return self._completed(designs, told | self.mean(designs, noisy), self.outputs)

    def _contenders(self, noisy: list[str]) -> Ints:
        """The rows that are best by the estimates, or may well be in truth."""
        criteria, designs = self._criteria, self._results.designs

        def table(values: dict[str, Floats]) -> Floats:
            return np.stack(np.broadcast_arrays(*(values[name] for name in criteria.names)), -1)

        rows = np.flatnonzero(self._believed)
        rows = rows[replicates(designs[rows])[0]]
        outputs = table(self._denoised(rows, noisy))
        best = rows[front_of(criteria, outputs)]
        rows = rows[leading(criteria, outputs, _CONTENDERS)]
        x, rng = self._features.of(designs[rows]), np.random.default_rng(0)
        drawn = {name: column[rows] for name, column in self._results.values.items()}
        drawn |= {name: self._model(name).surrogate.jointly(x, _DRAWS, rng) for name in noisy}
        draws = table(self._completed(designs[rows], drawn, criteria.names))
        return np.union1d(best, rows[chances(criteria, draws) >= _PLAUSIBLE])

    @functools.cached_property
    def _told(self) -> Floats:
        """Each result's objectives and constraints."""
        told = self._completed(self._results.designs, self._results.values, self._criteria.names)
        return np.column_stack(list(told.values()))

    @functools.cached_property
    @one_thread()
    def _suspects(self) -> Suspects:
        criteria = self._criteria

        def front(among: Bools) -> Ints:
            return np.flatnonzero(among)[front_of(criteria, self._told[among])]

        return self._suspects_among(self._results, front)

    @functools.cached_property
    def _coarse_believed(self) -> dict[Any, Bools]:
        """A coarse result is held only against others of its level, and is left out in silence."""
        believed = {}
        for value, results in self._results.coarse.items():
            found = self._suspects_among(results, lambda among: np.zeros(0, int))
            believed[value] = ~found.unheard
            believed[value][list(found.reasons)] = False
        return believed

    def _suspects_among(self, results: Results, front: Callable[[Bools], Ints]) -> Suspects:
        criteria = self._criteria
        told = {name: results.values[name] for name in criteria.needed}
        signs = criteria.signs[[objective.name in told for objective in self.spec.objectives]]
        return find_suspects(self._features, results.designs, told, signs, front)

    @functools.cached_property
    def _believed(self) -> Bools:
        return ~np.isin(np.arange(self.count), list(self._suspects.reasons))

    @functools.cached_property
    def _rows(self) -> Ints:
        """Those that the models know: some of the front, some from all over, and replicates."""
        rows = np.flatnonzero(self._believed & ~self._suspects.unheard)
        x = self._features.of(self._results.designs[rows])
        first, sets = replicates(x)
        if len(first) > CONDITIONED:
            leaders = front_of(self._criteria, self._told[rows])
            leaders = leaders[representative(x[leaders], _LEADERS)]
            others = representative(x[first], CONDITIONED - len(leaders))
            rows = rows[np.isin(sets, np.r_[sets[leaders], others])]
        return rows

    @functools.cached_property
    def _x(self) -> Floats:
        return self._features.of(self._results.designs[self._rows])

    @functools.cached_property
    def _probes(self) -> Floats:
        points = np.random.default_rng(0).random((_PROBES, len(self.space.free)))
        return self._features.of(self.space.designs(points))

    @functools.cached_property
    def _folds(self) -> Folds:
        return Folds(self._x, self._probes)

    @functools.cached_property
    def _reach(self) -> float:
        centres = self._x[self._folds.centres]
        others = (np.delete(centres, i, 0) for i in range(len(centres)))
        gaps = [
            nearest_distances(c[None], rest)[0]
            for c, rest in zip(centres, others, strict=True)
            if len(rest)
        ]
        return _REACH * float(np.quantile(gaps or [1e-6], 0.9))

    @functools.cached_property
    def _errors(self) -> dict[str, Floats]:
        """For each output that a formula needs, even quantiles of its error in a fixed disorder."""
        rng, shares = np.random.default_rng(0), (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        return {
            name: rng.permutation(self._model(name).calibration.errors(shares))
            for name in self._behind(self._formulas.derived)
        }

    @functools.cached_property
    def _crashes(self) -> Floats:
        results = self._results
        return self._features.of(np.r_[results.crashes, results.designs[self._suspects.penalties]])

    @functools.cached_property
    def _classifier(self) -> Classifier | None:
        if not len(self._crashes):
            return None
        worked = self._features.of(self._results.designs[~self._suspects.penalties])
        share = min(1, _CLASSIFIED / (len(worked) + len(self._crashes)))
        worked, crashed = (
            x[representative(x, max(round(share * len(x)), 2))] for x in (worked, self._crashes)
        )
        x = np.r_[worked, crashed]
        return Classifier(x, np.arange(len(x)) < len(worked), Boundary.first(x.shape[1]))
