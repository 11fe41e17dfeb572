"""Rules, taken apart into demands that must all be met."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from beeopt.language import parse, tree
from beeopt.spec.rules.clauses import Clause, Group, Link, Switch
from beeopt.spec.rules.scope import Linear, Scope

_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
# Formulas that name each other twice unfold to any size. Past these, a test is taken whole.
_CLAUSES = 5000
_DEPTH = 40
_TERMS = 200


@dataclass(frozen=True)
class Demand:
    rule: str
    clause: Clause
    node: tree.Node  # names all that it depends on
    variables: list[str]

    @property
    def link(self) -> Link | None:
        return self.clause if isinstance(self.clause, Link) else None

    @property
    def equality(self) -> bool:
        return self.link is not None and self.link.sign == "=="

    @property
    def linear(self) -> Linear | None:
        return self.link.linear if self.link and self.link.sign != "!=" else None

    @property
    def roomy(self) -> bool:
        """Whether to aim a little inside it: an equality has no inside, and a linear demand on
        levels may have none."""
        if self.link and self.linear and not self.link.continuous:
            return False
        return not any(isinstance(c, Link) and c.sign == "==" for c in _leaves(self.clause))


def demands_of(rules: Sequence[str], scope: Scope) -> list[Demand]:
    reader, demands = _Reader(scope), []
    for rule in rules:
        for clause in _conjuncts(reader.clause(parse(rule).tree, True, 0)):
            sides = [
                (c.left, c.right) if isinstance(c, Link) else (c.test,) for c in _leaves(clause)
            ]
            node = tree.And(tuple(side for both in sides for side in both))
            demands.append(Demand(rule, clause, node, scope.variables_in(node)))
    return demands


def with_implied_equalities(demands: Sequence[Demand]) -> list[Demand]:
    """`a + b <= 1` beside `a + b >= 1` leaves no room to aim at, unless they are read as `==`."""

    def key(form: Linear) -> Any:
        return frozenset(form.coefficients.items()), form.constant

    bounds = {key(d.linear) for d in demands if d.link and d.linear and d.link.sign == "<="}
    return [
        dataclasses.replace(d, clause=dataclasses.replace(d.link, sign="=="))
        if d.link and d.linear and d.link.sign == "<=" and key(d.linear.times(-1)) in bounds
        else d
        for d in demands
    ]


class _Reader:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._count = 0

    def clause(self, node: tree.Node, wanted: bool, depth: int) -> Clause:
        """That `node` is as `wanted`, with every `not` moved into the comparisons."""
        self._count += 1
        if depth > _DEPTH or (depth and self._count > _CLAUSES):
            return Switch(node, wanted)
        depth += 1
        match node:
            case tree.Not(operand):
                return self.clause(operand, not wanted, depth)
            case tree.Name(name) if name in self._scope.trees:
                return self.clause(self._scope.trees[name], wanted, depth)
            case tree.And(operands) | tree.Or(operands):
                parts = tuple(self.clause(operand, wanted, depth) for operand in operands)
                return Group(isinstance(node, tree.And) == wanted, parts)
            case tree.Conditional(then, test, otherwise):
                ways = (
                    (self.clause(test, not taken, depth), self.clause(branch, wanted, depth))
                    for taken, branch in ((True, then), (False, otherwise))
                )
                return Group(True, tuple(Group(False, way) for way in ways))
            case tree.Comparison():
                links = (self._link(a, s if wanted else _OPPOSITE[s], b) for a, s, b in node.links)
                return Group(wanted, tuple(links))
        return Switch(node, wanted)

    def _link(self, left: tree.Node, sign: Any, right: tree.Node) -> Clause:
        scope = self._scope
        if scope.is_label(left) or scope.is_label(right):
            return Switch(tree.Comparison((sign,), (left, right)), True)
        if sign[0] == ">":
            left, sign, right = right, sign.replace(">", "<"), left
        difference = tree.Sum((left, tree.Negative(right)))
        continuous = any(
            v.type == "real" and v.step is None and v.low != v.high
            for v in map(scope.variables.__getitem__, scope.variables_in(difference))
        )
        linear = scope.linear(difference)
        quantum = self._quantum(linear) if linear and not continuous else 0.0
        return Link(left, sign, right, self._terms(difference), continuous, linear, quantum)

    def _terms(self, node: tree.Node) -> tuple[tree.Node, ...]:
        terms: list[tree.Node] = []
        unopened = [node]
        while unopened and len(terms) + len(unopened) < _TERMS:
            match unopened.pop():
                case tree.Sum(parts):
                    unopened += parts
                case tree.Negative(operand):
                    unopened.append(operand)
                case tree.Name(name) if name in self._scope.trees:
                    unopened.append(self._scope.trees[name])
                case term:
                    terms.append(term)
        return (*terms, *unopened)

    def _quantum(self, form: Linear) -> float:
        """The greatest common divisor of its values, if that stands out from rounding errors."""
        parts, size = [form.constant], abs(form.constant)
        for name, coefficient in form.coefficients.items():
            v = self._scope.variables[name]
            step = 0.0 if v.low == v.high else v.step or 1.0
            parts += [coefficient * value for value in v.values or (v.low or 0.0, step)]
            size += max(abs(coefficient * (value or 0.0)) for value in v.values or (v.low, v.high))
        if not math.isfinite(size):
            return 0.0
        if all(part.is_integer() for part in parts) and size < 2**53:
            return float(math.gcd(*map(int, parts)))
        fractions = [Fraction(f"{part:.14g}") for part in parts]
        unit = math.lcm(*(fraction.denominator for fraction in fractions))
        quantum = math.gcd(*(int(fraction * unit) for fraction in fractions)) / unit
        return quantum if quantum > 1e-10 * size else 0.0


def _conjuncts(clause: Clause) -> Iterator[Clause]:
    if isinstance(clause, Group) and (clause.every or len(clause.parts) == 1):
        for part in clause.parts:
            yield from _conjuncts(part)
    else:
        yield clause


def _leaves(clause: Clause) -> Iterator[Link | Switch]:
    if isinstance(clause, Group):
        for part in clause.parts:
            yield from _leaves(part)
    else:
        yield clause
