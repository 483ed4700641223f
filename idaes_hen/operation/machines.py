"""Streams and utilities as the engine sees them: two curves, and the machines between them.

Enthalpies are those of a stream's whole flow, on the datum of `network.pressure`.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from idaes_hen.case.hardware import UnitType
from idaes_hen.case.model import Case, Period
from idaes_hen.case.streams import PressureChange, Stream, Utility
from idaes_hen.curve import Curve, Floats
from idaes_hen.errors import HenError, InfeasibleError
from idaes_hen.network.pressure import (
    State,
    dry_from,
    isobar,
    machine_kinds,
    moved,
    outlet_enthalpy,
    supply_state,
    target_state,
)

REAL_FLUID_POINTS = 25
NOMINAL_KAPPA = 1.4  # only to guess how far a real fluid's curves must reach


class Machine:
    """Outlet against inlet enthalpy of an expander, compressor or valve.

    The outlet has no kink even where a phase appears, so a spline through a few points is
    accurate. For an ideal gas it is a straight line.
    """

    def __init__(self, kind: UnitType, inlets: Floats, outlets: Floats) -> None:
        self.kind, self.lowest, self.highest = kind, float(inlets[0]), float(inlets[-1])
        self._forward, self._backward = CubicSpline(inlets, outlets), CubicSpline(outlets, inlets)

    def outlet(self, inlet: ArrayLike) -> Floats:
        return np.asarray(self._forward(inlet))

    def inlet(self, outlet: ArrayLike) -> Floats:
        return np.asarray(self._backward(outlet))

    def power(self, inlet: ArrayLike) -> Floats:
        """What the whole flow would deliver, in kW."""
        drop = np.asarray(inlet) - self.outlet(inlet)
        return np.zeros_like(drop) if self.kind == "valve" else drop


@dataclass(frozen=True)
class StreamCurves:
    """`before` is the curve at the supply pressure and `after` at the target pressure.

    A utility's curve is that of 1 kW. `scale` is a heat flow typical of the stream.
    """

    source: Stream | Utility
    margin: float
    before: Curve
    after: Curve
    supply: float
    target: float
    machines: Mapping[UnitType, Machine] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def change(self) -> PressureChange | None:
        return self.source.pressure if isinstance(self.source, Stream) else None

    @property
    def p_in(self) -> float | None:
        return self.change.p_in if self.change else None

    @cached_property
    def span(self) -> float:
        """The heat by which a gas's miss of its target is judged; negative if it is cooled."""
        assert isinstance(self.source, Stream)
        return math.copysign(target_state(self.source).curve.duty, self.target - self.supply)

    @property
    def soft(self) -> bool:
        return isinstance(self.source, Stream) and self.source.soft

    @property
    def scale(self) -> float:
        powers = (abs(float(machine.power(self.supply))) for machine in self.machines.values())
        return max([abs(self.supply - self.target), *powers])


def utility_medium(utility: Utility, margin: float) -> StreamCurves:
    curve, supply = utility.curve(), float(utility.kind == "hot")
    return StreamCurves(utility, margin, curve, curve, supply, 1 - supply)


def media_of(case: Case, period: Period) -> dict[str, StreamCurves]:
    """Every stream and utility of a period, by name."""
    media = {}
    for stream in period.streams:
        margin = case.margin(stream)
        if change := stream.pressure:
            media[stream.name] = gas_curves(case, period, stream, change.p_in, change.p_out)
        else:
            curve = stream.curve
            media[stream.name] = StreamCurves(
                stream, margin, curve, curve, stream.supply, stream.target
            )
    return media | {u.name: utility_medium(u, case.margin(u)) for u in case.utilities}


def _temperature_ratio(stream: Stream) -> float:
    """Outlet over inlet temperature of the stream's machine; generous for a real fluid."""
    change = stream.pressure
    if change is None:
        return 1.0
    kappa, ratio = change.kappa or NOMINAL_KAPPA, change.p_out / change.p_in
    return float(ratio ** ((kappa - 1) / kappa / (change.efficiency if ratio > 1 else 1)))


def _reach(case: Case, period: Period, stream: Stream) -> tuple[float, float]:
    """The temperatures to which other streams and the utilities could bring a stream."""
    sides: list[Stream | Utility] = [*period.streams, *case.utilities]
    ends = [t for side in sides for t in (side.t_in, side.t_out)]
    ends += [t for s in period.streams for t in (segment.t_out for segment in s.segments)]
    ratios = [1.0, *(_temperature_ratio(other) for other in period.streams if other is not stream)]
    return 0.99 * min(ends) * min(ratios), 1.01 * max(ends) * max(ratios)


def gas_curves(
    case: Case, period: Period, stream: Stream, p_in: float, p_out: float
) -> StreamCurves:
    """For machines between two pressures, which need not be the stream's first and last."""
    assert stream.pressure is not None
    change, reach = replace(stream.pressure, p_in=p_in, p_out=p_out), _reach(case, period, stream)
    supply, target, margin = supply_state(stream), target_state(stream), case.margin(stream)
    before = isobar(stream, change.p_in, *reach)
    lowest = before.enthalpy[0]
    if change.p_out > change.p_in:
        lowest = max(lowest, min(dry_from(stream), supply.enthalpy))
    count = REAL_FLUID_POINTS if stream.fluid else 2
    inlets = _spread(lowest, before.enthalpy[-1], supply.enthalpy, count)
    after = State(isobar(stream, change.p_out, *reach), target.enthalpy, change.p_out)
    machines = {}
    for kind in machine_kinds(change):
        points = []
        for inlet in inlets:
            # Inlets from which a real fluid would freeze or overheat are left out.
            with contextlib.suppress(HenError):
                outlet = outlet_enthalpy(stream, kind, change.p_in, change.p_out, inlet)
                after = moved(stream, after, outlet)
                points.append((inlet, outlet))
        if len(points) > 1:
            machines[kind] = Machine(kind, *np.transpose(points))
    if not machines:
        raise InfeasibleError(
            f"{stream.name}: its properties fail at {change.p_out:g} kPa from every inlet "
            "temperature. Check p_in and p_out, or choose other `properties`."
        )
    ends = [float(m.outlet(inlet)) for m in machines.values() for inlet in (m.lowest, m.highest)]
    ends += after.curve.enthalpy[[0, -1]].tolist()
    before = _stretch(before, before.enthalpy[0], before.enthalpy[-1], supply, p_in)
    outlets = _stretch(after.curve, min(ends), max(ends), target, p_out)
    return StreamCurves(stream, margin, before, outlets, supply.enthalpy, target.enthalpy, machines)


def _stretch(curve: Curve, low: float, high: float, end: State, pressure: float) -> Curve:
    """A curve between two enthalpies. It passes exactly through an `end`, which may be a pinch."""
    points = np.concatenate(([low], curve.enthalpy[1:-1], [high]))
    temperature = curve.temperature_at(points)
    if len(points) > 2 and end.pressure == pressure:
        near = 1e-6 * (high - low)
        below, above = points < end.enthalpy - near, points > end.enthalpy + near
        points = np.r_[points[below], end.enthalpy, points[above]]
        exact = end.temperature
        temperature = np.r_[
            temperature[below].clip(max=exact), exact, temperature[above].clip(exact)
        ]
    return Curve.through(points, temperature, curve.film[0])


def _spread(low: float, high: float, exact: float, count: int) -> Floats:
    """Evenly spaced points, the nearest inner one moved to `exact`."""
    points = np.linspace(low, high, count)
    nearest = int(np.abs(points - exact).argmin())
    if 0 < nearest < count - 1:
        points[nearest] = exact
    return points
