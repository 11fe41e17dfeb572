"""Values, against Python's own parser and `math`, which share no code with ours."""

import ast
import math
import random
from collections import Counter

import numpy as np
import pytest

from beeopt import InvalidInputError
from beeopt.language import evaluate, parse
from beeopt.language.functions import FOLDED, FUNCTIONS
from beeopt.language.kinds import Kinds

KINDS = {"alloy": ("steel", "Ti"), "coated": "test"}
COLUMNS = {
    "x": np.array([0.37, -1.9, 2.5, 0.0, 1.0, 3.0]),
    "y": np.array([1.21, 0.6, -0.5, 2.0, 1.0, -2.0]),
    "alloy": np.array(["steel", "Ti", "Ti", "steel", "Ti", "steel"]),
    "coated": np.array([True, False, True, False, False, True]),
}
ROWS = [{name: column[i].item() for name, column in COLUMNS.items()} for i in range(6)]
PYTHON = vars(math) | {
    "abs": abs,
    "min": min,
    "max": max,
    "round": round,
    "sign": lambda x: (x > 0) - (x < 0),
    "mod": lambda a, b: a % b,
    "true": True,
    "false": False,
}


class RealPowers(ast.NodeTransformer):
    """`**` would go on into the complex numbers, where `math.pow` raises."""

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if not isinstance(node.op, ast.Pow):
            return node
        return ast.Call(ast.Name("pow", ast.Load()), [node.left, node.right], [])


def by_python(text):
    """A value for each row; None where Python raises."""
    tree = RealPowers().visit(ast.parse(text.replace("^", "**"), mode="eval"))
    code = compile(ast.fix_missing_locations(tree), "", "eval")
    for row in ROWS:
        try:
            yield float(eval(code, PYTHON | row))
        except (ArithmeticError, ValueError):
            yield None


def number(rng, depth):
    """Brackets are left to chance, so that precedence decides what the text means."""
    if depth == 0:
        return rng.choice(["x", "y", "x", "y", "2", "0.5", "3.", ".25", "1e-1", "pi", "coated"])
    a, b = number(rng, depth - 1), number(rng, rng.randrange(depth))
    function = rng.choice(list(FUNCTIONS))
    count = rng.choice([2, 3]) if function in FOLDED else FUNCTIONS[function].nin
    text = rng.choice(
        [f"{a} {sign} {b}" for sign in ["+", "-", "*", "/", "^", "**"]]
        + [f"-{a}", f"+{a}", f"{a} if {truth(rng, depth - 1)} else {b}"]
        + [f"{function}({', '.join([a, b, 'y'][:count])})"] * 4
    )
    return f"({text})" if rng.random() < 0.3 else text


def truth(rng, depth):
    if depth == 0:
        return rng.choice(["coated", "alloy == 'Ti'", '"steel" != alloy', "x < y", "true"])
    signs = rng.choices(["<", "<=", ">", ">=", "==", "!="], k=2)
    compared = f"{number(rng, depth - 1)} {signs[0]} {number(rng, 0)}"
    a, b = truth(rng, depth - 1), truth(rng, 0)
    text = rng.choice(
        [compared, f"{compared} {signs[1]} y", f"not {a}", f"{a} and {b}", f"{b} or {a}"]
    )
    return f"({text})" if rng.random() < 0.3 else text


def test_random_expressions_have_the_values_that_python_gives():
    rng = random.Random(1)
    compared = Counter()
    for _ in range(1000):
        text = rng.choice([number, number, truth])(rng, rng.randint(1, 3))
        try:
            expression = parse(text)
            Kinds(expression, KINDS).number(expression.tree)
        except InvalidInputError:  # a constant part such as log(-2), or two `if`s in a row
            continue
        ours = np.broadcast_to(evaluate(expression.tree, COLUMNS), len(ROWS))
        for value, expected in zip(ours.tolist(), by_python(text), strict=True):
            if expected is not None:
                assert math.isclose(value, expected, rel_tol=1e-9, abs_tol=1e-12), text
                compared.update(["all", *(name for name in FUNCTIONS if f"{name}(" in text)])
    assert compared["all"] > 4500
    assert min(compared[name] for name in FUNCTIONS) >= 10


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("8 / 4 / 2", 1),
        ("8 - 4 - 2", 2),
        ("1 < 3 < 2", False),
        ("not 1 < 2 or true", True),
        ("true + True", 2),
        ("1_000 + 010", 1010),
        ("1 +\r\n\t2\N{NO-BREAK SPACE}* 3", 7),
    ],
)
def test_it_reads_as_mathematics_does(text, value):
    assert evaluate(parse(text).tree, {}) == value


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 / (x + 1)", math.inf),
        ("sqrt(x)", math.nan),
        ("x^0.5", math.nan),
        ("max(sqrt(x), 1)", math.nan),
        ("exp(-1000 * x)", math.inf),
        ("sqrt(x) if x > 0 else 7", 7),
        ("sqrt(x) < 1", False),
    ],
)
def test_bad_arithmetic_is_silent(text, value):
    np.testing.assert_equal(evaluate(parse(text).tree, {"x": np.array([-1.0])}), [value])


def test_columns_broadcast_and_integers_neither_wrap_nor_refuse_negative_powers():
    columns = {"n": np.array([[2], [10**10]]), "k": np.array([-1, 2])}
    assert evaluate(parse("n^k").tree, columns).tolist() == [[0.5, 4], [1e-10, 1e20]]


def test_nested_chains_evaluate_their_middles_once():
    class Counting(dict):
        reads = 0

        def __getitem__(self, name):
            self.reads += 1
            return np.array([1.0])

    columns = Counting()
    assert evaluate(parse("0 < (" * 10 + "x" + ") < 2" * 10).tree, columns).all()
    assert columns.reads == 1
