"""A network is data: hardware once, and operation once per period."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from idaes_hen.case.hardware import Route, Unit


@dataclass(frozen=True)
class Operation:
    """Duties (kW) and outlet pressures (kPa) by unit name, and flow fractions by split name."""

    duties: Mapping[str, float]
    fractions: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    pressures: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Network:
    """`paths` are by process stream, and `periods` by period name."""

    units: tuple[Unit, ...]
    paths: Mapping[str, Route]
    periods: Mapping[str, Operation]

    @cached_property
    def unit(self) -> Mapping[str, Unit]:
        """Each unit by name."""
        return {unit.name: unit for unit in self.units}
