"""What an expression is parsed into. Runs such as `a + b - c` are flat, so that a tree is only
as deep as its text is nested."""

from dataclasses import dataclass, field
from typing import TypeAlias

Span: TypeAlias = tuple[int, int]  # of characters in the text, as for a slice


@dataclass(frozen=True)
class Node:
    span: Span = field(default=(0, 0), compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class Constant(Node):
    """A number, `pi`, a quoted choice, `true` or `false`."""

    value: float | str | bool


@dataclass(frozen=True)
class Name(Node):
    name: str


@dataclass(frozen=True)
class Negative(Node):
    operand: Node


@dataclass(frozen=True)
class Sum(Node):
    """A term that is subtracted is a `Negative`."""

    terms: tuple[Node, ...]


@dataclass(frozen=True)
class Product(Node):
    """From left to right, with a `*` or a `/` between each two factors."""

    operators: tuple[str, ...]
    factors: tuple[Node, ...]


@dataclass(frozen=True)
class Power(Node):
    base: Node
    exponent: Node


@dataclass(frozen=True)
class Call(Node):
    function: str
    arguments: tuple[Node, ...]


@dataclass(frozen=True)
class Comparison(Node):
    """A chain such as `a < b <= c`, which holds if each of its links does."""

    operators: tuple[str, ...]
    operands: tuple[Node, ...]

    @property
    def links(self) -> list[tuple[Node, str, Node]]:
        return list(zip(self.operands[:-1], self.operators, self.operands[1:], strict=True))


@dataclass(frozen=True)
class Not(Node):
    operand: Node


@dataclass(frozen=True)
class And(Node):
    operands: tuple[Node, ...]


@dataclass(frozen=True)
class Or(Node):
    operands: tuple[Node, ...]


@dataclass(frozen=True)
class Conditional(Node):
    """`then if test else otherwise`"""

    then: Node
    test: Node
    otherwise: Node
