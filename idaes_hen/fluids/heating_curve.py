"""A fluid's temperature-enthalpy curve, refined until it meets a tolerance.

Each state is solved from its neighbours. Between phase boundaries the curve is smooth, so once a
cubic through four states has foretold a fifth, the points around that one are interpolated.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from idaes_hen.curve import Curve, Floats
from idaes_hen.errors import InputError
from idaes_hen.fluids.flash import Flasher
from idaes_hen.fluids.isobar import has_two_phases
from idaes_hen.fluids.state import FluidState

# A mixture is flashed at half of this spacing, so that no region of two phases is stepped over.
WIDEST_STEP = 8.0  # K
# Shares of the whole change of enthalpy.
LONGEST_STEP, SHORTEST_STEP = 0.26, 1e-8
# Shares of the tolerance: for the cubic's miss, and for the choice of fewer pieces.
FORETOLD, SIMPLIFIED = 0.2, 0.75


@dataclass(slots=True)
class _Node:
    """`corner` marks a phase boundary."""

    state: FluidState
    corner: bool = False

    def joins(self, other: _Node) -> bool:
        """Whether no phase is known to appear between the two."""
        return self.corner or other.corner or _phases(self.state) == _phases(other.state)


def _phases(state: FluidState) -> tuple[int, bool]:
    return len(state.parts), state.saturated


def _are_similar(one: FluidState, other: FluidState) -> bool:
    if _phases(one) != _phases(other) or not 0 <= one.vapor <= 1:
        return False
    pairs = zip(one.parts, other.parts, strict=True)
    return all(abs(a.density / b.density - 1) < 0.1 for (_, a), (_, b) in pairs)


def heating_curve(
    fluid: Flasher, low: FluidState, high: FluidState, tolerance: float
) -> tuple[Curve, list[FluidState]]:
    """The curve from the lower enthalpy to the higher, and the states that were solved for it."""
    if not tolerance > 0:
        raise InputError(f"The curve's tolerance is {tolerance:g} K. Give a positive one.")
    if low.h == high.h:
        raise InputError(f"{fluid}: both ends are the same state, so it takes or gives no heat.")
    path = _Path(fluid, low, high, tolerance)
    enthalpy, temperature = [path.low.h], [path.low.t]
    for heats, temperatures in path.sections():
        section = Curve.through(heats, temperatures).simplified(SIMPLIFIED * tolerance)
        enthalpy += section.enthalpy[1:].tolist()
        temperature += section.temperature[1:].tolist()
    level = low.p == high.p
    curve = Curve.through(enthalpy, np.maximum.accumulate(temperature) if level else temperature)
    return curve, [node.state for node in path.nodes]


class _Path:
    """The states between two ends, with pressure linear in enthalpy."""

    def __init__(self, fluid: Flasher, low: FluidState, high: FluidState, tolerance: float) -> None:
        self.fluid, self.low, self.high, self.tolerance = fluid, low, high, tolerance
        self.span = high.h - low.h
        self.nodes = [_Node(end, end.saturated and end.vapor in (0, 1)) for end in (low, high)]
        if fluid.pure:
            self.nodes[1:1] = [_Node(state, corner=True) for state in self._boiling()]

    def pressure(self, h: float) -> float:
        share = min(max((h - self.low.h) / self.span, 0.0), 1.0)
        return self.low.p + share * (self.high.p - self.low.p)

    def _boiling(self) -> list[FluidState]:
        """A pure fluid's bubble and dew points, as far as they lie strictly inside."""
        points, margin = [], 1e-9 * self.span
        for find in (self.fluid.bubble_point, self.fluid.dew_point):
            state = find(min(self.low.p, self.high.p))
            for _ in range(50):
                if state is None or abs(self.pressure(state.h) - state.p) < 1e-9 * state.p:
                    break
                state = find(self.pressure(state.h))
            if state is not None and self.low.h + margin < state.h < self.high.h - margin:
                points.append(state)
        return points

    def sections(self) -> list[tuple[list[float], list[float]]]:
        """Enthalpies and temperatures, close together, from each phase boundary to the next."""
        sections, at = [([self.low.h], [self.low.t])], 0
        while at + 1 < len(self.nodes):
            if (points := self._refined(at)) is None:
                continue
            sections[-1][0].extend(points[0].tolist())
            sections[-1][1].extend(points[1].tolist())
            while self.nodes[at].state.h < points[0][-1]:
                at += 1
            if self.nodes[at].corner and at + 1 < len(self.nodes):
                sections.append(([points[0][-1]], [points[1][-1]]))
        return sections

    def _refined(self, at: int) -> tuple[Floats, Floats] | None:
        """The points after a node up to the next, or None if a node was added between them."""
        left, right = self.nodes[at : at + 2]
        low, high = left.state, right.state
        width, rise = (high.h - low.h) / self.span, abs(high.t - low.t)
        joined = left.joins(right)
        if width < SHORTEST_STEP or (not joined and width < 1e-5 and rise < 0.1 * self.tolerance):
            right.corner = True
            return np.array([high.h]), np.array([high.t])
        if not joined and self._found_corner(at):
            return None
        known = self._stencil(at)
        h = (low.h + high.h) / 2
        middle = _Node(self._between(left, right, h))
        self.nodes.insert(at + 1, middle)
        if not (joined and middle.joins(left) and middle.joins(right)):
            return None
        can_split = not self.fluid.pure and low.t < 1.05 * self.fluid.equation.t_critical.max()
        if width > LONGEST_STEP or (can_split and rise > WIDEST_STEP):
            return None
        if abs(_through(known, np.array([h]))[0] - middle.state.t) > FORETOLD * self.tolerance:
            return None
        return self._dense([*known, middle.state], low, high)

    def _between(self, left: _Node, right: _Node, h: float) -> FluidState:
        """Two close states of the same phases vouch for the stability of one between them."""
        near = [node.state for node in sorted((left, right), key=lambda node: node.corner)]
        low, high, p = left.state, right.state, self.pressure(h)
        is_close = abs(high.t - low.t) <= WIDEST_STEP / 2 and _are_similar(low, high)
        if is_close and not (left.corner or right.corner):
            found = self.fluid.isobar(p).untested(near[0], "h", h)
            if found and _are_similar(found, low) and (found.t - low.t) * (found.t - high.t) < 0:
                return found
        return self.fluid.solve(p, "h", h, near)

    def _dense(
        self, known: list[FluidState], low: FluidState, high: FluidState
    ) -> tuple[Floats, Floats]:
        bend = np.abs(np.diff(_through(known, np.linspace(low.h, high.h, 9)), 2)).max()
        count = math.ceil(8 * math.sqrt(bend / (0.4 * self.tolerance))) + 1
        enthalpy = np.linspace(low.h, high.h, count + 1)[1:]
        temperature = _through(known, enthalpy)
        temperature[-1] = high.t
        return enthalpy, temperature

    def _stencil(self, at: int) -> list[FluidState]:
        """Up to four states around an interval, with no phase boundary among them."""
        nodes, first, last = self.nodes, at, at + 1
        middle = (nodes[first].state.h + nodes[last].state.h) / 2

        def reach(end: int, beyond: int) -> float:
            if not 0 <= beyond < len(nodes) or nodes[end].corner:
                return math.inf
            joined = nodes[end].joins(nodes[beyond])
            return abs(nodes[beyond].state.h - middle) if joined else math.inf

        for _ in range(2):
            back, ahead = reach(first, first - 1), reach(last, last + 1)
            if min(back, ahead) < math.inf:
                first, last = (first - 1, last) if back <= ahead else (first, last + 1)
        return [node.state for node in nodes[first : last + 1]]

    def _found_corner(self, at: int) -> bool:
        """Add the dew or bubble point between a wet node and a single phase, if there is one."""
        left, right = self.nodes[at : at + 2]
        wet, dry = (left, right) if left.state.saturated else (right, left)
        if not has_two_phases(wet.state) or len(dry.state.parts) > 1:
            return False
        liquid, gas = (abs(math.log(x.density / dry.state.density)) for x in wet.state.phases)
        for vapor in (0.0, 1.0) if liquid < gas else (1.0, 0.0):
            state = self._edge(wet.state, vapor)
            if state is None:
                continue
            for node in (left, right):
                if abs(state.h - node.state.h) <= SHORTEST_STEP * self.span:
                    node.corner = True
                    return True
            if left.state.h < state.h < right.state.h:
                self.nodes.insert(at + 1, _Node(state, corner=True))
                return True
        return False

    def _edge(self, near: FluidState, vapor: float) -> FluidState | None:
        """The saturated state whose pressure is that of the path at its enthalpy."""
        p, last = near.p, None
        for _ in range(12):
            state = self.fluid.isobar(p).continued(near, "vapor", vapor)
            if state is None or abs(miss := self.pressure(state.h) - p) < 1e-9 * p:
                return state
            step = (
                miss if last is None or last[1] == miss else miss * (p - last[0]) / (last[1] - miss)
            )
            near, last, p = state, (p, miss), p + min(max(step, -0.5 * p), p)
        return None


def _through(states: list[FluidState], enthalpy: Floats) -> Floats:
    """The temperatures on the polynomial through some states, by divided differences."""
    heats, terms = [state.h for state in states], [state.t for state in states]
    for order in range(1, len(states)):
        for k in range(len(states) - 1, order - 1, -1):
            terms[k] = (terms[k] - terms[k - 1]) / (heats[k] - heats[k - order])
    temperature = np.full_like(enthalpy, terms[-1])
    for heat, term in zip(heats[-2::-1], terms[-2::-1], strict=True):
        temperature = temperature * (enthalpy - heat) + term
    return temperature
