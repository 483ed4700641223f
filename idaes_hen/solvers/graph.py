"""A model's expressions as one graph, read once, in which equal parts are shared.

Variables and mutable parameters are its leaves, so the graph stays true when they are fixed,
freed or changed.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable, Iterable, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import numeric_expr as nodes

LEAF, SUM, PRODUCT, POWER, FREE_POWER = range(5)
FUNCTIONS = {
    name: FREE_POWER + 1 + k
    for k, name in enumerate(("exp", "log", "abs", "sin", "cos", "tanh", "atan"))
}
ONE = 0  # The first node is this constant.

# A coefficient and the node that it multiplies.
Term = tuple[float, int]


class UnsupportedExpressionError(Exception):
    """Such as an external function, which only a solver's executable can evaluate."""


class ExpressionGraph:
    """Node k has a `kind`, a `level` above the leaves, and the edges `start[k]:start[k + 1]`.

    An edge's `weight` is its coefficient in a sum, or the exponent of a power.
    """

    def __init__(self) -> None:
        self.kind, self.level, self.start = array("b", [LEAF]), array("i", [0]), array("i", [0, 0])
        self.child, self.weight = array("i"), array("d")
        self.leaves: dict[int, Any] = {ONE: 1.0}
        self._shared: dict[tuple[Any, ...], int] = {}
        self._leaf_terms: dict[int, Term] = {}
        self._named: dict[int, tuple[Any, Any, Term]] = {}
        self._roots: dict[int, tuple[int, Any]] = {}
        self._seen: dict[int, Term] = {}
        self._readers: dict[type, Callable[[Any], Term]] = {}

    def is_current(self) -> bool:
        """False once a named expression has been given another body."""
        return all(named.expr is body for named, body, _ in self._named.values())

    def roots(self, rows: Iterable[Any]) -> list[int]:
        """The node of each objective, and of each constraint's body less its only bound."""
        with PauseGC():
            try:
                return [self._root(row) for row in rows]
            except (RecursionError, ArithmeticError, ValueError) as error:
                raise UnsupportedExpressionError(str(error)) from None
            finally:
                self._seen.clear()

    def _root(self, row: Any) -> int:
        expression = row.expr
        known = self._roots.get(id(expression))
        if known is None:
            if row.ctype is pyo.Objective:
                body, bound = expression, 0.0
            elif is_range(row):
                body, bound = expression.arg(1), 0.0
            else:
                low, body, high = row.to_bounded_expression()
                bound = low if row.has_lb() else high if row.has_ub() else 0.0
            factor, node = self._read(bound)
            root = self._node(self._sum([self._read(body), (-factor, node)]))
            # Parts are known by their identities, which last only as long as they do.
            known = self._roots[id(expression)] = root, (expression, body, bound)
        return known[0]

    def _read(self, part: Any) -> Term:
        kind = part.__class__
        if kind is float or kind is int:
            return part, ONE
        term = self._seen.get(id(part))
        if term is None:
            reader = self._readers.get(kind) or self._reader(part)
            term = self._seen[id(part)] = reader(part)
        return term

    def _reader(self, part: Any) -> Callable[[Any], Term]:
        reader: Callable[[Any], Term] | None
        if not hasattr(part, "is_expression_type"):
            reader = self._constant
        elif part.is_named_expression_type():
            reader = self._read_named
        elif part.is_variable_type() or part.is_parameter_type():
            reader = self._leaf
        elif not part.is_expression_type():
            reader = self._constant
        else:
            readers = {
                nodes.SumExpression: self._read_sum,
                nodes.ProductExpression: self._read_product,
                nodes.DivisionExpression: self._read_quotient,
                nodes.PowExpression: self._read_power,
                nodes.NegationExpression: self._read_negation,
                nodes.UnaryFunctionExpression: self._read_function,
            }
            reader = next((x for kind, x in readers.items() if isinstance(part, kind)), None)
        if reader is None:
            raise UnsupportedExpressionError(type(part).__name__)
        self._readers[part.__class__] = reader
        return reader

    def _constant(self, part: Any) -> Term:
        return float(pyo.value(part)), ONE

    def _leaf(self, part: Any) -> Term:
        if id(part) not in self._leaf_terms:
            node = self._append(LEAF, (), ())
            self.leaves[node], self._leaf_terms[id(part)] = part, (1.0, node)
        return self._leaf_terms[id(part)]

    def _read_named(self, part: Any) -> Term:
        if id(part) not in self._named:
            if part.expr is None:
                raise UnsupportedExpressionError(f"{part.name} is empty")
            self._named[id(part)] = part, part.expr, self._read(part.expr)
        return self._named[id(part)][2]

    def _read_sum(self, part: Any) -> Term:
        return self._sum([self._read(each) for each in part.args])

    def _read_product(self, part: Any) -> Term:
        left, right = part.args
        return self._product(self._read(left), self._read(right))

    def _read_quotient(self, part: Any) -> Term:
        above, below = part.args
        return self._product(self._read(above), self._power(self._read(below), -1))

    def _read_negation(self, part: Any) -> Term:
        factor, node = self._read(part.args[0])
        return -factor, node

    def _read_power(self, part: Any) -> Term:
        base, exponent = map(self._read, part.args)
        if exponent[1] == ONE:
            return self._power(base, exponent[0])
        return 1.0, self._shared_node(FREE_POWER, (self._node(base), self._node(exponent)), (1, 1))

    def _read_function(self, part: Any) -> Term:
        name, inner = part.getname(), self._read(part.args[0])
        if inner[1] == ONE:
            return self._constant(part)
        if name == "sqrt":
            return self._power(inner, 0.5)
        factor, name = (1 / math.log(10), "log") if name == "log10" else (1.0, name)
        if name not in FUNCTIONS:
            raise UnsupportedExpressionError(name)
        return factor, self._shared_node(FUNCTIONS[name], (self._node(inner),), (1,))

    def _sum(self, terms: list[Term]) -> Term:
        total: dict[int, float] = {}
        for factor, node in terms:
            if factor:
                total[node] = total.get(node, 0.0) + factor
        if len(total) < 2:
            return next(((factor, node) for node, factor in total.items()), (0.0, ONE))
        return 1.0, self._shared_node(SUM, tuple(total), tuple(total.values()))

    def _product(self, left: Term, right: Term) -> Term:
        (one, a), (other, b) = left, right
        factor = one * other
        if a == ONE or b == ONE or not factor:
            return factor, (a or b) if factor else ONE
        return factor, self._shared_node(PRODUCT, (a, b) if a < b else (b, a), (1, 1))

    def _power(self, base: Term, exponent: float) -> Term:
        factor, node = base
        if node == ONE or exponent == 0:
            return math.pow(factor, exponent), ONE
        if exponent == 1:
            return base
        if factor < 0 and exponent % 1:
            factor, node = 1.0, self._node(base)
        return factor**exponent, self._shared_node(POWER, (node,), (exponent,))

    def _node(self, term: Term) -> int:
        factor, node = term
        return node if factor == 1 else self._shared_node(SUM, (node,), (factor,))

    def _shared_node(self, kind: int, children: tuple[int, ...], weights: tuple[float, ...]) -> int:
        key = (kind, *children, *weights)
        node = self._shared.get(key)
        if node is None:
            node = self._shared[key] = self._append(kind, children, weights)
        return node

    def _append(self, kind: int, children: Sequence[int], weights: Sequence[float]) -> int:
        level = self.level
        level.append(max(map(level.__getitem__, children), default=-1) + 1)
        self.kind.append(kind)
        self.child.extend(children)
        self.weight.extend(weights)
        self.start.append(len(self.child))
        return len(level) - 1


def is_range(constraint: Any) -> bool:
    return constraint.expr.nargs() == 3


_graphs: WeakKeyDictionary[Any, ExpressionGraph] = WeakKeyDictionary()


def graph_of(block: Any) -> ExpressionGraph:
    """The graph of the model that a block belongs to. It lasts as long as that model."""
    model = block.model()
    if model not in _graphs or not _graphs[model].is_current():
        _graphs[model] = ExpressionGraph()
    return _graphs[model]
