"""The best group found for each set of streams, and the cheapest network that they make up."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from idaes_hen.budget import Budget
from idaes_hen.linear import Solution, minimize
from idaes_hen.search.design import Candidate
from idaes_hen.search.problem import Problem, Records

KEPT_GROUPS = 6000
# The integer problem gets the most promising groups, and this many nodes.
INTEGER_GROUPS, MOST_NODES = 600, 200


def _ranges(starts: Records, counts: Records) -> Records:
    """The ranges that begin at `starts` and have `counts` members, one after the other."""
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())


@dataclass(frozen=True, eq=False)
class Groups:
    """Groups one after the other in `stock`, each with its number of `counts` units."""

    stock: Candidate
    counts: Records

    @classmethod
    def gathered(cls, stock: Candidate, starts: Records, counts: Records) -> Groups:
        return cls(stock.part(_ranges(starts, counts)), counts)

    @classmethod
    def of(cls, problem: Problem, design: Candidate) -> Groups:
        parts = [design.part(design.serving(group)) for group in design.groups(problem)]
        return cls(Candidate.joined(parts), np.array([len(part.units) for part in parts]))

    @classmethod
    def joined(cls, batches: Sequence[Groups]) -> Groups:
        stock = Candidate.joined([batch.stock for batch in batches])
        return cls(stock, np.concatenate([batch.counts for batch in batches]))

    @cached_property
    def starts(self) -> Records:
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def costs(self) -> Records:
        return np.add.reduceat(self.stock.units["cost"], self.starts)

    def only(self, chosen: Records) -> Groups:
        return Groups.gathered(self.stock, self.starts[chosen], self.counts[chosen])

    def members(self, problem: Problem) -> tuple[Records, Records]:
        """The process streams of one group after the other, and where each group's begin."""
        count, streams = problem.process_count, self.stock.streams
        group = np.repeat(np.arange(len(self.counts)), self.counts)
        pairs = np.sort((count * group[:, None] + streams)[streams < count])
        group, stream = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], count)
        return stream, np.flatnonzero(np.diff(group, prepend=-1))

    def cheapest(self, problem: Problem) -> Groups:
        """One group for each set of streams."""
        streams, starts = self.members(problem)
        tokens = np.random.default_rng(0).integers(2**62, size=problem.process_count)
        keys = np.bitwise_xor.reduceat(tokens[streams], starts)
        order = np.lexsort((self.costs, keys))
        return self.only(order[np.diff(keys[order], prepend=-1) != 0])


@dataclass(frozen=True, eq=False)
class Cover:
    """The `design` that a pool makes up, if it may beat the best, and the groups worth keeping.

    Another group is worth having if its cost less its streams' `duals` is below the `cutoff`.
    `effort` is roughly the work done, in steps of annealing.
    """

    design: Candidate | None
    kept: Groups
    duals: Records | float = 0.0
    cutoff: float = math.inf
    effort: int = 0


def _solve(problem: Problem, groups: Groups, budget: Budget, *, integer: bool) -> Solution | None:
    """Set partitioning: a column per group, a row per stream, and one for the number of units."""
    (rows, starts), every = groups.members(problem), np.arange(len(groups.counts))
    columns = np.repeat(every, np.diff(starts, append=len(rows)))
    values, limits = np.ones(len(rows)), [(1.0, 1.0)] * problem.process_count
    if problem.max_units is not None:
        units = np.add.reduceat(groups.stock.is_hardware(problem).astype(float), groups.starts)
        rows = np.append(rows, np.full(len(every), len(limits)))
        columns, values = np.append(columns, every), np.append(values, units)
        limits.append((0.0, problem.max_units))
    bounds, integers = ((0.0, 1.0), every.tolist()) if integer else ((0.0, math.inf), [])
    options: dict[str, Any] = {"mip_rel_gap": 1e-6, "mip_max_nodes": MOST_NODES}
    options |= {"presolve": "off", "time_limit": budget.left()}
    entries, (low, high) = (rows, columns, values), np.transpose(limits)
    return minimize(groups.costs, bounds, entries, (low, high), integers, **options)


def cover(problem: Problem, batches: Sequence[Groups], best: Candidate, budget: Budget) -> Cover:
    """Solve the relaxation, then the integer problem on the groups of least reduced cost."""
    groups = Groups.joined([*batches, Groups.of(problem, best)]).cheapest(problem)
    relaxed = _solve(problem, groups, budget, integer=False)
    if relaxed is None or not relaxed.optimal:
        return Cover(None, groups, effort=len(groups.counts))
    reduced, gap, iterations = relaxed.reduced, best.cost - relaxed.objective, relaxed.iterations
    order, design = np.argsort(reduced, kind="stable"), None
    # A group whose reduced cost exceeds the gap is in no better network.
    promising = order[: min(INTEGER_GROUPS, (reduced < gap).sum())]
    worth_it = gap > 1e-7 * abs(best.cost) and len(promising)
    if worth_it and (whole := _solve(problem, groups.only(promising), budget, integer=True)):
        iterations += whole.iterations
        design = groups.only(promising[whole.values > 0.5]).stock
    return Cover(
        design,
        groups.only(order[:KEPT_GROUPS]),
        duals=relaxed.duals[: problem.process_count],
        cutoff=float(reduced[order[KEPT_GROUPS]]) if len(order) > KEPT_GROUPS else math.inf,
        effort=len(order) + 4 * iterations + 800,
    )
