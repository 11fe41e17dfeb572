"""The settings of one output's Gaussian process, by the marginal likelihood (section 5.4.1)."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from beeopt.arrays import Floats
from beeopt.models import kernels

_FLAT = 9.0  # a depth at which the logarithm is as good as linear


@dataclass
class Settings:
    """All as logarithms."""

    lengths: Floats  # of the Matern kernel, by feature
    weights: Floats  # of the three polynomial kernels
    noise: float  # its variance, where the Matern kernel's is 1
    depth: float  # of the floor below the lowest value, in spreads

    @classmethod
    def first(cls, features: int) -> Self:
        lengths = np.full(features, kernels.typical_length(features))
        return cls(lengths, np.array([-2.0, -2.0, -3.0]), noise=-10.0, depth=1.0)

    @classmethod
    def unpacked(cls, packed: Floats) -> Self:
        return cls(packed[:-5].copy(), packed[-5:-2].copy(), *packed[-2:].tolist())

    def packed(self) -> Floats:
        return np.concatenate([self.lengths, self.weights, [self.noise, self.depth]])


def spread(y: Floats) -> float:
    """The usual distance from the lowest value: no outlier sets it."""
    above = y[y > y.min()] - y.min()
    return max(float(np.median(above)), 1e-12 * float(above.max())) if len(above) else 1.0


def fit(
    x: Floats, y: Floats, start: Settings, iterations: int, warp: bool = True
) -> tuple[Settings, float]:
    """Better settings, from `start` on, and their loss."""
    if not np.ptp(y):
        return start, 0.0
    features, centred = x.shape[1], x - 0.5
    polynomials = kernels.polynomials(centred, centred).reshape(3, -1)
    above = (y - y.min()) / spread(y)

    def loss(packed: Floats) -> tuple[float, Floats]:
        settings = Settings.unpacked(packed)
        misfit, by_misfit = _misfit(settings, centred, polynomials, above)
        oddity, by_oddity = _oddity(settings)
        return misfit + oddity, by_misfit.packed() + by_oddity.packed()

    longest = kernels.typical_length(features) + 5
    low = Settings(np.full(features, -4.0), np.full(3, -8.0), -18.0, -5.0 if warp else _FLAT)
    high = Settings(np.full(features, longest), np.full(3, 8.0), 2.0, _FLAT)
    bounds = list(zip(low.packed(), high.packed(), strict=True))
    options: Any = {"maxfun": iterations, "maxiter": iterations, "ftol": 1e-4}
    found = minimize(
        loss, start.packed(), jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return Settings.unpacked(found.x), float(found.fun)


def _misfit(
    settings: Settings, centred: Floats, polynomials: Floats, above: Floats
) -> tuple[float, Settings]:
    """Minus the log likelihood of the unwarped values (5.8), and its gradient (5.9)."""
    count = len(above)
    scaled, weights = centred * np.exp(-settings.lengths), np.exp(settings.weights)
    kernel, slope = kernels.matern(kernels.squared_distances(scaled, scaled))
    kernel += (weights @ polynomials).reshape(count, count) + kernels.CONSTANT
    factor, noise = kernels.cholesky(kernel, np.exp(settings.noise))
    depth = np.exp(settings.depth)
    z, z_by_depth = np.log(above + depth), depth / (above + depth)
    jacobian, z = z.sum(), z - z.mean()
    alpha = lapack.dpotrs(factor, z, lower=1)[0]
    variance = max(z @ alpha / count, 1e-300)  # the best overall scale has this closed form
    by_kernel = 0.5 * (kernels.inverse_of(factor) - np.outer(alpha, alpha / variance))
    gradient = Settings(
        kernels.by_lengths(scaled, slope * by_kernel),
        weights * (polynomials @ by_kernel.ravel()),
        noise * by_kernel.trace(),
        alpha @ (z_by_depth - z_by_depth.mean()) / variance + z_by_depth.sum(),
    )
    return 0.5 * count * np.log(variance) + np.log(factor.diagonal()).sum() + jacobian, gradient


def _oddity(settings: Settings) -> tuple[float, Settings]:
    """Minus the log prior, and its gradient. Where the data cannot tell: typical length scales,
    little noise, and little warping."""
    offsets = settings.lengths - kernels.typical_length(len(settings.lengths))
    oddity = offsets @ offsets / 4 + 0.1 * settings.noise - 0.5 * settings.depth
    return oddity, Settings(offsets / 2, np.zeros(3), 0.1, -0.5)
