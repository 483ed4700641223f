"""`TrayColumn`: counter-current equilibrium stages on the real-fluid property package."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo
from idaes.core import UnitModelBlockData, declare_process_block_class, useDefault
from idaes.core.util.config import is_physical_parameter_block
from idaes.core.util.exceptions import ConfigurationError
from idaes.core.util.tables import create_stream_table_dataframe
from pyomo.common.config import ConfigValue, PositiveInt

from idaes_hen.property_packages.real_fluid import RealFluidParameterData
from idaes_hen.unit_models.base import LegacyInitialization, UnitScaler
from idaes_hen.unit_models.column.start import ColumnInitializer

# The macro below defines this name.
TrayColumn: Any

PASCAL = pyo.units.Pa


@declare_process_block_class("TrayColumn")
class TrayColumnData(LegacyInitialization, UnitModelBlockData):
    """Trays are numbered from the top. Reflux is a feed, and a reboiler is `heat` on the last.

    With its feeds fixed it has one degree of freedom, `top_pressure`. Every `heat` and the
    `tray_pressure_drop` start fixed at zero.
    """

    default_initializer = ColumnInitializer
    default_scaler = UnitScaler

    CONFIG = UnitModelBlockData.CONFIG()
    CONFIG.declare("property_package", ConfigValue(useDefault, is_physical_parameter_block))
    CONFIG.declare("trays", ConfigValue(10, PositiveInt, "Equilibrium stages"))
    CONFIG.declare("feeds", ConfigValue({}, dict, "The tray of each feed, by name"))

    def build(self) -> None:
        super().build()
        self._get_property_package_and_check()
        time, package = self.flowsheet().time, self.config.property_package
        self.trays = pyo.RangeSet(self.config.trays)
        self.tray = package.build_state_block(time, self.trays, phase="saturated")
        self.top_pressure = pyo.Var(time, initialize=1e5, bounds=(0, None), units=PASCAL)
        self.tray_pressure_drop = pyo.Var(time, initialize=0.0, units=PASCAL)
        self.heat = pyo.Var(time, self.trays, initialize=0.0, units=pyo.units.W)
        self.tray_pressure_drop.fix()
        self.heat.fix()
        ends = [f"{name}_inlet" for name in self.config.feeds] + ["top_outlet", "bottom_outlet"]
        for end in ends:
            states = package.build_state_block(time, defined_state=True, phase="unresolved")
            self.add_component(f"{end}_state", states)
            self.add_port(end, states)
        self._add_balances()
        self._add_outlet("top", self.trays.first(), "Vap")
        self._add_outlet("bottom", self.trays.last(), "Liq")

    def _get_property_package_and_check(self) -> None:
        config = self.config
        if config.property_package is useDefault:
            config.property_package = self.flowsheet().config.default_property_package
        package = config.property_package
        problem = None
        if config.dynamic or config.has_holdup:
            problem = "the column is a steady-state model. Set dynamic=False."
        elif not isinstance(package, RealFluidParameterData) or not package.uses_enthalpy:
            problem = "it needs a RealFluidParameterBlock with state_vars='FPhx'."
        elif not config.feeds or not set(config.feeds.values()) <= set(range(1, config.trays + 1)):
            problem = f"give feeds as names with their trays, from 1 to {config.trays}."
        if problem:
            raise ConfigurationError(f"{self.name}: {problem}")

    def feeds_of(self, t: float, k: int) -> list[Any]:
        on_tray = (name for name, tray in self.config.feeds.items() if tray == k)
        return [self.component(f"{name}_inlet_state")[t] for name in on_tray]

    def _entering(self, t: float, k: int) -> list[tuple[Any, str]]:
        """Each state and phase that flows onto a tray."""
        beside = ((k - 1, "Liq"), (k + 1, "Vap"))
        fed = [(state, phase) for state in self.feeds_of(t, k) for phase in ("Liq", "Vap")]
        return fed + [
            (self.tray[t, other], phase) for other, phase in beside if other in self.trays
        ]

    def _add_balances(self) -> None:
        time, components = self.flowsheet().time, self.config.property_package.component_list

        @self.Constraint(time, self.trays, components)
        def material_balance(b: Any, t: float, k: int, j: str) -> Any:
            entering = sum(state.get_material_flow_terms(p, j) for state, p in b._entering(t, k))
            return entering == b.tray[t, k].flow_mol * b.tray[t, k].mole_frac_comp[j]

        @self.Constraint(time, self.trays)
        def energy_balance(b: Any, t: float, k: int) -> Any:
            entering = sum(state.get_enthalpy_flow_terms(p) for state, p in b._entering(t, k))
            return entering + b.heat[t, k] == b.tray[t, k].flow_mol * b.tray[t, k].enth_mol

        @self.Constraint(time, self.trays)
        def pressure_profile(b: Any, t: float, k: int) -> Any:
            return b.tray[t, k].pressure == b.top_pressure[t] + (k - 1) * b.tray_pressure_drop[t]

        for state in self.tray.values():
            state.vapor_frac.bounds = (0, 1)

    def _add_outlet(self, end: str, k: int, phase: str) -> None:
        equations = pyo.ConstraintList()
        self.add_component(f"{end}_outlet_equations", equations)
        for t, state in self.component(f"{end}_outlet_state").items():
            for variable, expression in self.outlet_pairs(state, self.tray[t, k], phase):
                equations.add(variable == expression)

    @staticmethod
    def outlet_pairs(outlet: Any, tray: Any, phase: str) -> list[tuple[Any, Any]]:
        """Each variable of an outlet, and what it equals."""
        return [
            (outlet.flow_mol, tray.flow_mol_phase[phase]),
            (outlet.enth_mol, tray.enth_mol_phase[phase]),
            (outlet.pressure, tray.pressure),
            *((z, tray.mole_frac_phase_comp[phase, j]) for j, z in outlet.mole_frac_comp.items()),
        ]

    def inlet_states(self) -> list[Any]:
        return [self.component(f"{name}_inlet_state") for name in self.config.feeds]

    def _get_stream_table_contents(self, time_point: float = 0) -> Any:
        ports = {name: self.component(f"{name}_inlet") for name in self.config.feeds}
        ports |= {"Top outlet": self.top_outlet, "Bottom outlet": self.bottom_outlet}
        return create_stream_table_dataframe(ports, time_point=time_point)

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        top, bottom = (self.tray[time_point, k] for k in (self.trays.first(), self.trays.last()))
        variables = {
            "Top Pressure": self.top_pressure[time_point],
            "Top Temperature": top.temperature,
            "Bottom Temperature": bottom.temperature,
            "Reboiler Duty": self.heat[time_point, self.trays.last()],
        }
        return {"vars": variables}
