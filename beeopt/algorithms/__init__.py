"""The optimizers, and the contract that they and outside ones stand on (docs/algorithms.md)."""

from beeopt.algorithms.contract import (
    NO_TOKEN,
    Algorithm,
    Options,
    Problem,
    Progress,
    Proposals,
    Solutions,
)
from beeopt.algorithms.parts.archive import crowding_archive
from beeopt.algorithms.parts.options import PopulationOptions
from beeopt.algorithms.parts.stepwise import Stepwise, StepwiseState

__all__ = [
    "NO_TOKEN",
    "Algorithm",
    "Options",
    "PopulationOptions",
    "Problem",
    "Progress",
    "Proposals",
    "Solutions",
    "Stepwise",
    "StepwiseState",
    "crowding_archive",
]
