"""Problems of 100 and 200 variables, each with 50 constraints."""

import numpy as np

from .problems import Box, Problem

LIMITS = 50


def cantilever(hollow):
    """Mass against tip deflection of a stepped steel beam, with the stress limited in each step.
    A step has a width and a height and, if it is hollow, two wall thicknesses. In N and mm."""
    step, load, modulus, allowed = 100.0, 50_000.0, 200_000.0, 140.0
    arms = step * np.arange(LIMITS, 0, -1)

    def evaluate(designs):
        width, height, *walls = np.split(designs, designs.shape[1] // LIMITS, axis=1)
        inner = (width - 2 * walls[0], height - 2 * walls[1]) if hollow else (0, 0)
        area = width * height - inner[0] * inner[1]
        inertia = (width * height**3 - inner[0] * inner[1] ** 3) / 12
        deflection = (load * (arms**3 - (arms - step) ** 3) / (3 * modulus * inertia)).sum(1)
        stress = load * arms * height / (2 * inertia)
        return np.c_[7.85e-6 * step * area.sum(1), deflection, stress / allowed - 1]

    ranges = [(60, 200), (300, 700), (3, 25), (3, 25)] if hollow else [(10, 60), (200, 700)]
    low, high = np.repeat(np.array(ranges, float), LIMITS, axis=0).T
    name = f"{'hollow' if hollow else 'solid'} cantilever d{len(low)}"
    return Problem(name, lambda: Box(low, high, 2, evaluate, LIMITS))


def fenced_spheres(size):
    """The distances to two points, behind wavy fences that each involve every variable."""
    rng = np.random.default_rng(size)
    centres, (slopes, waves) = rng.uniform(-0.4, 0.4, (2, size)), rng.normal(size=(2, size, LIMITS))

    def evaluate(designs):
        x = designs / np.sqrt(size)
        distances = ((designs[:, None] - centres) ** 2).mean(2)
        return np.c_[distances, x @ slopes + 0.1 * np.sin(6 * x @ waves) - 0.25]

    bound = np.full(size, 0.5)
    return Problem(f"fenced spheres d{size}", lambda: Box(-bound, bound, 2, evaluate, LIMITS))


PROBLEMS = (
    cantilever(hollow=False),
    fenced_spheres(100),
    cantilever(hollow=True),
    fenced_spheres(200),
)
