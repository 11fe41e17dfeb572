import random

import numpy as np
import pytest

from beeopt import InvalidInputError, limits
from beeopt.language import evaluate, parse
from beeopt.language.kinds import Kinds
from beeopt.language.tokens import spelled

KINDS = {"alloy": ("steel", "6061"), "coated": "test"}


def checked(text):
    expression = parse(text)
    Kinds(expression, KINDS).number(expression.tree)
    return expression


def refusal(text):
    """The message, and the part of the text that it marks."""
    with pytest.raises(InvalidInputError) as error:
        checked(text)
    message, line, marks = str(error.value).split("\n")
    return message, line[marks.index("^") : len(marks)]


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("x = 3", "=", "write =="),
        ("=x + 1", "=", "leave it out"),
        ("x =< 3", "=<", "write <="),
        ("x <> 3", "<>", "write !="),
        ("x > 1 && y > 1", "&&", "write 'and'"),
        ("x > 1 || y > 1", "||", "write 'or'"),
        ("x > 1 AND y > 1", "AND", "write 'and'"),
        ("!coated", "!", "write 'not'"),
        ("NOT coated", "NOT", "write 'not'"),
        ("x \u2212 1", "\u2212", "(minus sign); write a plain -"),
        ("x\xb7y", "\xb7", "write *"),
        ("x \u2264 1", "\u2264", "write <="),
        ("x\xb2", "\xb2", "write a power with ^"),
        ("2 * \u03c0", "\u03c0", "write pi"),
        ("x +\u200b1", " ", "zero width space"),
        ("alloy == \u201csteel\u201d", "\u201c", "straight quote"),
        ("alloy == 'steel", "'", "never closed"),
        ("alloy in ['steel']", "in", "x == 'a' or"),
        ("x % 2", "%", "mod(a, b)"),
        ("x > 0 ? 1 : 2", "?", "A if TEST else B"),
        ("1 if x > 0", "if", "no 'else'"),
        ("2x", "x", "write * to multiply"),
        ("3 mm", "mm", "leave units out"),
        ("2,5 * x", ",", "decimals with a point"),
        ("rib height", "height", "backticks"),
        ("2 * (x + 1", "(", "never closed"),
        ("x + 1)", ")", "closes nothing"),
        ("x +", "", "missing after '+'"),
        ("x + * 2", "*", "missing before '*'"),
        ("sqr(x)", "sqr", "did you mean 'sqrt'?"),
        ("ln(x)", "ln", "write log"),
        ("1 + sqrt(x, 2)", "sqrt(x, 2)", "takes 1 argument, not 2"),
        ("max()", "max()", "takes 2 arguments or more, not 0"),
        ("np.sqrt(x)", ".", "bare name"),
        ("__import__('os')", "__import__", "unknown function"),
        ("x + 9^9^9^9", "9^9^9", "too large"),
        ("x * 1e999", "1e999", "too large"),
        ("x + sqrt(1 - 2)", "sqrt(1 - 2)", "no value"),
        ("x / 0", "0", "divides by zero"),
        ("alloy == 'stel'", "'stel'", "alloy is never 'stel'; did you mean 'steel'?"),
        ("'wood' != alloy", "'wood'", "expected one of: steel, 6061"),
        ("alloy == steel", "steel", "in quotes: 'steel'"),
        ("alloy == 6061", "6061", "in quotes: '6061'"),
        ("alloy < 'steel'", "alloy", "no order"),
        ("x == '2'", "'2'", "leave the quotes out"),
        ("2 * alloy", "alloy", "text, where a number is needed"),
        ("2 * 'x'", "'x'", "without quotes"),
        ("1 if (x + 1) else 2", "(x + 1)", "a number, where a test is needed"),
        ("coated and x", "x", "as in: x > 0"),
        ("1 if coated else 'steel'", "1 if coated else 'steel'", "one branch is text"),
        ("x + " * 50 + "\n$" + " + x" * 50, "$", "unexpected '$'"),
    ],
)
def test_a_fault_is_marked_with_its_remedy(text, place, words):
    message, marked = refusal(text)
    assert marked == place
    assert words in message


def test_the_mark_allows_for_wide_characters():
    with pytest.raises(InvalidInputError) as error:
        parse("質量 = 1")
    assert str(error.value).endswith("\n    質量 = 1\n         ^")


def test_names_come_once_each_in_order():
    assert parse("b * max(`a (mm)`, b, max) + pi * `pi`").names == ("b", "a (mm)", "max", "pi")


@pytest.mark.parametrize(
    "name", ["x1", "Δp", "e\u0301", "if", "a-b", "2nd", "r\xb2", "\u03c0", "'"]
)
def test_any_name_can_be_spelled(name):
    assert parse(spelled(name)).names == (name,)


@pytest.mark.parametrize(
    ("before", "after"),
    [("(", ")"), ("abs(", ")"), ("-", ""), ("not ", ""), ("1^", ""), ("1 if coated else ", "")],
)
def test_nesting_is_bounded(before, after):
    def nested(depth):
        return before * depth + "coated" + after * depth

    deepest = checked(nested(limits.EXPRESSION_DEPTH))
    assert evaluate(deepest.tree, {"coated": np.array(True)}) == 1
    assert "nested more than 32 deep" in refusal(nested(limits.EXPRESSION_DEPTH + 1))[0]


def test_length_is_bounded_and_a_long_run_is_not_deep():
    longest = "x+" * 4999 + "10"
    assert evaluate(checked(longest).tree, {"x": np.array(2.0)}) == 2 * 4999 + 10
    with pytest.raises(InvalidInputError, match="at most 10,000 characters, not 10,001"):
        parse(longest + "0")


@pytest.mark.filterwarnings("error")
def test_mangled_text_is_refused_with_a_place_or_else_evaluates():
    sound = [
        "max ( x , 2 ) ^ - 1 / ( 3 - x )",
        "1 if alloy == 'steel' and not coated else sqrt ( `x` * pi )",
        "0 <= x < 1e3 or ( 'steel' if coated else '6061' ) != alloy",
    ]
    pieces = [*" ".join(sound).split(), *"'\"`.=!\\\0\n\ud800\u0663\xb2_e", "9^9", "1e308", "''"]
    columns = {"alloy": np.array(["steel", "6061"]), "coated": np.array([True, False])}
    rng = random.Random(2)
    accepted, refusals = 0, []
    for _ in range(4000):
        words = rng.choice(sound).split()
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(words))
            words[at : at + rng.randint(0, 2)] = rng.choices(pieces, k=rng.randint(0, 2))
        try:
            expression = checked(rng.choice([" ", " ", ""]).join(words))
        except InvalidInputError as error:
            refusals.append(str(error))
        else:
            numbers = dict.fromkeys(expression.names, np.array([0.0, -2.0]))
            assert evaluate(expression.tree, numbers | columns).dtype in (float, bool)
            accepted += 1
    assert min(accepted, len(refusals)) > 200
    assert [text for text in refusals if not text.endswith("^") or text.count("\n") != 2] == []
    assert all(line.isprintable() for text in refusals for line in text.split("\n"))
