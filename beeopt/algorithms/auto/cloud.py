"""The normal distribution of CMA-ES, and how it learns from a ranked generation (Hansen, 2016,
"The CMA evolution strategy: a tutorial"; the default rates, with negative weights)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import solve_triangular

from beeopt.arrays import Floats

_TRIES = 4  # draws for each point that should be inside
_WIDEST = 0.25  # of the cube, as a root mean square: a wider cloud would lie mostly on its faces


@dataclass
class Cloud:
    mean: Floats
    sigma: float
    root: Floats  # the lower factor of the covariance
    sigma_path: Floats
    covariance_path: Floats

    @classmethod
    def start(cls, mean: Floats, sigma: float) -> Self:
        return cls(mean, sigma, np.eye(len(mean)), np.zeros(len(mean)), np.zeros(len(mean)))

    @property
    def generation(self) -> int:
        """Its usual size."""
        return 4 + int(3 * np.log(len(self.mean)))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        steps = rng.normal(size=(count, len(self.mean))) @ self.root.T
        return np.clip(self.mean + self.sigma * steps, 0, 1)

    def draw_inside(self, count: int, rng: np.random.Generator) -> Floats:
        """As far as may be, none on a face of the cube: learning from those flattens the cloud."""
        x = self.draw(_TRIES * count, rng)
        return np.asarray(x[np.argsort(((x == 0) | (x == 1)).sum(1), kind="stable")[:count]])

    def whitened(self, x: Floats) -> Floats:
        steps = (x - self.mean).T / self.sigma
        return np.asarray(solve_triangular(self.root, steps, lower=True, check_finite=False).T)

    def learn(self, ranked: Floats) -> None:
        """From a generation, best first."""
        n, white = len(self.mean), self.whitened(ranked)
        # A point that was clipped, or drawn before the last update, may lie implausibly far out.
        lengths = np.linalg.norm(white, axis=1) + 1e-150
        white *= np.minimum(1, (np.sqrt(n) + 2) / lengths)[:, None]
        steps, half = white @ self.root.T, len(ranked) // 2
        preference = np.log((len(ranked) + 1) / 2 / np.arange(1, len(ranked) + 1))
        weights = preference[:half] / preference[:half].sum()
        mu = 1 / float(weights @ weights)
        c_sigma, c_c = (mu + 2) / (n + mu + 5), (4 + mu / n) / (n + 4 + 2 * mu / n)
        c_1 = 2 / ((n + 1.3) ** 2 + mu)
        c_mu = min(0.9 - c_1, 2 * (mu - 1.75 + 1 / mu) / ((n + 2) ** 2 + mu))
        damping = 1 + c_sigma + 2 * max(0, ((mu - 1) / (n + 1)) ** 0.5 - 1)
        shunning = min(1 + c_1 / c_mu, 0.9 * (1 - c_1 - c_mu) / (n * c_mu))  # (50) and (52)
        against = shunning * preference[half:] / -preference[half:].sum()

        step = weights @ steps[:half]
        self.mean = self.mean + self.sigma * step
        pull = np.sqrt(c_sigma * (2 - c_sigma) * mu) * weights @ white[:half]
        self.sigma_path += pull - c_sigma * self.sigma_path
        self.covariance_path += np.sqrt(c_c * (2 - c_c) * mu) * step - c_c * self.covariance_path
        shares = np.r_[weights, against * n / ((white[half:] ** 2).sum(1) + 1e-9)]  # (46)
        covariance = (1 - c_1 - c_mu * (1 - shunning)) * self.root @ self.root.T
        covariance += c_mu * (steps.T * shares) @ steps
        covariance += c_1 * np.outer(self.covariance_path, self.covariance_path)
        self.root = np.linalg.cholesky(covariance + 1e-13 * covariance.trace() * np.eye(n))
        usual = np.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        change = c_sigma / damping * (np.linalg.norm(self.sigma_path) / usual - 1)
        widest = _WIDEST / np.sqrt((self.root**2).sum() / n)
        self.sigma = float(min(self.sigma * np.exp(min(change, 1)), widest))
