"""A layout says which share of each stream enters which machine, and at what temperature."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from idaes_hen.case.hardware import UnitType
from idaes_hen.curve import Curve
from idaes_hen.work.medium import StreamCurves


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
