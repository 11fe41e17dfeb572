"""Gaussian processes for several outputs over one set of points.

The kernel is a Matern 5/2 with a length scale for each feature, plus linear, squared and full
quadratic terms, since engineering responses are often close to a polynomial. Each output is seen
through log(y - floor), which is all but linear when the floor is far below the data. Length scales,
weights, noise and floor are fitted together, by the marginal likelihood of the unwarped values.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from beeopt.arrays import Floats
from beeopt.models import kernels
from beeopt.models.belief import Belief
from beeopt.models.fitting import Settings, spread


class Processes:
    """The posterior of each column of `y`, with room to `assume` more points."""

    def __init__(self, x: Floats, y: Floats, settings: Sequence[Settings], room: int) -> None:
        count, features = x.shape
        self.floor = y.min(0) - np.exp([s.depth for s in settings]) * [spread(c) for c in y.T]
        self.floor = np.minimum(self.floor, np.nextafter(y.min(0), -np.inf))
        z = np.log(y - self.floor)
        self._level = z.mean(0)
        self._count = count
        self._x = np.vstack([x - 0.5, np.zeros((room, features))])
        self._stiffness = np.exp(-2 * np.array([s.lengths for s in settings]))
        self._weights = np.exp([s.weights for s in settings])
        self._noise = np.exp([s.noise for s in settings])
        self._whiten = np.zeros((len(settings), count + room, count + room))  # inverse factors
        self._alpha = np.zeros((len(settings), count + room))
        self._scale = np.empty(len(settings))
        polynomials = kernels.polynomials(x - 0.5, x - 0.5)
        for k, values in enumerate((z - self._level).T):
            kernel = self._kernel(k, x - 0.5, polynomials)
            factor, self._noise[k] = kernels.cholesky(kernel, self._noise[k])
            self._alpha[k, :count] = alpha = lapack.dpotrs(factor, values, lower=1)[0]
            self._whiten[k, :count, :count] = lapack.dtrtri(factor, lower=1)[0]
            self._scale[k] = np.sqrt(max(values @ alpha / count, 1e-24))

    def unwarped(self, z: Floats) -> Floats:
        return np.asarray(self.floor + np.exp(np.minimum(z, 500)))

    def predict(self, x: Floats) -> Belief:
        centred, n = x - 0.5, self._count
        polynomials = kernels.polynomials(centred, self._x[:n])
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
        known = self._x[: self._count] * scale
        kernel = kernels.matern(kernels.squared_distances(centred * scale, known))[0]
        return np.asarray(
            kernel + np.tensordot(self._weights[k], polynomials, 1) + kernels.CONSTANT
        )

    def _kernels_at(self, centred: Floats) -> tuple[Floats, Floats, Floats]:
        x = self._x[: self._count]
        kernel, slope = kernels.matern(self._stiffness @ ((x - centred) ** 2).T)
        polynomials = kernels.polynomials(centred[None], x)[:, 0]
        return kernel + self._weights @ polynomials + kernels.CONSTANT, slope, polynomials[0]

    def _prior(self, centred: Floats) -> Floats:
        squares, size = centred * centred, 4 / centred.shape[1]
        linear = size * squares.sum(1)
        own = np.array([linear, 4 * size * (squares * squares).sum(1), linear * linear])
        return np.asarray(1 + kernels.CONSTANT + own.T @ self._weights.T)
