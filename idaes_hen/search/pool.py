"""The best group found for each set of streams, and the cheapest network that they make up."""

from __future__ import annotations

import math
from dataclasses import dataclass

import highspy
import numpy as np

from idaes_hen.search.design import Design
from idaes_hen.search.problem import Problem, Records
from idaes_hen.search.runs import Deadline, Finds

KEPT_COLUMNS = 4000
INTEGER_COLUMNS = 400
MOST_NODES = 200


@dataclass(frozen=True, slots=True)
class Column:
    cost: float
    streams: list[int]
    unit_count: int
    design: Design


@dataclass(frozen=True, eq=False)
class Partition:
    """A set-partitioning problem: a column per group, a row per stream and one for the units."""

    costs: Records
    starts: Records
    rows: Records
    values: Records
    stream_count: int
    max_units: float
    to_beat: float


@dataclass(frozen=True, eq=False)
class Cover:
    """`chosen` columns, if any beat the best; `gap` is from the relaxation up to that best."""

    chosen: list[int]
    duals: Records
    reduced_costs: Records
    gap: float
    iterations: int


def _solve(
    partition: Partition, columns: Records, deadline: Deadline, integer: bool
) -> highspy.Highs:
    solver, count = highspy.Highs(), len(columns)
    options = {"output_flag": False, "presolve": "off", "mip_rel_gap": 1e-6}
    options |= {"mip_max_nodes": MOST_NODES, "time_limit": max(deadline.seconds_left(), 0.0)}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    ones = np.ones(partition.stream_count)
    solver.addRows(
        len(ones) + 1, np.append(ones, 0), np.append(ones, partition.max_units), 0, [], [], []
    )
    lengths = np.diff(partition.starts)[columns]
    starts = np.cumsum(lengths) - lengths
    entries = np.repeat(partition.starts[columns] - starts, lengths) + np.arange(lengths.sum())
    solver.addCols(
        count,
        partition.costs[columns],
        np.zeros(count),
        np.full(count, 1.0 if integer else math.inf),
        len(entries),
        starts,
        partition.rows[entries],
        partition.values[entries],
    )
    if integer:
        solver.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
    solver.run()
    return solver


def cover(partition: Partition, deadline: Deadline) -> Cover | None:
    """Solve the relaxation, then the integer problem on the columns of least reduced cost."""
    relaxed = _solve(partition, np.arange(len(partition.costs)), deadline, integer=False)
    if relaxed.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    solution, iterations = relaxed.getSolution(), relaxed.getInfo().simplex_iteration_count
    reduced, gap = np.array(solution.col_dual), partition.to_beat - relaxed.getObjectiveValue()
    chosen = []
    if gap > 1e-7 * abs(partition.to_beat):
        # A column whose reduced cost exceeds the gap is in no better cover.
        columns = np.argsort(reduced, kind="stable")[: min(INTEGER_COLUMNS, (reduced < gap).sum())]
        whole = _solve(partition, columns, deadline, integer=True)
        iterations += whole.getInfo().simplex_iteration_count
        if whole.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            chosen = columns[np.array(whole.getSolution().col_value) > 0.5].tolist()
    return Cover(chosen, np.array(solution.row_dual[:-1]), reduced, gap, iterations)


class Pool:
    """`duals` and `cutoff` tell a run which of its groups are worth sending."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.columns: dict[frozenset[int], Column] = {}
        self.duals = np.zeros(problem.process_count)
        self.cutoff = math.inf

    def add(self, stock: Design, starts: list[int], counts: list[int]) -> None:
        """Keep those stretches of `stock`, each a group, that are the cheapest of their streams."""
        ends, costs = stock.streams.ravel().tolist(), stock.units["cost"].tolist()
        others = frozenset(range(self.problem.process_count, self.problem.nobody + 1))
        for start, count in zip(starts, counts, strict=True):
            own, cost = ends[2 * start : 2 * (start + count)], sum(costs[start : start + count])
            streams = frozenset(own) - others
            known = self.columns.get(streams)
            if known is None or cost < known.cost - 1e-7 * abs(cost):
                part = slice(start, start + count)
                design = Design(stock.units[part].copy(), stock.loads[part].copy())
                units = count - own.count(self.problem.nobody)
                self.columns[streams] = Column(cost, sorted(streams), units, design)

    def add_finds(self, finds: Finds) -> None:
        entries = finds.pool_entries
        self.add(finds.pool_stock, entries["start"].tolist(), entries["count"].tolist())

    def add_groups(self, design: Design) -> None:
        for group in design.groups(self.problem):
            part = design.part(design.serving(group))
            self.add(part, [0], [len(part.units)])

    def partition(self, best: Design) -> tuple[Partition, list[Column]]:
        """The problem of beating a flawless design, and the columns by its numbers."""
        self.add_groups(best)
        columns, units_row = list(self.columns.values()), self.problem.process_count
        starts = np.cumsum([0] + [len(column.streams) + 1 for column in columns])
        values = np.ones(starts[-1])
        values[starts[1:] - 1] = [column.unit_count for column in columns]
        partition = Partition(
            costs=np.array([column.cost for column in columns]),
            starts=starts,
            rows=np.array([row for column in columns for row in (*column.streams, units_row)]),
            values=values,
            stream_count=self.problem.process_count,
            max_units=math.inf if self.problem.max_units is None else self.problem.max_units,
            to_beat=best.cost,
        )
        return partition, columns

    def learn(self, found: Cover, columns: list[Column]) -> None:
        """Take over the duals, and forget the columns least likely to be chosen."""
        order = np.argsort(found.reduced_costs, kind="stable")
        self.duals = found.duals
        if len(order) > KEPT_COLUMNS:
            self.cutoff = float(found.reduced_costs[order[KEPT_COLUMNS]])
        for index in order[KEPT_COLUMNS:]:
            streams = frozenset(columns[index].streams)
            if self.columns.get(streams) is columns[index]:
                del self.columns[streams]
