"""Whether an expression gives a number, a test or a choice, and whether its parts fit."""

from collections.abc import Mapping
from typing import Literal, TypeAlias

from beeopt.errors import InvalidInputError, shown, suggest
from beeopt.language import tree
from beeopt.language.faults import fault
from beeopt.language.parser import Expression
from beeopt.language.tree import Node

Kind: TypeAlias = Literal["number", "test"] | tuple[str, ...]  # or the choices that it may be


class Kinds:
    """Checks an expression, given what its names are. Any other name is a number.

    A test may stand for a number, 0 or 1. A number never stands for a test.
    """

    def __init__(self, expression: Expression, names: Mapping[str, Kind]) -> None:
        self._text = expression.text
        self._names = names

    def number(self, node: Node) -> Kind:
        if isinstance(kind := self._of(node), tuple):
            if isinstance(node, tree.Constant):
                remedy = "write a number or a name without quotes, and an odd name in backticks"
            else:
                remedy = f"compare it, as in: 1 if {self._written(node)} == {kind[0]!r} else 2"
            raise self._fault(f"this is text, where a number is needed; {remedy}", node)
        return kind

    def test(self, node: Node) -> None:
        if (kind := self._of(node)) != "test":
            what, example = ("a number", "> 0") if kind == "number" else ("text", f"== {kind[0]!r}")
            raise self._fault(
                f"this is {what}, where a test is needed; compare it, as in: "
                f"{self._written(node)} {example}",
                node,
            )

    def _of(self, node: Node) -> Kind:
        match node:
            case tree.Name(name):
                return self._names.get(name, "number")
            case tree.Constant(str(choice)):
                return (choice,)
            case tree.Constant(bool()):
                return "test"
            case tree.Negative(operand):
                self.number(operand)
            case tree.Power(base, exponent):
                self.number(base)
                self.number(exponent)
            case tree.Sum(parts) | tree.Product(_, parts) | tree.Call(_, parts):
                for part in parts:
                    self.number(part)
            case tree.Comparison():
                kinds = [self._of(operand) for operand in node.operands]
                for i, (left, sign, right) in enumerate(node.links):
                    self._comparable(left, kinds[i], sign, right, kinds[i + 1])
                    self._comparable(right, kinds[i + 1], sign, left, kinds[i])
                return "test"
            case tree.Not(operand):
                self.test(operand)
                return "test"
            case tree.And(parts) | tree.Or(parts):
                for part in parts:
                    self.test(part)
                return "test"
            case tree.Conditional():
                return self._of_branches(node)
        return "number"

    def _of_branches(self, node: tree.Conditional) -> Kind:
        then = self._of(node.then)
        self.test(node.test)
        otherwise = self._of(node.otherwise)
        if isinstance(then, tuple) and isinstance(otherwise, tuple):
            return then + otherwise
        if isinstance(then, tuple) or isinstance(otherwise, tuple):
            raise self._fault("one branch is text and the other is not", node)
        return "test" if then == otherwise == "test" else "number"

    def _comparable(self, node: Node, kind: Kind, sign: str, other: Node, its: Kind) -> None:
        """What text may be compared with. It is called both ways round."""
        if not isinstance(kind, tuple):
            return
        quoted, written = isinstance(node, tree.Constant), self._written(other)
        if not isinstance(its, tuple):
            if quoted and isinstance(other, tree.Constant):
                self.number(node)
            if quoted:
                what = "a number" if its == "number" else "true or false"
                raise self._fault(f"{written} is {what}, not text; leave the quotes out", node)
            if written in kind:
                raise self._fault(f"a choice goes in quotes: {written!r}", other)
            raise self._fault(
                f"{self._written(node)} is text, so compare it with a choice in quotes; "
                + suggest(written, kind),
                other,
            )
        if sign not in ("==", "!="):
            raise self._fault("choices of text have no order; compare them by == or !=", node)
        if quoted and kind[0] not in its:
            raise self._fault(f"{written} is never {shown(kind[0])}; {suggest(kind[0], its)}", node)

    def _written(self, node: Node) -> str:
        text = " ".join(self._text[slice(*node.span)].split())
        return text if len(text) <= 80 else text[:77] + "..."

    def _fault(self, message: str, node: Node) -> InvalidInputError:
        return fault(message, self._text, node.span)
