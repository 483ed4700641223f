"""Pinch location by the Multi-M MINLP of Cassanello et al., Eq 3-19.

Heat above a pinch candidate p is that between max(T_in, p) and max(T_out, p). The paper calls
these pseudo-temperatures. They work as well on enthalpy flows, which rise with temperature.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from idaes_hen.case.streams import Kind


@dataclass(frozen=True, eq=False)
class SubStream:
    """A stretch of constant heat capacity flow W·Cp. Its temperatures need finite bounds."""

    kind: Kind
    fcp: Any
    t_in: Any
    t_out: Any

    @property
    def heat(self) -> Any:
        drop = self.t_in - self.t_out
        return self.fcp * (drop if self.kind == "hot" else -drop)


class PseudoValues:
    """Bounds on max(x, p), added to `block`. `lead` is the least and the most that x − p can be."""

    def __init__(self, block: Any) -> None:
        self.block = block
        block.pseudo = pyo.VarList()
        block.is_above = pyo.VarList(domain=pyo.Binary)
        block.disjunctions = pyo.ConstraintList()
        block.floors = pyo.ConstraintList()

    @property
    def binaries(self) -> int:
        return len(self.block.is_above)

    def _beyond_candidate(self, lead: tuple[float, float]) -> Any:
        excess = self.block.pseudo.add()
        excess.bounds = (0, lead[1])
        return excess

    def inlet(self, x: Any, p: Any, lead: tuple[float, float]) -> Any:
        """At most max(x, p): Eq 8-11 for a hot stream, Eq 14-17 for a cold one."""
        if lead[0] >= 0:
            return x  # Eq 8 and 14: above
        if lead[1] <= 0:
            return p  # Eq 9 and 15: below
        pseudo, above = p + self._beyond_candidate(lead), self.block.is_above.add()
        self.block.disjunctions.add(pseudo <= x - lead[0] * (1 - above))  # Eq 10 and 16
        self.block.disjunctions.add(pseudo <= p + lead[1] * above)  # Eq 11 and 17
        return pseudo

    def outlet(self, x: Any, p: Any, lead: tuple[float, float]) -> Any:
        """At least max(x, p): Eq 12-13 for a hot stream, Eq 18-19 for a cold one."""
        if lead[0] >= 0:
            return x
        if lead[1] <= 0:
            return p
        pseudo = p + self._beyond_candidate(lead)  # Eq 13 and 19
        self.block.floors.add(pseudo >= x)  # Eq 12 and 18
        return pseudo


def _lead(x: Any, p: Any) -> tuple[float, float]:
    (x_low, x_high), (p_low, p_high) = (compute_bounds_on_expr(each) for each in (x, p))
    return round(x_low - p_high, 9), round(x_high - p_low, 9)


def _candidate(owner: SubStream, seen_by: SubStream, dt_min: float) -> Any:
    """Eq 7, on the temperature scale of the stream that sees it."""
    if owner.kind == seen_by.kind:
        return owner.t_in
    return owner.t_in + (dt_min if owner.kind == "cold" else -dt_min)


def _surplus_above(pseudo: PseudoValues, stream: SubStream, owner: SubStream, dt_min: float) -> Any:
    """One term of Eq 6, or minus one term of Eq 5."""
    if stream is owner:
        return 0 if stream.kind == "hot" else -stream.heat
    p = _candidate(owner, stream, dt_min)
    t_in = pseudo.inlet(stream.t_in, p, _lead(stream.t_in, p))
    t_out = pseudo.outlet(stream.t_out, p, _lead(stream.t_out, p))
    return 0 if t_in is t_out else stream.fcp * (t_in - t_out)


def add_multi_m(block: Any, streams: Sequence[SubStream], dt_min: float) -> int:
    """Add Eq 4-19, which keep the composites `dt_min` apart; return the number of binaries."""
    pseudo = PseudoValues(block)
    block.surplus = pyo.Expression(
        range(len(streams)),
        rule=lambda _, k: sum(_surplus_above(pseudo, s, streams[k], dt_min) for s in streams),
    )
    block.no_deficit = pyo.Constraint(  # Eq 4
        range(len(streams)), rule=lambda b, k: b.surplus[k] >= 0
    )
    return pseudo.binaries
