"""From text to a tree, by recursive descent. The precedence is Python's, with `^` for `**`:

conditional = either ["if" either "else" conditional]
either      = both {"or" both}
both        = negation {"and" negation}
negation    = "not" negation | comparison
comparison  = sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
sum         = product {("+" | "-") product}
product     = signed {("*" | "/") signed}
signed      = ("+" | "-") signed | atom [("^" | "**") signed]
atom        = constant | name | name "(" conditional {"," conditional} ")" | "(" conditional ")"
"""

import dataclasses
import math
from collections.abc import Callable, Container, Mapping

from beeopt import limits
from beeopt.errors import InvalidInputError, shown, suggest
from beeopt.language import tree
from beeopt.language.evaluation import COMPARISONS, evaluate
from beeopt.language.faults import fault
from beeopt.language.functions import FOLDED, FUNCTIONS
from beeopt.language.tokens import Token, tokens
from beeopt.language.tree import Node, Span

_CONSTANTS = {"pi": math.pi, "true": True, "True": True, "false": False, "False": False}
_OTHER_FUNCTIONS = {
    "ln": "write log, which is the natural logarithm",
    "sum": "write a + b + c",
    "mean": "write (a + b) / 2",
    "average": "write (a + b) / 2",
    "if": "write: A if TEST else B",
    "not": "write 'not'",
    "where": "write: A if TEST else B",
}
_OTHER_OPERATORS = {
    "in": "write x == 'a' or x == 'b'",
    "is": "write == or !=",
    "then": "write: A if TEST else B",
    "mod": "write mod(a, b)",
} | {word: f"write {word!r}" for word in ("and", "or", "if", "else")}


@dataclasses.dataclass(frozen=True)
class Expression:
    text: str
    tree: Node
    places: Mapping[str, Span] = dataclasses.field(compare=False)  # where each name first is

    @property
    def names(self) -> tuple[str, ...]:
        """Each once, in order of appearance."""
        return tuple(self.places)


def parse(text: str) -> Expression:
    """Raises InvalidInputError, which points at the place. Types are for `kinds` to check."""
    if len(text) > limits.EXPRESSION:
        raise InvalidInputError(
            f"an expression has at most {limits.EXPRESSION:,} characters, not {len(text):,}; "
            "name parts of it in [formulas]"
        )
    if not text.strip():
        raise InvalidInputError("the expression is empty")
    return _Parser(text).expression()


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = tokens(text)
        self._last = self._next = next(self._tokens)
        self._depth = 0
        self._places: dict[str, Span] = {}
        self._latest_name = -1  # where it starts: a part that starts after it is a constant

    def expression(self) -> Expression:
        root = self._conditional()
        if self._next.kind != "end":
            raise self._no_operator()
        return Expression(self._text, root, self._places)

    def _conditional(self) -> Node:
        then = self._either()
        if not (word := self._take("if")):
            return then
        test = self._either()
        if self._next.kind == "end" or self._is_next((")", ",")):
            raise self._fault("this 'if' has no 'else'; write: A if TEST else B", word.span)
        if not self._take("else"):
            raise self._no_operator()
        otherwise = self._nested(self._conditional)
        return tree.Conditional(then, test, otherwise, span=self._since(then))

    def _either(self) -> Node:
        signs, parts = self._run(("or",), self._both)
        return tree.Or(parts, span=self._since(parts[0])) if signs else parts[0]

    def _both(self) -> Node:
        signs, parts = self._run(("and",), self._negation)
        return tree.And(parts, span=self._since(parts[0])) if signs else parts[0]

    def _negation(self) -> Node:
        if word := self._take("not"):
            return tree.Not(self._nested(self._negation), span=self._since(word))
        signs, parts = self._run(COMPARISONS, self._sum)
        return tree.Comparison(signs, parts, span=self._since(parts[0])) if signs else parts[0]

    def _sum(self) -> Node:
        signs, (first, *others) = self._run(("+", "-"), self._product)
        if not signs:
            return first
        terms = [
            term if sign == "+" else tree.Negative(term, span=term.span)
            for sign, term in zip(signs, others, strict=True)
        ]
        return self._finite(tree.Sum((first, *terms), span=self._since(first)))

    def _product(self) -> Node:
        signs, parts = self._run(("*", "/"), self._signed)
        if not signs:
            return parts[0]
        for sign, factor in zip(signs, parts[1:], strict=True):
            if sign == "/" and factor == tree.Constant(0.0):
                raise self._fault("this divides by zero", factor.span)
        return self._finite(tree.Product(signs, parts, span=self._since(parts[0])))

    def _signed(self) -> Node:
        if sign := self._take("+", "-"):
            operand = self._nested(self._signed)
            return operand if sign.text == "+" else tree.Negative(operand, span=self._since(sign))
        base = self._atom()
        if not self._take("^", "**"):
            return base
        return self._finite(tree.Power(base, self._nested(self._signed), span=self._since(base)))

    def _atom(self) -> Node:
        if bracket := self._take("("):
            inner = self._nested(self._conditional)
            self._close(bracket)
            return dataclasses.replace(inner, span=self._since(bracket))
        if word := self._take(*_CONSTANTS):
            return tree.Constant(_CONSTANTS[word.text], span=word.span)
        if self._next.kind in ("sign", "end"):
            raise self._no_value()
        token = self._advance()
        if token.kind == "number":
            return self._finite(tree.Constant(float(token.text), span=token.span))
        if token.kind == "choice":
            return tree.Constant(token.text, span=token.span)
        if bracket := self._take("("):
            return self._call(token, bracket)
        self._places.setdefault(token.text, token.span)
        self._latest_name = token.span[0]
        return tree.Name(token.text, span=token.span)

    def _call(self, name: Token, bracket: Token) -> Node:
        function = name.text
        if function not in FUNCTIONS:
            hint = _OTHER_FUNCTIONS.get(function.lower()) or suggest(function, FUNCTIONS)
            if hint.startswith("expected"):
                hint = f"write * to multiply, or call one of: {', '.join(FUNCTIONS)}"
            raise self._fault(f"unknown function {shown(function)}; {hint}", name.span)
        arguments: tuple[Node, ...] = ()
        if not self._is_next((")",)):
            _, arguments = self._run((",",), lambda: self._nested(self._conditional))
        self._close(bracket)
        wanted, folded = FUNCTIONS[function].nin, function in FOLDED
        if len(arguments) < wanted or (len(arguments) > wanted and not folded):
            count = "1 argument" if wanted == 1 else f"{wanted} arguments{' or more' * folded}"
            raise self._fault(f"{function} takes {count}, not {len(arguments)}", self._since(name))
        return self._finite(tree.Call(function, arguments, span=self._since(name)))

    def _run(
        self, signs: Container[str], part: Callable[[], Node]
    ) -> tuple[tuple[str, ...], tuple[Node, ...]]:
        """One part or more, and the signs between them."""
        between, parts = [], [part()]
        while self._is_next(signs):
            between.append(self._advance().text)
            parts.append(part())
        return tuple(between), tuple(parts)

    def _nested(self, part: Callable[[], Node]) -> Node:
        if self._depth == limits.EXPRESSION_DEPTH:
            raise self._fault(
                f"nested more than {limits.EXPRESSION_DEPTH} deep; name parts of it in [formulas]",
                self._last.span,
            )
        self._depth += 1
        node = part()
        self._depth -= 1
        return node

    def _finite(self, node: Node) -> Node:
        """Refuses a constant part, such as 9^9^9, that would spoil every trial."""
        if node.span[0] <= self._latest_name:
            return node
        try:
            value = node.value if isinstance(node, tree.Constant) else evaluate(node, {})
            number = float(value)
        except (TypeError, ValueError):  # arithmetic on a choice, which `kinds` explains
            return node
        if math.isnan(number):
            raise self._fault("this has no value among the real numbers", node.span)
        if math.isinf(number):
            raise self._fault("this is infinite, or too large: numbers end at 1.8e308", node.span)
        return node

    def _close(self, bracket: Token) -> None:
        if self._next.kind == "end":
            raise self._fault("this '(' is never closed", bracket.span)
        if not self._take(")"):
            raise self._no_operator()

    def _is_next(self, signs: Container[str]) -> bool:
        return self._next.kind == "sign" and self._next.text in signs

    def _take(self, *signs: str) -> Token | None:
        return self._advance() if self._is_next(signs) else None

    def _advance(self) -> Token:
        self._last, self._next = self._next, next(self._tokens)
        return self._last

    def _since(self, first: Node | Token) -> Span:
        return first.span[0], self._last.span[1]

    def _no_value(self) -> InvalidInputError:
        found = self._next
        if found.kind == "end":
            return self._fault(f"a value is missing after {self._last.text!r}", found.span)
        hint = {"if": "; write: A if TEST else B", "not": "; put the test in ( )"}.get(found.text)
        return self._fault(f"a value is missing before {found.text!r}{hint or ''}", found.span)

    def _no_operator(self) -> InvalidInputError:
        last, found = self._last, self._next
        if self._is_next((")",)):
            message = "this ')' closes nothing"
        elif self._is_next((",",)):
            message = "unexpected ','; write decimals with a point, and join tests with 'and'"
        elif self._is_next(("if", "else", "not")):
            message = f"unexpected {found.text!r}"
        elif found.kind == "name" and (remedy := _OTHER_OPERATORS.get(found.text.lower())):
            message = f"unexpected {found.text!r}; {remedy}"
        elif last.kind == "name" and last.text.lower() == "not":
            return self._fault(f"unexpected {last.text!r}; write 'not'", last.span)
        else:
            message = f"an operator is missing before {shown(found.text)}"
            if last.kind == found.kind == "name":
                message += "; a name with spaces goes in backticks"
            elif found.kind != "number":
                message += "; write * to multiply, and leave units out"
        return self._fault(message, found.span)

    def _fault(self, message: str, span: Span) -> InvalidInputError:
        return fault(message, self._text, span)
