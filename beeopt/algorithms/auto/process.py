"""Gaussian processes for several outputs over one set of points.

The kernel is a Matern 5/2 with a length scale for each feature, plus linear, squared and full
quadratic terms, since engineering responses are often close to a polynomial. Each output is seen
through log(y - floor), which is all but linear when the floor is far below the data. Length scales,
weights, noise and floor are fitted together, by the marginal likelihood of the unwarped values.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from beeopt.arrays import Floats, Ints

# The settings of one output, all as logarithms: the length scales, and then these.
_WEIGHTS, _NOISE, _DEPTH = slice(-5, -2), -2, -1
_CONSTANT = 10.0  # the variance of the unknown mean
_FLAT = 9.0  # a depth at which the logarithm is as good as linear


def first_settings(features: int) -> Floats:
    return np.array([_typical_length(features)] * features + [-2.0, -2.0, -3.0, -10.0, 1.0])


def _typical_length(features: int) -> float:
    # Distances in a cube grow with the root of its dimension (Hvarfner et al., 2024).
    return float(np.log(0.5 * np.sqrt(features)))


def _polynomials(a: Floats, b: Floats) -> Floats:
    """The linear, squared and full quadratic kernels of centred points, each of size about 1."""
    size = 4 / a.shape[1]
    linear = size * a @ b.T
    return np.stack([linear, 4 * size * (a * a) @ (b * b).T, linear * linear])


def _matern(squared_distance: Floats) -> tuple[Floats, Floats]:
    """The kernel, and -2 times its derivative by the squared distance."""
    r = np.sqrt(5 * np.maximum(squared_distance, 0))
    decay = np.exp(-r)
    slope = (1 + r) * decay
    return slope + r * r * decay / 3, 5 / 3 * slope


def squared_distances(a: Floats, b: Floats) -> Floats:
    return np.asarray((a * a).sum(1)[:, None] + (b * b).sum(1) - 2 * a @ b.T)


def _cholesky(kernel: Floats, noise: float) -> tuple[Floats, float]:
    """The lower factor of the kernel plus noise, which is raised until there is one."""
    while True:
        factor, failed = lapack.dpotrf(kernel + noise * np.eye(len(kernel)), lower=1, overwrite_a=1)
        if not failed:
            return factor, noise
        noise *= 10


def _spread(y: Floats) -> float:
    """The unit in which the floor's depth is measured: no outlier sets it."""
    above = y[y > y.min()] - y.min()
    return max(float(np.median(above)), 1e-12 * float(above.max())) if len(above) else 1.0


def fit(
    x: Floats, y: Floats, settings: Floats, iterations: int, warp: bool = True
) -> tuple[Floats, float]:
    """Better settings for one output, from `settings` on, and their loss."""
    if not np.ptp(y):
        return settings, 0.0
    (count, features), centred = x.shape, x - 0.5
    polynomials = _polynomials(centred, centred).reshape(3, -1)
    above, typical = (y - y.min()) / _spread(y), _typical_length(features)

    def loss(settings: Floats) -> tuple[float, Floats]:
        scaled, weights = centred * np.exp(-settings[:features]), np.exp(settings[_WEIGHTS])
        kernel, slope = _matern(squared_distances(scaled, scaled))
        kernel += (weights @ polynomials).reshape(count, count) + _CONSTANT
        factor, noise = _cholesky(kernel, np.exp(settings[_NOISE]))
        depth = np.exp(settings[_DEPTH])
        z, z_by_depth = np.log(above + depth), depth / (above + depth)
        jacobian, z = z.sum(), z - z.mean()
        alpha = lapack.dpotrs(factor, z, lower=1)[0]
        variance = max(z @ alpha / count, 1e-300)  # the best overall scale has this closed form
        inverse = lapack.dpotri(factor, lower=1)[0]
        inverse = inverse + inverse.T - np.diag(inverse.diagonal())
        by_kernel = 0.5 * (inverse - np.outer(alpha, alpha / variance))
        slope *= by_kernel
        offsets = settings[:features] - typical
        gradient = np.r_[
            2 * (slope.sum(1) @ scaled**2 - (scaled * (slope @ scaled)).sum(0)) + offsets / 2,
            weights * (polynomials @ by_kernel.ravel()),
            noise * by_kernel.trace() + 0.1,
            alpha @ (z_by_depth - z_by_depth.mean()) / variance + z_by_depth.sum() - 0.5,
        ]
        fitness = 0.5 * count * np.log(variance) + np.log(factor.diagonal()).sum() + jacobian
        # Where the data cannot tell: typical length scales, little noise, and little warping.
        prior = offsets @ offsets / 4 + 0.1 * settings[_NOISE] - 0.5 * settings[_DEPTH]
        return fitness + prior, gradient

    depths = -5.0 if warp else _FLAT, _FLAT
    bounds = [(-4.0, typical + 5)] * features + [(-8.0, 8.0)] * 3 + [(-18.0, 2.0), depths]
    options: Any = {"maxfun": iterations, "maxiter": iterations, "ftol": 1e-4}
    found = minimize(loss, settings, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return found.x, float(found.fun)


@dataclass
class Belief:
    """Normal distributions of warped outputs, with a row for each point."""

    mean: Floats
    deviation: Floats

    def columns(self, which: slice | Ints) -> "Belief":
        return Belief(self.mean[:, which], self.deviation[:, which])

    def beside(self, other: "Belief") -> "Belief":
        return Belief(np.c_[self.mean, other.mean], np.c_[self.deviation, other.deviation])


class Processes:
    """The posterior of each column of `y`, with room to `assume` more points."""

    def __init__(self, x: Floats, y: Floats, settings: Floats, room: int) -> None:
        count, features = x.shape
        self.floor = y.min(0) - np.exp(settings[:, _DEPTH]) * [_spread(column) for column in y.T]
        self.floor = np.minimum(self.floor, np.nextafter(y.min(0), -np.inf))
        z = np.log(y - self.floor)
        self._level = z.mean(0)
        self._count = count
        self._x = np.vstack([x - 0.5, np.zeros((room, features))])
        self._stiffness = np.exp(-2 * settings[:, :features])
        self._weights = np.exp(settings[:, _WEIGHTS])
        self._noise = np.exp(settings[:, _NOISE])
        self._whiten = np.zeros((len(settings), count + room, count + room))  # inverse factors
        self._alpha = np.zeros((len(settings), count + room))
        self._scale = np.empty(len(settings))
        polynomials = _polynomials(x - 0.5, x - 0.5)
        for k, values in enumerate((z - self._level).T):
            kernel = self._kernel(k, x - 0.5, polynomials)
            factor, self._noise[k] = _cholesky(kernel, self._noise[k])
            self._alpha[k, :count] = alpha = lapack.dpotrs(factor, values, lower=1)[0]
            self._whiten[k, :count, :count] = lapack.dtrtri(factor, lower=1)[0]
            self._scale[k] = np.sqrt(max(values @ alpha / count, 1e-24))

    def unwarped(self, z: Floats) -> Floats:
        return np.asarray(self.floor + np.exp(np.minimum(z, 500)))

    def predict(self, x: Floats) -> Belief:
        centred, n = x - 0.5, self._count
        polynomials = _polynomials(centred, self._x[:n])
        mean, variance = np.empty((len(x), len(self._scale))), self._prior(centred)
        for k in range(len(self._scale)):
            kernel = self._kernel(k, centred, polynomials)
            mean[:, k] = kernel @ self._alpha[k, :n]
            white = kernel @ self._whiten[k, :n, :n].T
            variance[:, k] -= np.einsum("ij,ij->i", white, white)
        return Belief(mean + self._level, self._scale * np.sqrt(np.maximum(variance, 1e-12)))

    def slopes(self, point: Floats) -> tuple[Belief, Belief]:
        """The belief at one point, and its gradient, with a row for each feature."""
        centred, n, size = point - 0.5, self._count, 4 / len(point)
        x, whiten, weights = self._x[:n], self._whiten[:, :n, :n], self._weights
        kernel, slope, linear = self._kernels_at(centred)
        white = whiten @ kernel[:, :, None]
        variance = self._prior(centred[None])[0] - (white * white).sum((1, 2))
        # Both gradients are that of the kernel, summed with some weight for each known point.
        mix = np.stack([self._alpha[:, :n], (white.transpose(0, 2, 1) @ whiten)[:, 0]])
        by_distance = mix * slope
        gradient = (by_distance @ x - by_distance.sum(2)[..., None] * centred) * self._stiffness
        gradient += size * (mix * (weights[:, :1] + 2 * weights[:, 2:] * linear)) @ x
        gradient += 8 * size * weights[:, 1:2] * (mix @ (x * x)) * centred
        own = weights[:, :1] + 2 * weights[:, 2:] * size * (centred @ centred)
        prior = size * (own * centred + 8 * weights[:, 1:2] * centred**3)
        root = np.sqrt(np.maximum(variance, 1e-12))
        mean = (kernel * self._alpha[:, :n]).sum(1) + self._level
        by_deviation = (self._scale / root * (variance > 1e-12))[:, None] * (prior - gradient[1])
        return Belief(mean[None], (self._scale * root)[None]), Belief(gradient[0].T, by_deviation.T)

    def assume(self, point: Floats) -> None:
        """Takes the point as evaluated, with the predicted result: only uncertainty changes."""
        centred, n = point - 0.5, self._count
        whiten = self._whiten[:, :n, :n]
        white = whiten @ self._kernels_at(centred)[0][:, :, None]
        left = self._prior(centred[None])[0] - (white * white).sum((1, 2))
        # A negative variance is rounding error, which dividing by next to nothing would compound
        # from point to point. The model is certain there already, so the point is left out.
        root = np.where(left > -self._noise, np.sqrt(np.maximum(left, 1e-9) + self._noise), np.inf)
        self._whiten[:, n, :n] = -(white.transpose(0, 2, 1) @ whiten)[:, 0] / root[:, None]
        self._whiten[:, n, n] = 1 / root
        self._x[n], self._count = centred, n + 1

    def _kernel(self, k: int, centred: Floats, polynomials: Floats) -> Floats:
        scale = np.sqrt(self._stiffness[k])
        kernel = _matern(squared_distances(centred * scale, self._x[: self._count] * scale))[0]
        return np.asarray(kernel + np.tensordot(self._weights[k], polynomials, 1) + _CONSTANT)

    def _kernels_at(self, centred: Floats) -> tuple[Floats, Floats, Floats]:
        x = self._x[: self._count]
        kernel, slope = _matern(self._stiffness @ ((x - centred) ** 2).T)
        polynomials = _polynomials(centred[None], x)[:, 0]
        return kernel + self._weights @ polynomials + _CONSTANT, slope, polynomials[0]

    def _prior(self, centred: Floats) -> Floats:
        squares, size = centred * centred, 4 / centred.shape[1]
        linear = size * squares.sum(1)
        own = np.array([linear, 4 * size * (squares * squares).sum(1), linear * linear])
        return np.asarray(1 + _CONSTANT + own.T @ self._weights.T)
