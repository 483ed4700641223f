"""The tables of a plant file. Bare figures are in kW, kPa, kmol/s and m³/h."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field, PlainValidator

from idaes_hen.case import units
from idaes_hen.case.read.petroleum import PetroleumSpec
from idaes_hen.case.schema import (
    Count,
    Difference,
    Film,
    Name,
    NotNegative,
    Positive,
    Pressure,
    Spec,
    Temperature,
    bounded,
)

Volume = Annotated[float, PlainValidator(bounded(units.VOLUME_FLOW))]
Duty = Annotated[float, PlainValidator(bounded(units.POWER))]
Steam = Annotated[float, PlainValidator(bounded(units.MOLE_FLOW))]
Efficiency = Annotated[float, PlainValidator(bounded(units.NUMBER, most=1))]


class PlantFileSpec(Spec):
    """The keys from `source` on go into the case as they are."""

    crude: Any = None
    crudes: list[Any] | None = None
    column: Any
    desalter: Any = None
    preflash: Any = None
    h: Film | None = None
    format: Any = None
    name: Name = "crude unit"
    temperature_unit: Any = None
    source: Any = None
    record: Any = None
    dt_min: Any = None
    utilities: Any = None
    cost: Any = None
    forbidden: Any = None
    required: Any = None
    splits: Any = None
    max_units: Any = None
    ft_min: Any = None
    area_model: Any = None
    existing: Any = None


class CrudeSpec(PetroleumSpec):
    name: Name | None = None
    weight: Positive = 1.0
    flow: Volume
    t_in: Temperature
    h: Film | None = None


class DesalterSpec(Spec):
    t: Temperature
    t_drop: Difference = 0.0
    pressure: Pressure | None = None


class PreflashSpec(Spec):
    t: Temperature
    pressure: Pressure | None = None
    vapor_stage: Count | None = None


class ResidueSpec(Spec):
    name: Name
    t_out: Temperature | None = None
    h: Film | None = None


class OverheadSpec(ResidueSpec):
    flow: Volume | None = None
    cut: Temperature | None = None


class SideDrawSpec(OverheadSpec):
    draw: Count


class StripperSpec(SideDrawSpec):
    returns: Count = Field(alias="return")
    stages: Count
    reboiler: Duty | None = None
    steam: Steam | None = None
    efficiency: Efficiency = 1.0


class PumparoundSpec(Spec):
    name: Name | None = None
    draw: Count
    returns: Count = Field(alias="return")
    duty: Duty
    dt: Annotated[float, PlainValidator(bounded(units.DIFFERENCE, most=300))]
    h: Film | None = None


class CrudeColumnSpec(Spec):
    stages: Count
    feed_stage: Count
    pressure: Pressure
    pressure_drop: Annotated[float, PlainValidator(bounded(units.PRESSURE, zero=True))] = 0.0
    efficiency: Efficiency = 1.0
    t_feed: Temperature
    t_condenser: Temperature
    steam: Steam | None = None
    t_steam: Temperature | None = None
    steam_price: NotNegative | None = None
    overhead: Any
    residue: Any
    side_draws: list[Any] = []  # noqa: RUF012 (pydantic copies it)
    strippers: list[Any] = []  # noqa: RUF012
    pumparounds: list[Any] = []  # noqa: RUF012

    def pressure_at(self, stage: int) -> float:
        return self.pressure + (stage - 1) * self.pressure_drop
