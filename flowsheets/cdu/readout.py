"""The stages, products and settings of a solved flowsheet, in K, kW, kPa, kmol/s and m³/h."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from idaes_hen.curve import Floats
from idaes_hen.flowsheets.cdu.layout import HOUR, KILO, steam_flows
from idaes_hen.flowsheets.cdu.plant import OFF_GAS
from idaes_hen.fluids.petroleum.oil import LumpedOil
from idaes_hen.report.document import TEMPERATURE
from idaes_hen.unit_models.column.equations import ColumnEquations
from idaes_hen.unit_models.column.layout import MAIN

# Less gas than this share of the crude is what rounding leaves of none.
NO_GAS = 1e-9


@dataclass(frozen=True)
class StageReading:
    """`liquid` and `vapor` are what the stage passes on, after its draws."""

    column: str
    number: int
    t: float
    p: float
    liquid: float
    vapor: float
    x: Floats
    y: Floats


@dataclass(frozen=True)
class Fraction:
    """The crude or a product: the flow of each component of its `oil`, without water."""

    oil: LumpedOil
    amounts: Floats

    @property
    def volume(self) -> float:
        return float(HOUR * self.amounts @ self.oil.molar_volumes)

    @property
    def boiling_range(self) -> Floats:
        return self.oil.boiling_points((5, 95), self.amounts)

    def to_dict(self) -> dict[str, Any]:
        flow, (t5, t95) = float(self.amounts.sum()), self.boiling_range.tolist()
        mass = float(self.amounts @ [each.molar_mass for each in self.oil.components])
        return {
            "flow_mol": flow,
            "z": [*(self.amounts / flow).tolist(), 0.0],
            "flow_volume": self.volume,
            "density": HOUR * mass / self.volume,
            "t5": t5,
            "t95": t95,
        }


class Setting(NamedTuple):
    """A fixed variable that the optimum may move. `scale` of it makes one `unit`."""

    name: str
    kind: str
    unit: str
    scale: float
    variable: Any

    @property
    def value(self) -> float:
        return float(self.variable.value / self.scale)


def settings_of(fs: Any) -> list[Setting]:
    plant, column = fs.plant, fs.column
    outlet = fs.furnace.control_volume.properties_out[0].temperature
    found = [Setting("Furnace outlet", "t_feed", TEMPERATURE, 1.0, outlet)]
    for inlet in steam_flows(plant):
        owner = plant.products.get(inlet.removesuffix("_steam"))
        flow = column.component(f"{inlet}_inlet_state")[0].flow_mol
        name = f"{owner.name} steam" if owner else "Stripping steam"
        found.append(Setting(name, "steam", "kmol/s", KILO, flow))
    for key, stripper in plant.strippers.items():
        if stripper.reboiler:
            heat = column.stripper_heat[0, key]
            found.append(Setting(f"{stripper.name} reboiler", "duty", "kW", KILO, heat))
    for key, each in plant.pumparounds.items():
        found.append(
            Setting(f"{each.name} duty", "duty", "kW", KILO, column.pumparound_duty[0, key])
        )
        found.append(Setting(f"{each.name} drop", "drop", "K", 1.0, column.pumparound_drop[0, key]))
    return found


def values_of(variables: Any) -> Floats:
    return np.array([each.value for each in variables])


def dry_amounts(state: Any) -> Floats:
    """Water is the last component."""
    return state.flow_mol.value / KILO * values_of(state.mole_frac_comp.values())[:-1].clip(0)


def feed_state(fs: Any) -> Any:
    first = next(filter(None, map(fs.component, ("cold_train", "warm_train", "furnace"))))
    return first.control_volume.properties_in[0]


def products_of(fs: Any) -> dict[str, Fraction]:
    """From the top down, with any gas from the drum first."""
    names = {"top": OFF_GAS} | {key: product.name for key, product in fs.plant.products.items()}
    oil, least = fs.crude.petroleum.oil, NO_GAS * feed_state(fs).flow_mol.value / KILO
    found = {name: Fraction(oil, dry_amounts(fs.column.outlet(0, k))) for k, name in names.items()}
    return {name: each for name, each in found.items() if each.amounts.sum() > least}


def stages_of(fs: Any, column: Any) -> list[StageReading]:
    equations, readings = ColumnEquations(column), []
    for stage in column.layout.stages:
        state = column.stage(0, stage)
        name = MAIN if stage[0] == MAIN else fs.plant.products[stage[0]].name
        liquid, vapor = (pyo.value(equations.net_flow(0, stage, x)) for x in ("Liq", "Vap"))
        if stage in column.layout.bypass:
            vapor += sum(flow.value for flow in column.bypass_flow[0, *stage, :])
        x, y = (values_of(each).clip(0) for each in state.regime.fractions)
        conditions = state.temperature.value, state.pressure.value / KILO
        readings.append(
            StageReading(name, stage[1], *conditions, liquid / KILO, vapor / KILO, x, y)
        )
    return readings


def water_activities(column: Any) -> Floats:
    """On each stage, water's fugacity over that of the pure liquid. Above 1 it would condense."""
    equation, found = column.config.property_package.equation, []
    for stage in column.layout.stages:
        state = column.stage(0, stage)
        t, p = state.temperature.value, state.pressure.value / KILO
        y = values_of(state.regime.fractions[1]).clip(1e-300)
        pure = equation.phase(t, p, np.eye(len(y))[-1], liquid=True)
        ratio = math.exp(equation.phase(t, p, y, liquid=False).ln_phi[-1] - pure.ln_phi[-1])
        found.append(y[-1] * ratio if pure.reduced_density > 1 else 0.0)
    return np.array(found)
