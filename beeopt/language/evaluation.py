"""The value of a tree, over arrays."""

import functools
import operator
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from beeopt.arrays import Bools, Floats
from beeopt.language import tree
from beeopt.language.functions import FOLDED, FUNCTIONS

Columns: TypeAlias = Mapping[str, NDArray[Any]]

COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


def evaluate(node: tree.Node, columns: Columns) -> NDArray[Any]:
    """Floats, or booleans for a test, in the shape that the columns it names broadcast to.

    Bad arithmetic gives NaN or infinity, in silence. A test counts as 0 or 1 in arithmetic.
    """
    with np.errstate(all="ignore"):
        return np.asarray(_value(node, columns))


def _value(node: tree.Node, columns: Columns) -> Any:
    match node:
        case tree.Name(name):
            return columns[name]
        case tree.Constant(value):
            return np.asarray(value)
        case tree.Negative(operand):
            return -_number(operand, columns)
        case tree.Sum(terms):
            return functools.reduce(np.add, (_number(term, columns) for term in terms))
        case tree.Product(operators, factors):
            product = _number(factors[0], columns)
            for sign, factor in zip(operators, factors[1:], strict=True):
                number = _number(factor, columns)
                product = product * number if sign == "*" else product / number
            return product
        case tree.Power(base, exponent):
            return np.power(_number(base, columns), _number(exponent, columns))
        case tree.Call(function, arguments):
            numbers = (_number(argument, columns) for argument in arguments)
            if function in FOLDED:
                return functools.reduce(FUNCTIONS[function], numbers)
            return FUNCTIONS[function](*numbers)
        case tree.Comparison(operators, operands):
            values = [_value(operand, columns) for operand in operands]
            links = (COMPARISONS[sign](*values[i : i + 2]) for i, sign in enumerate(operators))
            return functools.reduce(np.logical_and, links)
        case tree.Not(operand):
            return ~_truth(operand, columns)
        case tree.And(operands):
            return functools.reduce(np.logical_and, (_truth(o, columns) for o in operands))
        case tree.Or(operands):
            return functools.reduce(np.logical_or, (_truth(o, columns) for o in operands))
        case tree.Conditional(then, test, otherwise):
            branches = _value(then, columns), _value(otherwise, columns)
            return np.where(_truth(test, columns), *branches)
    raise TypeError(node)


def _number(node: tree.Node, columns: Columns) -> Floats:
    return np.asarray(_value(node, columns), float)


def _truth(node: tree.Node, columns: Columns) -> Bools:
    return np.asarray(_value(node, columns), bool)
