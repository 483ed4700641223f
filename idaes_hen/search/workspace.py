"""The memory that one run of the kernel works in, sized for its streams."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from idaes_hen.search.design import Candidate
from idaes_hen.search.kernel import state, walker
from idaes_hen.search.kernel.net import Load, Net, UnitRecord
from idaes_hen.search.kernel.plant import HOT
from idaes_hen.search.kernel.simd import padded
from idaes_hen.search.kernel.structs import Memory
from idaes_hen.search.pool import Groups
from idaes_hen.search.problem import Problem

# A group with more loops and branches than this would take seconds per step.
MOST_VARIABLES = 400
POOL_SLOTS = 2048


class Workspace:
    """`walker` is ready to anneal `scope` from `start`, once its settings are filled in."""

    def __init__(
        self, problem: Problem, scope: Sequence[int], start: Candidate, steps: int
    ) -> None:
        self.problem, self.memory = problem, Memory()
        self.periods = len(problem.weights)
        self.capacity = 2 * len(start.units) + (7 + 2 * self.periods) * len(scope) + 40
        sides = problem.streams["side"]
        ordered = np.array(sorted(scope, key=lambda stream: sides[stream]), np.int64)
        self.walker = walker.Walker(
            solver=self._solver(),
            scope=self.memory.share(ordered),
            scope_count=len(ordered),
            hot_count=int((sides[ordered] == HOT).sum()),
            standings=self.memory.zeros(walker.Standing, problem.nobody + 1),
            current=self._net(self.capacity),
            best=self._net(self.capacity),
            best_score=math.inf,
            records=self._shelf(2 * self.capacity + 2, 16 * self.capacity),
            pool=self._shelf(POOL_SLOTS, 16 * POOL_SLOTS + self.capacity),
            memos=self.memory.zeros(walker.Memo, min(2 * steps + 1, 2**17)),
        )
        self.standings = self.memory.view(self.walker.standings)
        self.standings["in_scope"][ordered] = True
        self.standings["in_scope"][problem.process_count :] = True
        self.walker.current.count = len(start.units)
        current = self.design(self.walker.current)
        current.units[:], current.loads[:] = start.units, start.loads

    def design(self, net: Net) -> Candidate:
        """A view of one of the walker's networks."""
        loads = self.memory.view(net.loads).reshape(-1, self.periods)
        return Candidate(self.memory.view(net.units), loads).part(slice(net.count))

    def contents(self, shelf: walker.Shelf) -> Groups:
        """A copy of what is on a shelf."""
        entries = self.memory.view(shelf.entries)
        entries = entries[entries["score"] < math.inf]
        return Groups.gathered(self.design(shelf.stock), entries["start"], entries["count"])

    def _net(self, capacity: int) -> Net:
        units = self.memory.zeros(UnitRecord, capacity)
        loads = self.memory.zeros(Load, capacity * self.periods)
        return Net(periods=self.periods, units=units, loads=loads)

    def _shelf(self, slots: int, capacity: int) -> walker.Shelf:
        entries = self.memory.zeros(walker.Entry, slots)
        self.memory.view(entries)["score"] = math.inf
        return walker.Shelf(entries=entries, stock=self._net(capacity))

    def _period(self, width: int) -> state.PeriodState:
        zeros, branches = self.memory.zeros, 2 * self.capacity + 1
        rows = state.ROWS_PER_UNIT * self.capacity + branches + len(self.problem.capacities)
        return state.PeriodState(
            exchanges=zeros(state.UnitState, self.capacity),
            branches=zeros(state.Branch, branches),
            rows=zeros(float, rows * width),
            change=zeros(float, padded(rows)),
            pull=zeros(float, padded(rows)),
        )

    def _program(self, size: int, limits: int) -> state.QuadraticProgram:
        zeros = self.memory.zeros
        vectors = ["gradient", "scales", "step", "multipliers", "whitened", "trade"]
        vectors += ["inverse_diagonal", "lengths"]
        matrices = ("hessian", "normals", "basis", "triangle")
        return state.QuadraticProgram(
            limits=zeros(state.Limit, limits),
            active=zeros(int, size),
            **{name: zeros(float, size) for name in vectors},
            **{name: zeros(float, size * size) for name in matrices},
        )

    def _solver(self) -> state.Solver:
        zeros, ends = self.memory.zeros, 2 * self.capacity
        width, loads = padded(min(self.capacity, MOST_VARIABLES)), self.capacity * self.periods
        kinks = 2 * self.problem.most_kinks
        limits = loads * (10 + kinks) + self.periods * len(self.problem.capacities) + 1
        periods = [self._period(width) for _ in range(self.periods)]
        return state.Solver(
            plant=self.problem.plant(self.memory),
            net=self._net(self.capacity),
            members=zeros(int, self.problem.process_count),
            nodes=zeros(state.TreeNode, self.problem.nobody + 1),
            order=zeros(int, self.capacity),
            priorities=zeros(float, self.capacity),
            next_end=zeros(int, ends),
            stops=zeros(state.Stop, ends),
            split_starts=zeros(int, ends + 1),
            periods=self.memory.table(periods),
            sizings=zeros(state.Sizing, self.capacity),
            zones=zeros(state.Zone, loads * (2 + kinks)),
            program=self._program(width * self.periods, limits),
            spare=zeros(float, 4 * width * self.periods),
        )
