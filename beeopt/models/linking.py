"""How an output follows from a cheaper one, and how strong the evidence is that it does at all.

Warped alike, the output is a multiple of the cheaper one plus a Gaussian process, the *discrepancy*
(Kennedy and O'Hagan, 2000). A deep floor suits an error that adds, and a shallow one an error that
multiplies. The multiple, the mean and the variance are integrated out, so that chance agreement
among three or four points counts for no more than it should.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.special import logsumexp

from beeopt.arrays import Floats
from beeopt.models.fitting import Settings, oddity, spread
from beeopt.models.kernels import Kernel, cholesky, inverse_of

FEWEST = 3  # points: any two agree with some multiple
_TUNED = 5  # points beyond one for each feature, from which kernels are fitted
_REFIT, _ITERATIONS = 1.15, 40
_LIFTS = np.array([1e-9, 0.1, 0.5, 3, 100])  # spreads by which the cheaper one's floor is lowered
_ALONG, _AGAINST = 0.6, 0.15  # the prior density of a multiple near 1, and near -1
_EVIDENCE = 0.5  # the least log of the Bayes factor that makes a link
_UNSEEN = 0.1  # of the variance: a discrepancy that is presumed, and halved by each further point


class Link(NamedTuple):
    settings: Settings  # of the discrepancy
    multiple: float = 0.0
    lift: float = 0.0  # the log of what is added to the cheaper output before the warp
    scale: float = 0.0  # the discrepancy's deviation
    trust: float = 0.0  # about the share of variance that the cheaper output explains


@dataclass
class Linking:
    """What is kept between the fits of one link."""

    settings: Settings
    fitted: int = 0  # how many points there were then

    @classmethod
    def start(cls, features: int) -> Self:
        return cls(Settings.first(features))

    def link(self, x: Floats, y: Floats, cheap: Floats, unit: float, alone: Settings) -> Link:
        """`cheap` is the warped cheaper output at `x`, and `unit` its spread. The rival is a
        process with the settings `alone`. A link that does not beat it has no trust."""
        count, heights = len(y), np.exp(cheap)
        if count < FEWEST or not np.ptp(y) or np.ptp(heights) < 1e-9 * unit:
            return Link(alone)
        lifts, centred = _LIFTS * unit, x - 0.5
        depths = (heights.min() + lifts) * y.std() / heights.std()
        z = np.log(y[:, None] - y.min() + depths)
        sizes = np.exp(z.mean(0))  # in these units every warp has the same Jacobian
        z, h = _centred(z) * sizes, _centred(np.log(heights[:, None] + lifts)) * sizes
        enough = count >= x.shape[1] + _TUNED
        if enough and count >= _REFIT * self.fitted:
            best = [_Fit(self.settings, centred, z, h).losses.argmin()]
            self.settings, self.fitted = _tuned(centred, z[:, best], h[:, best]), count
        found = _Fit(self.settings, centred, z, h)
        rival = alone if enough else self.settings
        own = np.log(y - y.min() + np.exp(rival.depth) * spread(y))
        z_alone = np.c_[z, _centred(own) * np.exp(own.mean())]
        evidence = _evidence(found.losses) - _evidence(_losses_alone(rival, centred, z_alone))
        if evidence < _EVIDENCE:
            return Link(alone)
        k = found.losses.argmin()
        rest = found.rests[k] + _UNSEEN * 0.5 ** (count - 2) * z[:, k].var()
        return Link(
            dataclasses.replace(self.settings, depth=float(np.log(depths[k] / spread(y)))),
            float(found.multiples[k]),
            float(np.log(lifts[k])),
            float(np.sqrt(rest / (count - 2)) / sizes[k]),
            float(-np.expm1(-2 * evidence / (count - 1))),
        )


class _Fit:
    """Each column of `z` as a multiple of that of `h`, by generalized least squares."""

    def __init__(self, settings: Settings, centred: Floats, z: Floats, h: Floats) -> None:
        count = len(z)
        matrix, self._by_kernel = settings.kernel.among(centred)
        self._factor, self._noise = cholesky(matrix, _noise(settings, count))
        self._beta = lapack.dpotrs(self._factor, h, lower=1)[0]
        self._weights = (h * self._beta).sum(0)
        self.multiples = (z * self._beta).sum(0) / self._weights
        left = z - self.multiples * h
        self._alpha = lapack.dpotrs(self._factor, left, lower=1)[0]
        self.rests = np.maximum((left * self._alpha).sum(0), 1e-16 * z.var(0))
        prior = np.where(self.multiples > 0, _ALONG, _AGAINST) * np.sqrt(2 * np.pi / (count - 1))
        self.losses = 0.5 * ((count - 2) * np.log(self.rests) + np.log(self._weights))
        self.losses += _complexity(settings, self._factor) - np.log(prior)

    def gradient(self) -> Floats:
        """Of the loss of its one column without the oddity: by the kernel, then by the noise."""
        by_matrix = inverse_of(self._factor) - self._beta @ self._beta.T / self._weights
        by_matrix -= (len(by_matrix) - 2) * self._alpha @ self._alpha.T / self.rests
        by_noise = by_matrix.diagonal() @ self._noise
        return 0.5 * np.append(self._by_kernel(by_matrix).packed(), by_noise)


def _tuned(centred: Floats, z: Floats, h: Floats) -> Settings:
    """Always from a fresh start, for each new point may change the warp."""
    start = Settings.first(centred.shape[1])

    def unpacked(packed: Floats) -> Settings:
        return Settings(Kernel.unpacked(packed[:-1]), float(packed[-1]), -24.0, start.depth)

    def loss(packed: Floats) -> tuple[float, Floats]:
        settings = unpacked(packed)
        found = _Fit(settings, centred, z, h)
        by_oddity = oddity(settings)[1].packed()[: len(packed)]
        return float(found.losses[0] - (len(z) - 1) * unit), found.gradient() + by_oddity

    unit, (least, most) = np.log(z.std()), start.kernel.bounds()
    bounds = [*zip(least.packed(), most.packed(), strict=True), (-18.0, 2.0)]
    options: Any = {"maxfun": _ITERATIONS, "maxiter": _ITERATIONS, "ftol": 1e-4}
    first = np.append(start.kernel.packed(), start.relative_noise)
    return unpacked(
        minimize(loss, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    )


def _losses_alone(settings: Settings, centred: Floats, z: Floats) -> Floats:
    factor, _ = cholesky(settings.kernel.among(centred)[0], _noise(settings, len(z)))
    rests = (z * lapack.dpotrs(factor, z, lower=1)[0]).sum(0)
    return np.asarray(0.5 * (len(z) - 1) * np.log(rests) + _complexity(settings, factor))


def _complexity(settings: Settings, factor: Floats) -> float:
    alike = dataclasses.replace(settings, absolute_noise=0.0, depth=0.0)
    return float(np.log(factor.diagonal()).sum()) + oddity(alike)[0]


def _noise(settings: Settings, count: int) -> Floats:
    return np.full(count, np.exp(settings.relative_noise) + np.exp(settings.absolute_noise))


def _evidence(losses: Floats) -> float:
    return float(logsumexp(-losses) - np.log(len(losses)))


def _centred(z: Floats) -> Floats:
    return np.asarray(z - z.mean(0))
