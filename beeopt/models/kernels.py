"""Covariances of points in a unit cube that is centred on 0, and their factors."""

import numpy as np
from scipy.linalg import lapack

from beeopt.arrays import Floats

CONSTANT = 10.0  # the variance of an unknown mean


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


def by_lengths(scaled: Floats, weighted_slope: Floats) -> Floats:
    """The derivative of a weighted sum of a Matern kernel by the log of each length scale."""
    return np.asarray(
        2 * (weighted_slope.sum(1) @ scaled**2 - (scaled * (weighted_slope @ scaled)).sum(0))
    )


def polynomials(a: Floats, b: Floats) -> Floats:
    """The linear, squared and full quadratic kernels, each of size about 1."""
    size = 4 / a.shape[1]
    linear = size * a @ b.T
    return np.stack([linear, 4 * size * (a * a) @ (b * b).T, linear * linear])


def cholesky(kernel: Floats, noise: float) -> tuple[Floats, float]:
    """The lower factor of the kernel plus noise, which is raised until there is one."""
    while True:
        factor, failed = lapack.dpotrf(kernel + noise * np.eye(len(kernel)), lower=1, overwrite_a=1)
        if not failed:
            return factor, noise
        noise *= 10


def inverse_of(factor: Floats) -> Floats:
    """The inverse of the matrix that has this lower factor."""
    lower = lapack.dpotri(factor, lower=1)[0]
    return np.asarray(lower + lower.T - np.diag(lower.diagonal()))
