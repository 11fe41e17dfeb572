"""A study's results as models that answer for designs which were never simulated."""

from beeopt.analysis.emulator.emulator import Emulator, Estimate, warn
from beeopt.analysis.emulator.results import NoResultsError

__all__ = ["Emulator", "Estimate", "NoResultsError", "warn"]
