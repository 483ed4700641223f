"""The best group found for each set of streams, and the cheapest network that they make up."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import highspy
import numpy as np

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


def _solve(problem: Problem, groups: Groups, seconds: float, *, integer: bool) -> highspy.Highs:
    """Set partitioning: a column per group, a row per stream, and one for the number of units."""
    solver, count = highspy.Highs(), len(groups.counts)
    options = {"output_flag": False, "presolve": "off", "mip_rel_gap": 1e-6}
    options |= {"mip_max_nodes": MOST_NODES, "time_limit": max(seconds, 0.0)}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    ones, none = np.ones(problem.process_count), np.zeros(0, np.int32)
    solver.addRows(len(ones), ones, ones, 0, none, none, np.zeros(0))
    streams, starts = groups.members(problem)
    bounds = np.zeros(count), np.full(count, 1.0 if integer else math.inf)
    solver.addCols(
        count, groups.costs, *bounds, len(streams), starts, streams, np.ones(len(streams))
    )
    if problem.max_units is not None:
        units = np.add.reduceat(groups.stock.is_hardware(problem).astype(float), groups.starts)
        solver.addRow(0.0, problem.max_units, count, np.arange(count), units)
    if integer:
        solver.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
    solver.run()
    return solver


def cover(problem: Problem, batches: Sequence[Groups], best: Candidate, seconds: float) -> Cover:
    """Solve the relaxation, then the integer problem on the groups of least reduced cost."""
    groups = Groups.joined([*batches, Groups.of(problem, best)]).cheapest(problem)
    relaxed = _solve(problem, groups, seconds, integer=False)
    if relaxed.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return Cover(None, groups, effort=len(groups.counts))
    solution, iterations = relaxed.getSolution(), relaxed.getInfo().simplex_iteration_count
    reduced, gap = np.array(solution.col_dual), best.cost - relaxed.getObjectiveValue()
    order, design = np.argsort(reduced, kind="stable"), None
    # A group whose reduced cost exceeds the gap is in no better network.
    promising = order[: min(INTEGER_GROUPS, (reduced < gap).sum())]
    if gap > 1e-7 * abs(best.cost) and len(promising):
        whole = _solve(
            problem, groups.only(promising), seconds - relaxed.getRunTime(), integer=True
        )
        iterations += whole.getInfo().simplex_iteration_count
        if whole.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            design = groups.only(promising[np.array(whole.getSolution().col_value) > 0.5]).stock
    return Cover(
        design,
        groups.only(order[:KEPT_GROUPS]),
        duals=np.array(solution.row_dual[: problem.process_count]),
        cutoff=float(reduced[order[KEPT_GROUPS]]) if len(order) > KEPT_GROUPS else math.inf,
        effort=len(order) + 4 * iterations + 800,
    )
