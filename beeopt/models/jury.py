"""Which of a finished set of results are wrong, judged by models that have not seen them.

`outliers.py` does this for an optimizer, which loses little by doubting a sound result for a while.
A person is told of these, so they need more: an error must be large for the output, and far beyond
the errors that the model makes of sound results, both everywhere and nearby.
"""

from dataclasses import dataclass

import numpy as np

from beeopt.arrays import Bools, Floats, Ints
from beeopt.models.belief import Belief
from beeopt.models.kernels import squared_distances
from beeopt.models.outliers import likeliest
from beeopt.models.sampling import replicates, representative
from beeopt.models.surrogate import Surrogate, bent, best_form

FEWEST = 12  # results that can contradict one
_TUNED = 120  # rows that settings are fitted to
_HEARINGS = 4
_FREEDOM = 4  # of Student's t, which the errors of sound results follow
_WRONG = 0.06  # a wrong result's density by the log of its error
_HARMLESS = 0.1  # of an output's spread
_WITNESSES = 3  # outputs that count, since those of one simulator err together
_GUILTY = 4.0  # the log of the odds that it takes
_NEIGHBOURS = 4
_MOST = 0.25  # of the results: if more seem wrong, it is the model that is
_BLOCK = 2048


@dataclass
class Verdicts:
    """A row for each result."""

    odds: Floats
    witness: Ints  # the output that speaks most against it
    expected: Floats  # that output's value, by the others

    @property
    def wrong(self) -> Bools:
        return self.odds > _GUILTY


class Jury:
    """Judges its own rows, as `verdicts`, and then any others by those that it believes."""

    def __init__(self, x: Floats, y: Floats, bends: Floats, accused: Bools) -> None:
        """`accused` rows are kept from the first models, as are those that fit a stiff one worst."""
        aside = accused.copy()
        aside[~aside] = likeliest(x[~aside], y[~aside])[0]
        rows = self._tuned(x, y, aside)
        self._forms = [best_form(x[rows], column[rows], bends) for column in y.T]
        for _ in range(_HEARINGS):
            tuned_without, aside = aside, self._settled(x, y, aside)
            if (aside == tuned_without).all():
                break
            rows = self._tuned(x, y, aside)
            self._forms = [f.improved(x[rows], y[rows, k]) for k, f in enumerate(self._forms)]
        else:
            aside = self._settled(x, y, aside)
        self.verdicts.odds[~aside] = 0

    def hear(self, x: Floats, y: Floats) -> Verdicts:
        blocks = [slice(start, start + _BLOCK) for start in range(0, len(x), _BLOCK)]
        heard = [
            [w.testify(x[rows], y[rows, k]) for rows in blocks]
            for k, w in enumerate(self._witnesses)
        ]
        return _verdicts(np.array([np.hstack(parts) for parts in heard]))

    @staticmethod
    def _tuned(x: Floats, y: Floats, aside: Bools) -> Ints:
        rows = np.flatnonzero(~aside)
        rows = rows[replicates(np.c_[x[rows], y[rows]])[0]]
        return rows[representative(x[rows], _TUNED)]

    def _settled(self, x: Floats, y: Floats, aside: Bools) -> Bools:
        """Takes back those that are cleared. Of the others it sets aside the worst alone each time,
        since a wrong result makes its neighbours look wrong too."""
        aside, tried = aside.copy(), np.zeros(len(x), bool)
        while True:
            self._witnesses = [
                _Witness(x[~aside], column[~aside], Surrogate(x[~aside], column[~aside], form))
                for column, form in zip(y.T, self._forms, strict=True)
            ]
            testimony = np.empty((y.shape[1], 2, len(x)))
            for k, witness in enumerate(self._witnesses):
                testimony[k][:, ~aside] = witness.own
                testimony[k][:, aside] = witness.testify(x[aside], y[aside, k])
            self.verdicts = verdicts = _verdicts(testimony)
            if (cleared := aside & ~verdicts.wrong).any():
                aside &= ~cleared
            elif (new := verdicts.wrong & ~aside & ~tried).any() and aside.mean() < _MOST:
                worst = np.where(new, verdicts.odds, 0).argmax()
                aside[worst] = tried[worst] = True
            else:
                return aside


class _Witness:
    """One output's model of the believed rows, and what it knows of its own errors."""

    def __init__(self, x: Floats, y: Floats, surrogate: Surrogate) -> None:
        self._surrogate, self._places = surrogate, _places(x, surrogate)
        self._spread = float(np.ptp(np.quantile(y, [0.1, 0.9])))
        belief = surrogate.left_out()
        self._scores = self._scored(y, belief)
        self._usual = max(float(np.quantile(self._scores, 0.9)) / 1.645, 1.0)
        distances = squared_distances(self._places, self._places)
        np.fill_diagonal(distances, np.inf)
        self.own = self._testimony(y, belief, distances)

    def testify(self, x: Floats, y: Floats) -> Floats:
        """Two rows: the log of the odds that each value is wrong, and the value expected."""
        distances = squared_distances(_places(x, self._surrogate), self._places)
        return self._testimony(y, self._surrogate.results(x), distances)

    def _scored(self, y: Floats, belief: Belief) -> Floats:
        """Upward the warp's long tail excuses more. Downward there may be nothing to warp."""
        expected = self._surrogate.heights(self._surrogate.unwarped(belief.mean))
        relative = np.clip(self._surrogate.heights(y) / np.maximum(expected, 1e-9) - 1, -1e9, 1e9)
        errors = np.where(relative > 0, np.log1p(abs(relative)), -relative)
        return np.asarray(np.minimum(errors / belief.deviation, 1e9))

    def _testimony(self, y: Floats, belief: Belief, distances: Floats) -> Floats:
        expected = self._surrogate.unwarped(belief.mean)
        if not self._spread:  # an output that hardly ever varies, such as a flag, proves nothing
            return np.array([np.zeros(len(y)), expected])
        count = min(_NEIGHBOURS, distances.shape[1] - 1)
        nearest = distances.argpartition(count, axis=1)[:, :count]
        usual = np.maximum(self._usual, np.sqrt((self._scores[nearest] ** 2).mean(1)))
        z = np.maximum(self._scored(y, belief) / usual, 2)
        sound = z * 0.375 * (1 + z * z / _FREEDOM) ** (-(_FREEDOM + 1) / 2)
        size = np.minimum(abs(y - expected) / self._spread, 1e9) ** 2
        odds = np.log(np.maximum(_WRONG / sound, 1)) * size / (size + _HARMLESS**2)
        return np.array([odds, expected])


def _places(x: Floats, surrogate: Surrogate) -> Floats:
    form = surrogate.form
    return np.asarray(bent(x, form.bends) * np.exp(-form.settings.kernel.lengths))


def _verdicts(testimony: Floats) -> Verdicts:
    odds, expected = testimony.swapaxes(0, 1)
    witness = odds.argmax(0)
    total = np.sort(odds, axis=0)[-_WITNESSES:].sum(0)
    return Verdicts(total, witness, expected[witness, np.arange(len(witness))])
