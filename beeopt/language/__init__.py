"""The small language of formulas, rules and conditions. It is parsed, and never run as code."""

from beeopt.language.evaluation import Columns, evaluate
from beeopt.language.parser import Expression, parse

__all__ = ["Columns", "Expression", "evaluate", "parse"]
