"""The report of an air separation unit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from idaes_hen.flowsheets.asu import inputs as given
from idaes_hen.flowsheets.asu.rating import PlantRating
from idaes_hen.report.document import TEMPERATURE, Column, Fact, Picture, Report, Table
from idaes_hen.studies.mhex.result import MhexResult
from idaes_hen.studies.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TONNES_PER_DAY = 86.4  # of one kg/s
# The streams worth a row, by the names of their arcs.
STREAM_LABELS = {
    "air_in": "Air",
    "main_air_warm": "Main air, warm",
    "main_air_cold": "Main air, cold",
    "turbine_air_warm": "Turbine air, warm",
    "turbine_air_cold": "Turbine air, cold",
    "expanded_air": "Expanded air",
    "boosted_air_warm": "Boosted air, warm",
    "boosted_air_cold": "Boosted air, cold",
    "liquid_air": "Liquid air",
    "nitrogen_vapor": "Nitrogen to condenser",
    "reflux_high": "Reflux, high column",
    "reflux_warm": "Reflux to subcooler",
    "reflux_low": "Reflux, low column",
    "crude_oxygen_warm": "Crude oxygen",
    "crude_oxygen_low": "Crude oxygen, let down",
    "waste_top": "Waste from column",
    "waste_cold": "Waste from subcooler",
    "waste_out": "Waste nitrogen",
    "liquid_oxygen": "Liquid oxygen",
    "pumped_oxygen": "Pumped oxygen",
    "oxygen_out": "Oxygen product",
}
_FRACTIONS = tuple(
    Column(name, symbol, "", 4)
    for name, symbol in zip(given.COMPONENTS, ("N₂", "Ar", "O₂"), strict=True)
)
_STREAM_COLUMNS = (
    Column("name", "Stream"),
    Column("flow_mol", "Flow", "kmol/s", 4),
    Column("p", "Pressure", "kPa"),
    Column("t", "Temperature", TEMPERATURE, 2),
    Column("vapor", "Vapour", "", 3),
    *_FRACTIONS,
)
_TRAY_COLUMNS = (
    Column("column", "Column"),
    Column("stage", "Stage", "", 0),
    Column("p", "Pressure", "kPa"),
    Column("t", "Temperature", TEMPERATURE, 2),
    Column("liquid", "Liquid", "kmol/s", 4),
    Column("vapor", "Vapour", "kmol/s", 4),
    *_FRACTIONS,
)
_CHOICE_COLUMNS = (
    Column("name", "Decision"),
    Column("unit", "Unit"),
    Column("base", "Base design"),
    Column("value", "This design"),
)


@dataclass(frozen=True, slots=True)
class DecisionValue:
    name: str
    unit: str
    base: float
    value: float


@dataclass(frozen=True, repr=False)
class AsuResult(Result):
    """Every figure comes from `plant`, the re-rating. `original` is the design that it re-rates."""

    plant: PlantRating
    base_specific_power: float
    choices: Sequence[DecisionValue]
    original: AsuResult | None = None

    @property
    def ok(self) -> bool:
        return not self.plant.faults()

    @property
    def specific_power(self) -> float:
        """In kWh per tonne of contained O₂."""
        return self.plant.specific_power

    @property
    def oxygen_purity(self) -> float:
        return self.plant.purity

    @cached_property
    def mhex(self) -> MhexResult:
        return MhexResult(self.plant.exchangers["mhex"], "Main exchanger")

    @cached_property
    def subcooler(self) -> MhexResult:
        return MhexResult(self.plant.exchangers["subcooler"], "Subcooler")

    def rerate(self, properties: str) -> AsuResult:
        """The machines, exchangers and condenser-reboiler under `coolprop`, `srk` or `pr`.

        Flows, compositions and pressures stay as designed; the columns are not solved again.
        """
        return replace(self, plant=self.plant.under(properties), original=self)

    def _stream_rows(self) -> list[list[Any]]:
        streams = ((label, self.plant.streams[name]) for name, label in STREAM_LABELS.items())
        return [
            [label, x.flow, x.state.p, x.state.t, x.state.vapor, *x.fluid.composition.values()]
            for label, x in streams
        ]

    def to_dict(self) -> dict[str, Any]:
        plant, keys = self.plant, [column.key for column in _STREAM_COLUMNS]
        return {
            "specific_power": self.specific_power,
            "base_specific_power": self.base_specific_power,
            "oxygen_purity": self.oxygen_purity,
            "oxygen_recovery": plant.recovery,
            "oxygen_flow": plant.oxygen_flow,
            "power": plant.power,
            "reboiler_approach": plant.reboiler_approach,
            "component_balance": plant.model and plant.model.component_balance,
            "energy_balance": plant.model and plant.model.energy_balance,
            "feasible": self.ok,
            "faults": plant.faults(),
            "properties": plant.inputs.properties,
            "inputs": asdict(plant.inputs),
            "machines": plant.powers,
            "decisions": [asdict(choice) for choice in self.choices],
            "streams": [dict(zip(keys, row, strict=True)) for row in self._stream_rows()],
            "mhex": self.mhex.to_dict(),
            "subcooler": self.subcooler.to_dict(),
            **({"original": self.original.to_dict()} if self.original else {}),
        }

    def _verdict(self) -> str:
        if self.original:
            verb = "holds" if self.ok else "fails"
            return f"The design {verb} under {self.plant.inputs.properties}."
        if not self.ok:
            return "The design fails its re-rating."
        saving = 1 - self.specific_power / self.base_specific_power
        gain = f", {saving:.1%} less than the base design" if saving > 1e-6 else ""
        return f"The plant takes {self.specific_power:.1f} kWh per tonne of oxygen{gain}."

    def _facts(self) -> list[Fact]:
        plant, unit = self.plant, "kWh/t O₂"
        facts = [
            Fact("Specific power", self.specific_power, unit, 2),
            Fact("As designed", self.original.specific_power, unit, 2)
            if self.original
            else Fact("Base design", self.base_specific_power, unit, 2),
            Fact("Net power", plant.power, "kW"),
            Fact("Oxygen", TONNES_PER_DAY * plant.oxygen_flow, "t/d"),
            Fact("Purity", 100 * plant.purity, "%", 2),
            Fact("Recovery", 100 * plant.recovery, "%", 2),
            Fact("Main exchanger's duty", self.mhex.duty, "kW"),
            Fact("Main exchanger's area", self.mhex.area, "m²"),
            Fact("Main exchanger's approach", self.mhex.min_approach, "K", 3),
            Fact("Condenser-reboiler's approach", plant.reboiler_approach, "K", 3),
        ]
        return [fact for fact in facts if fact.value is not None]

    def _checks(self) -> list[str]:
        plant, model = self.plant, self.plant.model
        if not self.ok:
            return []
        checks = [
            f"{result.name}, re-rated with {plant.inputs.properties} flashes: "
            f"{result.validation}. Its two sides agree within "
            f"{abs(result.validation.rating.imbalance):.3%}."
            for result in (self.mhex, self.subcooler)
        ]
        if model is not None:
            checks += [
                f"Around each unit and the plant, component balances close to "
                f"{model.component_balance:.0e} and energy balances to {model.energy_balance:.0e}.",
                f"Every stage lies within {plant.tray_miss:.0e} K of its liquid's bubble point.",
                f"The power comes from flashes; the model's own differs by "
                f"{abs(model.power / plant.power - 1):.0e} of it.",
            ]
        return checks

    def _tables(self) -> list[Table]:
        machines = [
            [
                name.replace("_", " stage ").capitalize(),
                *(self.plant.streams[x].state.p for x in ends),
            ]
            for name, ends in self.plant.machines.items()
        ]
        machine_columns = (
            Column("name", "Machine"),
            Column("p_in", "In", "kPa"),
            Column("p_out", "Out", "kPa"),
            Column("power", "Power", "kW"),
        )
        powers: list[list[Any]] = [
            [*row, x] for row, x in zip(machines, self.plant.powers.values(), strict=True)
        ]
        trays: list[list[Any]] = [
            [x.column, x.number, x.p, x.t, x.liquid, x.vapor, *x.x.values()]
            for x in self.plant.trays
        ]
        choices: list[list[Any]] = [[x.name, x.unit, x.base, x.value] for x in self.choices]
        exchanger = [
            replace(
                table,
                key=f"mhex_{table.key}",
                title=f"Main exchanger's {table.title.lower()}",
                detail=True,
            )
            for table in self.mhex._report().tables
        ]
        return [
            Table("streams", "Streams", _STREAM_COLUMNS, self._stream_rows()),
            Table("decisions", "Decisions", _CHOICE_COLUMNS, choices),
            Table("machines", "Machines", machine_columns, powers),
            Table("stages", "Column stages, as designed", _TRAY_COLUMNS, trays, detail=True),
            *exchanger,
        ]

    def _draw_plant(self) -> Figure:
        from idaes_hen.flowsheets.asu.diagram import plant_diagram

        return plant_diagram(self.plant)

    def _draw_column(self) -> Figure:
        from idaes_hen.report.plots import line_chart

        trays = [tray for tray in self.plant.trays if tray.column == "low"]
        numbers = [tray.number for tray in trays]
        series = {j: (numbers, [tray.x[j] for tray in trays]) for j in given.COMPONENTS}
        return line_chart(series, x_label="Stage, from the top", y_label="Liquid mole fraction")

    def _report(self) -> Report:
        kept = (
            "Flows, compositions and pressures are as designed. A saturated stream keeps its "
            "vapour fraction, any other its temperature."
        )
        return Report(
            title=f"Air separation unit ({self.plant.inputs.properties})",
            ok=self.ok,
            verdict=self._verdict(),
            facts=self._facts(),
            faults=self.plant.faults(),
            pictures=[
                Picture("flowsheet", "Flowsheet", self._draw_plant),
                Picture("profile", "Main exchanger", self.mhex.plot),
                Picture("column", "Low-pressure column", self._draw_column),
            ],
            tables=self._tables(),
            assumptions=[
                *self.plant.settings.assumptions,
                kept if self.original else "The design is the best found, a local optimum.",
            ],
            checks=self._checks(),
        )
