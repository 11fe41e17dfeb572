"""The covariance of points in a unit cube that is centred on 0.

It is a Matern 5/2 with a length scale for each feature, plus polynomial terms, since engineering
responses are often close to a quadratic: linear ones, squares, all products, and the squared
distance from the centre, which makes an island. A feature whose length scale is far longer than the
others' drops out of these too.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.linalg import lapack

from beeopt.arrays import Floats

CONSTANT = 10.0  # the variance of an unknown mean
TERMS = 4  # polynomial ones
_DEGREES = np.array([2, 4, 4, 4])  # of each, in both points together
UNUSED = -30.0  # the weight of a term that is left out


@dataclass
class Kernel:
    """Its settings, as logarithms."""

    lengths: Floats  # by feature
    weights: Floats  # of the polynomial terms, where the Matern term has 1

    @classmethod
    def typical(cls, features: int, weights: Iterable[float] = (-2, -2, -3, UNUSED)) -> Self:
        return cls(np.full(features, typical_length(features)), np.fromiter(weights, float))

    def bounds(self) -> tuple["Kernel", "Kernel"]:
        """Within which it may be fitted. A term that is left out stays so."""
        features, used = len(self.lengths), self.weights > UNUSED
        shortest, longest = np.full(features, -4.0), np.full(features, typical_length(features) + 5)
        return (
            Kernel(shortest, np.where(used, -8.0, UNUSED)),
            Kernel(longest, np.where(used, 8.0, UNUSED)),
        )

    @classmethod
    def unpacked(cls, packed: Floats) -> Self:
        return cls(packed[:-TERMS].copy(), packed[-TERMS:].copy())

    def packed(self) -> Floats:
        return np.concatenate([self.lengths, self.weights])

    def plain(self) -> dict[str, Any]:
        """The numbers in its formula, as JSON."""
        return {
            "stiffness": np.exp(-2 * self.lengths).tolist(),
            "relevance": self.relevance.tolist(),
            "weights": np.exp(self.weights).tolist(),
            "constant": CONSTANT,
        }

    @property
    def relevance(self) -> Floats:
        """What the product of two values of a feature counts for in the polynomial terms."""
        activity = self._activity()
        return np.asarray(4 * activity / activity.sum())

    def _activity(self) -> Floats:
        """From 1 for a short length scale to 0 for a long one."""
        return np.asarray(1 / (1 + np.exp(2 * (self.lengths - typical_length(len(self.lengths))))))

    def among(self, centred: Floats) -> tuple[Floats, Callable[[Floats], "Kernel"]]:
        """The covariances, and a function that gives the gradient of a weighted sum of them."""
        scaled, weights = centred * np.exp(-self.lengths), np.exp(self.weights)
        matrix, slope = matern(squared_distances(scaled, scaled))
        terms = centred * np.sqrt(self.relevance)
        squares = terms * terms
        radii, linear, features = squares.sum(1), terms @ terms.T, centred.shape[1]
        matrix += linear * (weights[0] + weights[2] * linear)
        matrix += (features * weights[1] * squares + weights[3] * radii[:, None]) @ squares.T
        matrix += CONSTANT

        def gradient(by_matrix: Floats) -> Kernel:
            by_distance = slope * by_matrix
            by_lengths = 2 * (
                by_distance.sum(1) @ scaled**2 - (scaled * (by_distance @ scaled)).sum(0)
            )
            # Each term's share of the sum, by feature.
            shares = weights[:, None] * [
                (terms * (by_matrix @ terms)).sum(0),
                features * (squares * (by_matrix @ squares)).sum(0),
                (terms * ((by_matrix * linear) @ terms)).sum(0),
                radii @ by_matrix @ squares,
            ]
            by_relevance, activity = _DEGREES @ shares, self._activity()
            by_activity = by_relevance - activity / activity.sum() * by_relevance.sum()
            return Kernel(by_lengths - (1 - activity) * by_activity, shares.sum(1))

        return matrix, gradient


def typical_length(features: int) -> float:
    """As a logarithm. Distances grow with the root of the dimension (Hvarfner et al., 2024)."""
    return float(np.log(0.5 * np.sqrt(features)))


def squared_distances(a: Floats, b: Floats) -> Floats:
    return np.asarray((a * a).sum(1)[:, None] + (b * b).sum(1) - 2 * a @ b.T)


def matern(squared_distance: Floats) -> tuple[Floats, Floats]:
    """The Matern 5/2 kernel (4.17), and -2 times its derivative by the squared distance."""
    r = np.sqrt(5 * np.maximum(squared_distance, 0))
    decay = np.exp(-r)
    slope = (1 + r) * decay
    return slope + r * r * decay / 3, 5 / 3 * slope


def cholesky(matrix: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The lower factor of the matrix plus noise on its diagonal, raised until there is one."""
    while True:
        noisy = matrix.copy()
        noisy.flat[:: len(matrix) + 1] += noise
        factor, failed = lapack.dpotrf(noisy.T, lower=1, overwrite_a=1)
        if not failed:
            return factor, noise
        noise = noise + 9 * noise.min()


def inverse_of(factor: Floats) -> Floats:
    """The inverse of the matrix that has this lower factor."""
    lower = lapack.dpotri(factor, lower=1)[0]
    inverse = lower + lower.T
    inverse.flat[:: len(inverse) + 1] /= 2
    return np.asarray(inverse)
