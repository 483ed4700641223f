"""A layout says which share of each stream enters which machine, and at what temperature."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from idaes_hen.case.hardware import UnitType
from idaes_hen.curve import Curve
from idaes_hen.network.edits import Place
from idaes_hen.network.pressure import State
from idaes_hen.operation.machines import StreamCurves
from idaes_hen.operation.tune import TunedNetwork


@dataclass(frozen=True, slots=True)
class MachineShare:
    """A `share` of a stream that goes from supply to `inlet`, by a machine to `outlet`, to `end`.

    The three are enthalpies of the whole flow. Without a machine the first two are the supply's;
    a utility's share is its load in kW.
    """

    medium: str
    machine: UnitType | None
    inlet: float
    outlet: float
    end: float
    share: float = 1.0

    @property
    def power(self) -> float:
        """Delivered by this share, in kW."""
        return 0.0 if self.machine == "valve" else self.share * (self.inlet - self.outlet)

    def legs(self, medium: StreamCurves) -> tuple[tuple[Curve, float, float], ...]:
        """The curve, first and last enthalpy of the stretches before and after the machine."""
        return (medium.before, medium.supply, self.inlet), (medium.after, self.outlet, self.end)


MachineLayout = tuple[MachineShare, ...]


def through(
    medium: StreamCurves, machine: UnitType, inlet: float, share: float = 1.0
) -> MachineShare:
    """The branch that enters a machine at `inlet`, or as near as it can, and ends on target."""
    device = medium.machines[machine]
    inlet = min(max(inlet, device.lowest), device.highest)
    return MachineShare(
        medium.name, machine, inlet, float(device.outlet(inlet)), medium.target, share
    )


def branches_of(layout: MachineLayout, name: str) -> list[MachineShare]:
    return [branch for branch in layout if branch.medium == name]


def temperatures(media: Mapping[str, StreamCurves], branch: MachineShare) -> tuple[float, float]:
    """At the inlet and the outlet of a branch's machine."""
    medium = media[branch.medium]
    return (
        float(medium.before.temperature_at(branch.inlet)),
        float(medium.after.temperature_at(branch.outlet)),
    )


def carried(branch: MachineShare, source: StreamCurves, gas: StreamCurves) -> MachineShare:
    """The like of a branch of the `source`, for the same gas in another period."""
    if gas is source or branch.machine is None:
        return branch
    near, inlet = 1e-6 * source.scale, gas.supply
    if abs(branch.outlet - source.target) < near:
        inlet = float(gas.machines[branch.machine].inlet(gas.target))
    elif abs(branch.inlet - source.supply) > near:
        inlet = gas.before.enthalpy_at(float(source.before.temperature_at(branch.inlet)))
    short = (source.target - branch.end) / source.span * gas.span
    return replace(through(gas, branch.machine, inlet, branch.share), end=gas.target - short)


def states_of(design: TunedNetwork, period: int) -> dict[Place, State]:
    """The state at each place of a tuned network, in the period of this number."""
    layout, states = design.layout, {}
    progress = layout.progress(design.point)
    for (place, _), sites in layout.gaps.items():
        if site := sites.get(period):
            isobar = layout.sides.isobars[site.curve]
            origin, span = isobar.axis
            states[place] = State(isobar.curve, origin + span * progress[site.node])
    return states


def machines_of(design: TunedNetwork, period: int) -> MachineLayout:
    """The layout that a tuned network has in the period of this number."""
    states, progress = states_of(design, period), design.layout.progress(design.point)
    branches = []
    for stage in (stage for stage in design.layout.stages if stage.period == period):
        unit, share = design.layout.units[stage.unit], float(design.point.shares[stage.branch])
        end = states[Place(unit.stream, position=len(design.network.paths[unit.stream]))].enthalpy
        branches.append(
            MachineShare(unit.stream, unit.type, *stage.enthalpies(progress), end, share)
        )
    return tuple(branches)
