"""Values and exact sparse derivatives of a graph's rows, computed a level at a time by NumPy.

With G the gradients of all nodes, and W each node's second derivatives in its children times its
adjoint, the Hessian of the Lagrangian is Gᵀ W G (Griewank and Walther, Evaluating Derivatives,
2008). That costs a few Jacobians, where a solver's own colouring pays for the longest row.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from idaes_hen.solvers.graph import (
    FREE_POWER,
    FUNCTIONS,
    LEAF,
    POWER,
    PRODUCT,
    SUM,
    ExpressionGraph,
)

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]
CONSTANT, LINEAR, NONLINEAR = range(3)

# Each function, then its slope and its curvature from its argument and value.
_RULES: dict[int, tuple[Callable[..., Any], ...]] = {
    FUNCTIONS["exp"]: (np.exp, lambda x, y: y, lambda x, y: y),
    FUNCTIONS["log"]: (np.log, lambda x, y: 1 / x, lambda x, y: -1 / x**2),
    FUNCTIONS["abs"]: (np.abs, lambda x, y: np.where(x < 0, -1.0, 1.0), lambda x, y: 0 * x),
    FUNCTIONS["sin"]: (np.sin, lambda x, y: np.cos(x), lambda x, y: -y),
    FUNCTIONS["cos"]: (np.cos, lambda x, y: -np.sin(x), lambda x, y: -y),
    FUNCTIONS["tanh"]: (np.tanh, lambda x, y: 1 - y**2, lambda x, y: -2 * y * (1 - y**2)),
    FUNCTIONS["atan"]: (
        np.arctan,
        lambda x, y: 1 / (1 + x**2),
        lambda x, y: -2 * x / (1 + x**2) ** 2,
    ),
}


def _ranges(starts: Indices, counts: Indices) -> Indices:
    """Every index of the ranges that begin at `starts`."""
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())


def _runs(keys: Indices) -> list[tuple[int, int]]:
    return list(pairwise([0, *(np.flatnonzero(np.diff(keys)) + 1).tolist(), len(keys)]))


class Tape:
    """The nodes below some `roots`, in an order of evaluation that begins with the `leaves`."""

    def __init__(self, graph: ExpressionGraph, roots: Sequence[int]) -> None:
        kind, level, start, child = (
            np.array(x, dtype=np.intp) for x in (graph.kind, graph.level, graph.start, graph.child)
        )
        counts, needed = np.diff(start), np.zeros(len(kind), dtype=bool)
        front = np.unique([0, *roots])
        while len(front):
            needed[front] = True
            below = child[_ranges(start[front], counts[front])]
            is_next = np.zeros_like(needed)
            is_next[below] = True
            front = np.flatnonzero(is_next & ~needed)
        order = np.flatnonzero(needed)
        order = order[np.lexsort((kind[order], level[order]))]
        place = np.zeros(len(kind), dtype=np.intp)
        place[order] = np.arange(len(order))
        edges = _ranges(start[order], counts[order])
        self.size, self.roots = len(order), place[np.array(roots, dtype=np.intp)]
        self.child, self.weight = place[child[edges]], np.array(graph.weight)[edges]
        self.parent = np.repeat(np.arange(self.size), counts[order])
        self.start = np.concatenate(([0], np.cumsum(counts[order])))
        kind, level = kind[order], level[order]
        self.leaves = [graph.leaves[node] for node in order[kind == LEAF].tolist()]
        self.levels = _runs(level)[1:]
        self._steps = [(int(kind[a]), a, b) for a, b in _runs(level * 100 + kind)[1:]]
        self._by_kind = {int(k): np.flatnonzero(kind == k) for k in np.unique(kind) if k > SUM}

    def uses(self) -> Indices:
        """How many nodes read each leaf."""
        return np.bincount(self.child, minlength=self.size)[: len(self.leaves)]

    @np.errstate(all="ignore")
    def values(self, leaves: Vector) -> Vector:
        """Of every node. What is undefined is NaN, from which a solver steps back."""
        v = np.empty(self.size)
        v[: len(leaves)] = leaves
        for kind, a, b in self._steps:
            first, last = self.start[a], self.start[b]
            x = v[self.child[first:last]]
            if kind == SUM:
                v[a:b] = np.add.reduceat(x * self.weight[first:last], self.start[a:b] - first)
            elif kind == PRODUCT:
                v[a:b] = x[::2] * x[1::2]
            elif kind == POWER:
                v[a:b] = x ** self.weight[first:last]
            elif kind == FREE_POWER:
                v[a:b] = x[::2] ** x[1::2]
            else:
                v[a:b] = _RULES[kind][0](x)
        return v

    @np.errstate(all="ignore")
    def slopes(self, v: Vector) -> Vector:
        """Along each edge, the slope of the parent in the child."""
        slopes = self.weight.copy()
        for kind, nodes in self._by_kind.items():
            edge = self.start[nodes]
            x = v[self.child[edge]]
            if kind == PRODUCT:
                slopes[edge], slopes[edge + 1] = v[self.child[edge + 1]], x
            elif kind == POWER:
                slopes[edge] *= x ** (self.weight[edge] - 1)
            elif kind == FREE_POWER:
                n = v[self.child[edge + 1]]
                slopes[edge] = n * x ** (n - 1)
                slopes[edge + 1] = np.nan_to_num(v[nodes] * np.log(x))
            else:
                slopes[edge] = _RULES[kind][1](x, v[nodes])
        return slopes

    @np.errstate(all="ignore")
    def curvatures(self, v: Vector) -> tuple[Indices, Indices, Indices, Vector]:
        """Nodes, two children of each, and the second derivative in those; halved if one."""
        found: list[tuple[Any, ...]] = [(self.roots[:0],) * 3 + (v[:0],)]
        for kind, nodes in self._by_kind.items():
            edge = self.start[nodes]
            a = self.child[edge]
            x = v[a]
            if kind == PRODUCT:
                found.append((nodes, a, self.child[edge + 1], np.ones(len(nodes))))
            elif kind == POWER:
                n = self.weight[edge]
                found.append((nodes, a, a, n * (n - 1) * x ** (n - 2) / 2))
            elif kind == FREE_POWER:
                b = self.child[edge + 1]
                n, log = v[b], np.log(x)
                found.append((nodes, a, a, np.where(n == 1, 0, n * (n - 1) * x ** (n - 2) / 2)))
                found.append((nodes, a, b, x ** (n - 1) * (1 + n * log)))
                found.append((nodes, b, b, v[nodes] * log**2 / 2))
            else:
                found.append((nodes, a, a, _RULES[kind][2](x, v[nodes]) / 2))
        nodes, a, b, second = map(np.concatenate, zip(*found, strict=True))
        return nodes, a, b, second

    @np.errstate(all="ignore")
    def adjoints(self, slopes: Vector, weights: Vector) -> Vector:
        """The slope of the weighted sum of the roots in every node."""
        adjoint = np.bincount(self.roots, weights, self.size).astype(float)
        for a, b in reversed(self.levels):
            edges = slice(self.start[a], self.start[b])
            above = adjoint[self.parent[edges]]
            np.add.at(adjoint, self.child[edges], np.where(above == 0, 0, above * slopes[edges]))
        return adjoint

    def degrees(self, v: Vector, free: NDArray[np.bool_]) -> Indices:
        """Whether each node is constant, linear or nonlinear in the free leaves."""
        degree = np.zeros(self.size, dtype=np.intp)
        degree[: len(free)] = free
        for kind, a, b in self._steps:
            first = self.start[a]
            children = self.child[first : self.start[b]]
            below = degree[children]
            if kind == PRODUCT:
                vanishes = (below == CONSTANT) & (v[children] == 0)
                total = np.minimum(below[::2] + below[1::2], NONLINEAR)
                degree[a:b] = np.where(vanishes[::2] | vanishes[1::2], CONSTANT, total)
            else:
                highest = np.maximum.reduceat(below, self.start[a:b] - first)
                degree[a:b] = highest if kind == SUM else NONLINEAR * (highest > CONSTANT)
        return degree


class Derivatives:
    """In `size` unknowns. Leaf i moves by `rate[i]` with unknown `column[i]`, or stays if −1.

    Nodes of a degree above `up_to` are passed over.
    """

    def __init__(
        self,
        tape: Tape,
        v: Vector,
        column: Indices,
        rate: Vector,
        size: int,
        up_to: int = NONLINEAR,
    ) -> None:
        self._tape, self._size, self._example = tape, size, v
        free = column >= 0
        degree = tape.degrees(v, free)
        self._varies = (degree > CONSTANT) & (degree <= up_to)
        self._seeds = rate[free]
        self._start = start = np.zeros(tape.size + 1, dtype=np.intp)
        start[1 : len(free) + 1] = np.cumsum(free)
        columns = column[free]
        live = self._varies[tape.child] & self._varies[tape.parent]
        self._chain = []
        for a, b in tape.levels:
            edges = tape.start[a] + np.flatnonzero(live[tape.start[a] : tape.start[b]])
            children = tape.child[edges]
            counts = start[children + 1] - start[children]
            source, edges = _ranges(start[children], counts), np.repeat(edges, counts)
            keys = (tape.parent[edges] - a) * size + columns[source]
            keys, target = np.unique(keys, return_inverse=True)
            start[a + 1 : b + 1] = start[a] + np.cumsum(np.bincount(keys // size, minlength=b - a))
            columns = np.concatenate((columns, keys % size))
            self._chain.append((slice(start[a], start[b]), edges, source, target))
        self._columns = columns.astype(np.int32)
        counts = start[tape.roots + 1] - start[tape.roots]
        self._of_roots = _ranges(start[tape.roots], counts)
        self._root_start = np.concatenate(([0], np.cumsum(counts)))

    @np.errstate(all="ignore")
    def gradients(self, slopes: Vector) -> Vector:
        """The entries of G."""
        entries = np.empty(len(self._columns))
        entries[: len(self._seeds)] = self._seeds
        for span, edges, source, target in self._chain:
            entries[span] = np.bincount(target, slopes[edges] * entries[source])
        return entries

    def jacobian(self, gradients: Vector) -> sparse.csr_array:
        """A row for each root. Its pattern is the same at every point."""
        parts = (gradients[self._of_roots], self._columns[self._of_roots], self._root_start)
        return sparse.csr_array(parts, shape=(len(self._tape.roots), self._size))

    @cached_property
    def _pairs(self) -> tuple[Indices, Indices, Indices]:
        """The curvatures that count, in the order of the rows of W; and its columns and rows."""
        nodes, a, b, _ = self._tape.curvatures(self._example)
        live = np.flatnonzero(self._varies[nodes] & self._varies[a] & self._varies[b])
        live = live[np.argsort(a[live], kind="stable")]
        rows = np.concatenate(([0], np.cumsum(np.bincount(a[live], minlength=self._tape.size))))
        return live, b[live], rows

    def _half(self, gradients: Vector, weights: Vector) -> tuple[Indices, Vector]:
        """The entries of a matrix that makes the Hessian with its transpose, by their places."""
        nodes = self._tape.size
        g = sparse.csr_array((gradients, self._columns, self._start), shape=(nodes, self._size))
        w = sparse.csr_array((weights, *self._pairs[1:]), shape=(nodes, nodes))
        half = ((w @ g).T.tocsr() @ g).tocoo()
        row, column = (index.astype(np.intp) for index in half.coords)
        places = np.maximum(row, column) * self._size + np.minimum(row, column)
        return places, half.data * (1 + (row == column))

    @cached_property
    def _places(self) -> Indices:
        places = np.sort(self._half(np.ones(len(self._columns)), np.ones(len(self._pairs[0])))[0])
        return places[np.diff(places, prepend=-1) > 0]

    def hessian_pattern(self) -> tuple[Indices, Indices]:
        """The rows and columns of its lower triangle."""
        return np.divmod(self._places, self._size)

    @np.errstate(all="ignore")
    def hessian(self, v: Vector, slopes: Vector, gradients: Vector, weights: Vector) -> Vector:
        """The lower triangle of the Hessian of the weighted sum of the roots."""
        nodes, _, _, second = self._tape.curvatures(v)
        live = self._pairs[0]
        adjoint = self._tape.adjoints(slopes, weights)[nodes[live]]
        places, entries = self._half(gradients, np.where(adjoint == 0, 0, adjoint * second[live]))
        total = np.bincount(np.searchsorted(self._places, places), entries, len(self._places))
        return total.astype(float)
