"""First values for an exchanger's outlets, and for the free flows and pressures that it decides."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from idaes_hen.unit_models.let_down import is_real_fluid
from idaes_hen.unit_models.starting.knowns import Knowns, fixed_thermals, saturation_pressure
from idaes_hen.unit_models.streams.medium import Medium, kelvin

# As shares of the span between the inlets.
USUAL_APPROACH, BOILING_LEVEL = 0.05, 0.5
CONDENSING_MARGIN = 10.0  # K


@dataclass(frozen=True, eq=False)
class Side:
    """One stream's way through an exchanger."""

    name: str
    kind: Any
    medium: Medium
    outlet: Any

    @property
    def inlet(self) -> Any:
        return self.medium.inlet

    @property
    def t_in(self) -> float:
        return float(pyo.value(kelvin(self.inlet)))

    @property
    def is_specified(self) -> bool:
        return self.medium.is_specified(self.outlet)

    @property
    def t_fixed(self) -> float | None:
        return fixed_thermals(self.outlet).get("temperature")

    def leave_at(self, thermal: float) -> None:
        self.medium.load([self.outlet], [thermal], [self.outlet.pressure.value])

    def leave_at_temperature(self, t: float) -> None:
        low, high = getattr(self.outlet.temperature, "bounds", (None, None))
        t = min(max(t, low or 0.0), high or math.inf)
        self.leave_at(self.medium.thermal_at(t, self.outlet.pressure.value))

    def gain(self) -> float:
        """The heat taken up between the present ends, in W."""
        flow = self.medium.enthalpy_flow
        return float(pyo.value(flow(self.outlet) - flow(self.inlet)))


def _span(sides: Sequence[Side]) -> tuple[float, float]:
    coldest = min(side.t_in for side in sides if side.kind == "cold")
    return coldest, max(side.t_in for side in sides if side.kind == "hot")


def choose_pressures(sides: Sequence[Side], knowns: Knowns, approach: float | None) -> bool:
    """Let a pure fluid of free pressure boil or condense where the other side can serve it."""
    (coldest, warmest), changed = _span(sides), False
    for side in sides:
        inlet = side.inlet
        is_pure = is_real_fluid(inlet) and inlet.kind == "any" and len(inlet.mole_frac_comp) == 1
        if not is_pure or not knowns.is_open(inlet.pressure):
            continue
        others = [x.t_fixed for x in sides if x.kind != side.kind and x.t_fixed is not None]
        margin = (approach or 0.0) + CONDENSING_MARGIN / 2
        wet_end = fixed_thermals(side.outlet).get("vapor_frac", 1.0) < 1
        if side.kind == "hot" and (wet_end or (side.t_fixed is None and others)):
            level = max([coldest + CONDENSING_MARGIN, *others]) + margin
        elif side.kind == "cold" and inlet.vapor_frac.value < 0.99:
            # A liquid from a pump is raised part of the way; one from a valve boils just below.
            is_pumped = inlet.regime.quality.value < 0 and side.t_in < warmest
            level = (
                side.t_in + BOILING_LEVEL * (warmest - side.t_in)
                if is_pumped
                else warmest - CONDENSING_MARGIN
            )
            level = (
                min([level, *([] if is_pumped else others), (side.t_fixed or math.inf)]) - margin
            )
        else:
            continue
        if (pressure := saturation_pressure(inlet, level, 0.5)) is not None:
            knowns.choose(inlet.pressure, pressure)
            changed |= (
                abs(knowns.pressure(inlet.pressure, pressure) / inlet.pressure.value - 1) > 0.02
            )
    return changed


def flow_factor(sides: Sequence[Side], free: Sequence[Side], duty: float | None) -> float | None:
    """By how much the `free` streams' flows must grow to carry the duty, or the others' heat.

    An open outlet is taken near the other side's inlet if its flow is free, and else half-way.
    """
    coldest, warmest = _span(sides)
    if warmest <= coldest:
        return None
    for side in sides:
        if not side.is_specified:
            reach = 1 - USUAL_APPROACH if side in free else 0.5
            other = coldest if side.kind == "hot" else warmest
            is_boiling = (
                side in free and is_real_fluid(side.inlet) and len(side.inlet.mole_frac_comp) == 1
            )
            reach = 0.7 if is_boiling else reach
            side.leave_at_temperature(side.t_in + reach * (other - side.t_in))
    carried = sum(side.gain() for side in free)
    if duty is not None and len({side.kind for side in free}) == 1:
        same = sum(abs(x.gain()) for x in sides if x not in free and x.kind == free[0].kind)
        factor = (duty - same) / abs(carried or math.inf)
    else:
        factor = -sum(side.gain() for side in sides if side not in free) / (carried or math.inf)
    return factor if factor > 0 else None
