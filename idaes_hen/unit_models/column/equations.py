"""The variables and equations of a `TrayColumn`.

A balance is of one component, or of enthalpy where the component is None.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from idaes_hen.unit_models.column.drum import Drum
from idaes_hen.unit_models.column.layout import MAIN, ColumnLayout, Stage

KELVIN, PASCAL, WATT = pyo.units.K, pyo.units.Pa, pyo.units.W
MOLE_FLOW, MOLAR_ENERGY = pyo.units.mol / pyo.units.s, pyo.units.J / pyo.units.mol
TOP: Stage = (MAIN, 1)

# A variable, and what it equals.
Pairs = list[tuple[Any, Any]]


def _terms(state: Any, phase: str, j: str | None) -> Any:
    if j is None:
        return state.get_enthalpy_flow_terms(phase)
    return state.get_material_flow_terms(phase, j)


def _per_mole(state: Any, j: str | None, phase: str | None = None) -> Any:
    if phase is None:
        return state.enth_mol if j is None else state.mole_frac_comp[j]
    return state.enth_mol_phase[phase] if j is None else state.mole_frac_phase_comp[phase, j]


def outlet_pairs(outlet: Any, tray: Any, phase: str, flow: Any = None) -> Pairs:
    """An outlet that is one phase of a tray; by default all of it."""
    return [
        (outlet.flow_mol, tray.flow_mol_phase[phase] if flow is None else flow),
        (outlet.enth_mol, tray.enth_mol_phase[phase]),
        (outlet.pressure, tray.pressure),
        *((z, tray.mole_frac_phase_comp[phase, j]) for j, z in outlet.mole_frac_comp.items()),
    ]


class ColumnEquations:
    def __init__(self, column: Any) -> None:
        self.column, self.time = column, column.flowsheet().time
        self.layout: ColumnLayout = column.layout
        self.package = column.config.property_package
        self.components = self.package.component_list

    def define(self) -> None:
        self._add_trays()
        self._add_ports()
        if self.layout.draws:
            self._add_draws()
        if self.layout.bypass:
            self._add_bypasses()
        if self.layout.condenser:
            self._add_condenser()
        self._add_balances("", self.column.trays, lambda k: (MAIN, k))
        if self.layout.named("stripper"):
            self._add_balances("stripper_", self.column.stripper_trays, lambda *stage: stage)
        if self.column.config.standard_volumes:
            self.column.product_volume = self._variable(
                self.layout.liquid_products, units=pyo.units.m**3 / pyo.units.s
            )
        for name in self.definitions(self.time.first()):
            self.column.add_component(f"{name}_equations", pyo.ConstraintList())
        for t in self.time:
            for name, pairs in self.definitions(t).items():
                for variable, expression in pairs:
                    self.column.component(f"{name}_equations").add(variable == expression)

    def _variable(self, *sets: Any, start: float = 0.0, **options: Any) -> Any:
        return pyo.Var(self.time, *sets, initialize=start, **options)

    def _states(self, name: str, *sets: Any, phase: str) -> Any:
        is_whole = phase != "saturated"
        states = self.package.build_state_block(
            self.time, *sets, phase=phase, defined_state=is_whole
        )
        self.column.add_component(name, states)
        return states

    def _add_trays(self) -> None:
        column, strippers = self.column, self.layout.named("stripper")
        column.trays = pyo.RangeSet(self.layout.trays)
        self._states("tray", column.trays, phase="saturated")
        column.top_pressure = self._variable(start=1e5, bounds=(0, None), units=PASCAL)
        column.tray_pressure_drop = self._variable(units=PASCAL)
        column.heat = self._variable(column.trays, units=WATT)
        column.tray_pressure_drop.fix()
        column.heat.fix()
        if strippers:
            column.stripper_trays = pyo.Set(initialize=self.layout.stages[self.layout.trays :])
            self._states("stripper_tray", column.stripper_trays, phase="saturated")
            column.stripper_heat = self._variable(strippers, units=WATT)
            column.stripper_heat.fix()
        for t in self.time:
            for stage in self.layout.stages:
                column.stage(t, stage).vapor_frac.bounds = (0, 1)

    def _add_ports(self) -> None:
        layout = self.layout
        outlets = [] if layout.condenser == "total" else ["top"]
        outlets += dict.fromkeys([*layout.liquid_products, *layout.named("side draw")])
        if self.column.config.free_water:
            outlets.append("water")
        for end in [f"{x}_inlet" for x in layout.feeds] + [f"{x}_outlet" for x in outlets]:
            self.column.add_port(end, self._states(f"{end}_state", phase="unresolved"))

    def net_flow(self, t: float, stage: Stage, phase: str) -> Any:
        """What a stage passes on of one phase, once its draws are taken."""
        return self.column.stage(t, stage).flow_mol_phase[phase] - self._drawn(t, stage, phase)

    def _drawn(self, t: float, stage: Stage, phase: str) -> Any:
        names = (name for name, x in self.layout.draws.items() if x[1:3] == (stage, phase))
        return sum(self.column.draw_flow[t, name] for name in names)

    def _passed_on(self, t: float, stage: Stage, phase: str, j: str | None) -> Any:
        state, drawn = self.column.stage(t, stage), self._drawn(t, stage, phase)
        flow = _terms(state, phase, j)
        if pyo.is_potentially_variable(drawn):
            flow = flow - drawn * _per_mole(state, j, phase)
        if phase == "Vap" and stage in self.layout.bypass:
            flow = flow + self._bypassed(t, stage, j)
        return flow

    def _bypassed(self, t: float, stage: Stage, j: str | None) -> Any:
        column = self.column
        return column.bypass_heat[t, *stage] if j is None else column.bypass_flow[t, *stage, j]

    def _add_draws(self) -> None:
        column, draws, loops = self.column, self.layout.draws, self.layout.named("pumparound")
        column.draw_flow = self._variable(list(draws), start=1.0, bounds=(0, None), units=MOLE_FLOW)
        column.drawn = pyo.Set(initialize=list({(*x.source, x.phase): 0 for x in draws.values()}))

        @column.Constraint(self.time, column.drawn)
        def draw_limit(_: Any, t: float, section: str, k: int, phase: str) -> Any:
            return self.net_flow(t, (section, k), phase) >= 0

        if not loops:
            return
        self._states("pumparound_return", loops, phase="liquid")
        column.pumparound_duty = self._variable(loops, units=WATT)
        column.pumparound_drop = self._variable(loops, start=30.0, units=KELVIN)

        @column.Constraint(self.time, loops)
        def pumparound_cooling(b: Any, t: float, name: str) -> Any:
            drawn, cooled = b.stage(t, draws[name].source), b.pumparound_return[t, name]
            fall = drawn.enth_mol_phase["Liq"] - cooled.enth_mol
            return b.pumparound_duty[t, name] == b.draw_flow[t, name] * fall

    def _add_bypasses(self) -> None:
        column = self.column
        column.bypassed = pyo.Set(initialize=list(self.layout.bypass))
        column.bypass_flow = self._variable(column.bypassed, self.components, units=MOLE_FLOW)
        column.bypass_heat = self._variable(column.bypassed, units=WATT)

    def _add_condenser(self) -> None:
        column, package = self.column, self.package
        self._states("overhead", phase="unresolved")
        column.condenser_temperature = self._variable(
            start=package.t_ambient, bounds=package.t_bounds, units=KELVIN
        )
        column.condenser_pressure_drop = self._variable(units=PASCAL)
        column.condenser_pressure_drop.fix()
        column.condenser_duty = self._variable(units=WATT)
        column.reflux_ratio = self._variable(start=3.0, bounds=(0, None))
        column.drum = Drum(self.time)
        for t, drum in column.drum.items():
            p = (column.top_pressure[t] - column.condenser_pressure_drop[t]) / PASCAL
            z = list(column.overhead[t].mole_frac_comp.values())
            is_total = self.layout.condenser == "total"
            t_drum = column.condenser_temperature[t] / KELVIN
            drum.define(package, t_drum, p, z, column.water_index, is_total)

    def entering(self, t: float, stage: Stage, j: str | None) -> Iterator[Any]:
        column, layout = self.column, self.layout
        for state in column.feeds_of(t, stage):
            yield from (_terms(state, phase, j) for phase in ("Liq", "Vap"))
        if (upper := (stage[0], stage[1] - 1)) in layout.below:
            yield self._passed_on(t, upper, "Liq", j)
        for lower in (own for own, above in layout.above.items() if above == stage):
            rising = self._passed_on(t, lower, "Vap", j)
            is_passed = stage in layout.bypass and layout.below[stage] == lower
            yield (1 - layout.bypass[stage]) * rising if is_passed else rising
        for name, draw in layout.draws.items():
            if draw.target == stage and draw.kind == "pumparound":
                yield column.draw_flow[t, name] * _per_mole(column.pumparound_return[t, name], j)
            elif draw.target == stage:
                yield column.draw_flow[t, name] * _per_mole(column.stage(t, draw.source), j, "Liq")
        if stage == TOP and layout.condenser:
            distillate = column.outlet(t, "distillate")
            yield column.reflux_ratio[t] * distillate.flow_mol * _per_mole(distillate, j)

    def _add_balances(self, prefix: str, trays: Any, stage_of: Any) -> None:
        def material_balance(b: Any, t: float, *index: Any) -> Any:
            stage, j = stage_of(*index[:-1]), index[-1]
            state = b.stage(t, stage)
            return sum(self.entering(t, stage, j)) == state.flow_mol * state.mole_frac_comp[j]

        def energy_balance(b: Any, t: float, *index: Any) -> Any:
            stage = stage_of(*index)
            state, heat = b.stage(t, stage), b.heat_of(t, stage)
            entering = sum(self.entering(t, stage, None)) + (0 if heat is None else heat)
            return entering == state.flow_mol * state.enth_mol

        def pressure_profile(b: Any, t: float, *index: Any) -> Any:
            stage = stage_of(*index)
            rise = self.layout.steps_down(stage) * b.tray_pressure_drop[t]
            return b.stage(t, stage).pressure == b.top_pressure[t] + rise

        for rule in (material_balance, energy_balance, pressure_profile):
            sets = (trays, self.components) if rule is material_balance else (trays,)
            rows = pyo.Constraint(self.time, *sets, rule=rule)
            self.column.add_component(prefix + rule.__name__, rows)

    def definitions(self, t: float) -> dict[str, Pairs]:
        """The variables that follow from the trays and the drum, each from those before it."""
        column, layout, found = self.column, self.layout, {}
        if layout.bypass:
            found["bypass"] = [
                (self._bypassed(t, x, j), share * self._passed_on(t, layout.below[x], "Vap", j))
                for x, share in reversed(layout.bypass.items())
                for j in (*self.components, None)
            ]
        if layout.condenser:
            found["overhead"] = self._top_vapor(t, column.overhead[t])
            found |= self._from_drum(t)
        else:
            found["top_outlet"] = self._top_vapor(t, column.outlet(t, "top"))
        for name, stage in layout.ends.items():
            ends = column.outlet(t, name), column.stage(t, stage)
            found[f"{name}_outlet"] = outlet_pairs(*ends, "Liq", self.net_flow(t, stage, "Liq"))
        for name, draw in layout.draws.items():
            tray, flow = column.stage(t, draw.source), column.draw_flow[t, name]
            if draw.kind == "side draw":
                found[f"{name}_outlet"] = outlet_pairs(
                    column.outlet(t, name), tray, draw.phase, flow
                )
            elif draw.kind == "pumparound":
                cooled = column.pumparound_return[t, name]
                pairs = outlet_pairs(cooled, tray, "Liq", flow)
                pairs[1] = cooled.temperature, tray.temperature - column.pumparound_drop[t, name]
                found.setdefault("pumparound", []).extend(pairs)
        if column.config.standard_volumes:
            found["product_volume"] = [self._volume(t, name) for name in layout.liquid_products]
        return found

    def _volume(self, t: float, name: str) -> tuple[Any, Any]:
        outlet, volumes = self.column.outlet(t, name), self.column.config.standard_volumes
        molar = sum(volumes[j] * z for j, z in outlet.mole_frac_comp.items())
        flow = outlet.flow_mol * molar * pyo.units.m**3 / pyo.units.mol
        return self.column.product_volume[t, name], flow

    def _top_vapor(self, t: float, state: Any) -> Pairs:
        tray, flow = self.column.stage(t, TOP), self.net_flow(t, TOP, "Vap")
        if TOP not in self.layout.bypass:
            return outlet_pairs(state, tray, "Vap", flow)
        flow = flow + sum(self._bypassed(t, TOP, j) for j in self.components)
        shares = [
            (_per_mole(state, j), self._passed_on(t, TOP, "Vap", j) / state.flow_mol)
            for j in (*self.components, None)
        ]
        return [(state.flow_mol, flow), (state.pressure, tray.pressure), *shares]

    def _from_drum(self, t: float) -> dict[str, Pairs]:
        column, drum, overhead = self.column, self.column.drum[t], self.column.overhead[t]
        fall = overhead.enth_mol - drum.enthalpy * MOLAR_ENERGY
        found = {"condenser": [(column.condenser_duty[t], overhead.flow_mol * fall)]}
        phases = {"distillate": ("oil", drum.x.values())}
        if self.layout.condenser == "partial":
            phases["top"] = ("gas", drum.y.values())
        if column.config.free_water:
            phases["water"] = (
                "water",
                [float(j == column.config.free_water) for j in self.components],
            )
        for name, (phase, fractions) in phases.items():
            outlet, flow = column.outlet(t, name), overhead.flow_mol * drum.share[phase]
            found[f"{name}_outlet"] = [
                (outlet.flow_mol, flow / (1 + column.reflux_ratio[t]) if phase == "oil" else flow),
                (outlet.enth_mol, drum.component(phase).enthalpy * MOLAR_ENERGY),
                (outlet.pressure, column.top_pressure[t] - column.condenser_pressure_drop[t]),
                *zip(outlet.mole_frac_comp.values(), fractions, strict=True),
            ]
        return found
