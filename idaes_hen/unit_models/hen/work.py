"""The inside of a `HeatExchangerNetwork` whose case changes pressures: Yang et al.'s stages."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from idaes.core.util.exceptions import InitializationError

from idaes_hen.case.model import Case
from idaes_hen.case.streams import Stream
from idaes_hen.errors import InputError
from idaes_hen.formulations.expansion.stages import WorkStages
from idaes_hen.formulations.expansion.stagewise import (
    build_work_stagewise,
    copy_lumped,
    define_work_stagewise,
    read_work_stagewise,
)
from idaes_hen.formulations.expansion.streams import GasSupply
from idaes_hen.formulations.superstructure import Match
from idaes_hen.network.model import Network
from idaes_hen.solvers import solve_milp
from idaes_hen.unit_models.streams.media import medium_of
from idaes_hen.unit_models.streams.medium import kelvin

UNITS = pyo.units
# How far flows and temperatures may stray from the case's, as factors.
FLOW_ROOM, TEMPERATURE_ROOM = 2.0, 1.1
FIRST_DESIGN_NODES = 3000
FIRST_DESIGN_GAP = 1e-3
COSTS = ("capital_cost", "utility_cost", "total_cost")


def _plain(quantity: Any, units: Any) -> Any:
    return UNITS.convert(quantity, units) / units


def _direction(stream: Stream) -> float:
    """The sign of a gas's change in pressure, or of another stream's in temperature."""
    change = stream.pressure
    return float(np.sign(change.p_out - change.p_in if change else stream.t_out - stream.t_in))


def unit_name(match: Match) -> str:
    return "/".join(map(str, match))


class WorkNetwork:
    """Builds the block's ports and equations, finds it a first design, and reads its network."""

    def __init__(self, block: Any, case: Case) -> None:
        self.block, self.case, config = block, case, block.config
        self._check(config)
        (self.time,) = block.flowsheet().time
        structure = WorkStages.of(case, config.stages)
        self.structure = replace(structure, flow_room=FLOW_ROOM, temperature_room=TEMPERATURE_ROOM)
        self.matches = {unit_name(match): match for match in self.structure.matches}
        block.stream = pyo.Block(list(case.streams))
        self.feeds = {name: self._define_ports(name) for name in case.streams}
        block.equations = pyo.Block()
        films = [s.curve.film[0] for s in case.streams.values()] + [u.h for u in case.utilities]
        sized = all(film is not None and film > 0 for film in films)
        define_work_stagewise(block.equations, self.structure, sized=sized, feeds=self.feeds)
        for stream in case.streams.values():
            self._link(stream)
        self._define_results()

    def _check(self, config: Any) -> None:
        if config.network is not None:
            raise InputError(
                "with pressure changes it chooses its own structure. Leave out `network`, or use "
                "export_flowsheet for a given one."
            )
        if len(self.block.flowsheet().time) > 1 or len(self.case.periods) > 1:
            raise InputError("with pressure changes it takes one period and one time point.")
        if set(config.streams) != set(self.case.streams):
            raise InputError(f"give a property package for each of {list(self.case.streams)}.")
        for name, options in config.streams.items():
            for key in ("kind", "h", "dt_cont", "absent"):
                if options[key] is not None:
                    raise InputError(f"with pressure changes, put {name}'s {key!r} in the case.")

    def _define_ports(self, name: str) -> GasSupply:
        block, options = self.block, self.block.config.streams[name]
        package, stream = options.property_package, block.stream[name]
        package = package.get(self.time) if isinstance(package, dict) else package
        if package is None:
            raise InputError(f"give {name} a property_package.")
        for end, port in (("in", "inlet"), ("out", "outlet")):
            arguments = (options.property_package_args or {}) | {"defined_state": end == "in"}
            states = package.build_state_block(block.flowsheet().time, **arguments)
            stream.add_component(f"properties_{end}", states)
            block.add_port(f"{name}_{port}", states)
        inlet = stream.properties_in[self.time]
        fcp = medium_of(inlet).constant_fcp()
        if fcp is None:
            raise InputError(
                f"with pressure changes {name} needs a HeatCapacityParameterBlock of one constant "
                "heat capacity. For real fluids use synthesize, and then export_flowsheet."
            )
        return GasSupply(_plain(fcp, UNITS.kW / UNITS.K), _plain(inlet.pressure, UNITS.kPa))

    def _ends(self, name: str) -> tuple[Any, Any]:
        stream = self.block.stream[name]
        return stream.properties_in[self.time], stream.properties_out[self.time]

    def _link(self, stream: Stream) -> None:
        block, (inlet, outlet) = self.block.stream[stream.name], self._ends(stream.name)
        first, *_, last = self.block.equations.stream[stream.name].temperature.values()
        pressure = 1e3 * stream.pressure.p_out * UNITS.Pa if stream.pressure else inlet.pressure
        block.material_balance = pyo.Constraint(expr=outlet.flow == inlet.flow)
        block.pressure_balance = pyo.Constraint(expr=outlet.pressure == pressure)
        block.supply_temperature = pyo.Constraint(expr=first == kelvin(inlet))
        block.target_temperature = pyo.Constraint(expr=last == kelvin(outlet))

    def _define_results(self) -> None:
        """The block's usual names. They are expressions of `equations`, except for `exists`."""
        block, equations, time = self.block, self.block.equations, self.block.flowsheet().time
        watts = 1e3 * UNITS.W
        block.exists = pyo.Reference({n: equations.exists[m] for n, m in self.matches.items()})
        block.heat_duty = pyo.Expression(
            time, list(self.matches), rule=lambda _, t, n: equations.duty[self.matches[n]] * watts
        )
        block.utility_duty = pyo.Expression(
            time, list(self.case.utility), rule=lambda _, t, n: equations.utility_load[n] * watts
        )
        for name in ("work", "exergy"):
            if hasattr(equations, name):
                block.add_component(
                    name, pyo.Expression(time, initialize=equations.component(name) * watts)
                )
        if hasattr(equations, "area"):
            block.area = pyo.Expression(
                list(self.matches), rule=lambda _, n: equations.area[self.matches[n]] * UNITS.m**2
            )
            for name in COSTS:
                block.add_component(name, pyo.Expression(expr=equations.component(name)))

    def _present(self, stream: Stream, t_out: float, soft: bool) -> Stream:
        """The stream as its inlet has it."""
        feed, (inlet, _) = self.feeds[stream.name], self._ends(stream.name)
        change = stream.pressure and replace(stream.pressure, p_in=pyo.value(feed.pressure))
        segment = replace(stream.segments[0], t_out=t_out, duty=None, fcp=(pyo.value(feed.fcp),))
        t_in = pyo.value(kelvin(inlet))
        return replace(stream, t_in=t_in, segments=(segment,), pressure=change, soft=soft)

    def _with(self, streams: Iterable[Stream]) -> Case:
        period = replace(self.case.periods[0], streams=tuple(streams))
        return replace(self.case, periods=(period,), record={})

    def to_case(self) -> Case:
        """The streams between their present ends."""
        streams = []
        for stream in self.case.streams.values():
            now = self._present(stream, pyo.value(kelvin(self._ends(stream.name)[1])), False)
            streams.append(replace(now, kind="hot" if now.t_in > now.t_out else "cold"))
        return self._with(streams)

    def _wanted(self, stream: Stream) -> Stream:
        """A free outlet aims at the target of the case."""
        outlet = self._ends(stream.name)[1]
        fixed = outlet.temperature.fixed
        t_out = pyo.value(kelvin(outlet)) if fixed else stream.t_out
        now, (low, high) = (
            self._present(stream, t_out, stream.soft and not fixed),
            self.structure.temperature_range,
        )
        fcp = now.segments[0].fcp[0]
        in_range = 0 < fcp * stream.curve.slope[0] <= FLOW_ROOM and all(
            low <= t <= high for t in (now.t_in, t_out)
        )
        if not in_range or _direction(now) != _direction(stream):
            raise InitializationError(
                f"{self.block.name}: {stream.name}, with {fcp:g} kW/K from {now.t_in:g} to "
                f"{t_out:g} K, is too unlike that of the case, which bounds the variables. Bring "
                "its flow, temperatures and pressure closer to the case's."
            )
        return now

    def initialize(self) -> None:
        """Load the best design found with isothermal mixing and machines between the stages."""
        case = self._with(map(self._wanted, self.case.streams.values()))
        lumped = WorkStages(case, self.structure.stages, lumped=True)
        model = build_work_stagewise(lumped, linear=True)
        for name, match in self.matches.items():
            if self.block.exists[name].fixed:
                model.exists[match].fix(self.block.exists[name].value)
        if not solve_milp(model, gap=FIRST_DESIGN_GAP, nodes=FIRST_DESIGN_NODES).solved:
            raise InitializationError(
                f"{self.block.name} failed to initialize: no network was found that meets its "
                "outlets. Add stages or a utility, or free some of `exists`."
            )
        copy_lumped(model, self.block.equations, self.structure)
        for stream in case.streams.values():
            inlet, outlet = self._ends(stream.name)
            *_, last = self.block.equations.stream[stream.name].temperature.values()
            pressure = 1e3 * stream.pressure.p_out if stream.pressure else inlet.pressure.value
            values = (inlet.flow.value, last.value, pressure)
            for variable, value in zip(outlet.define_state_vars().values(), values, strict=True):
                if not variable.fixed:
                    variable.set_value(value)

    def to_network(self) -> Network:
        return read_work_stagewise(self.block.equations, self.structure)

    def performance(self) -> dict[str, Any]:
        block, time = self.block, self.time
        shown = {
            n.capitalize(): block.component(n)[time]
            for n in ("work", "exergy")
            if hasattr(block, n)
        }
        shown |= {
            n.replace("_", " ").capitalize(): block.component(n) for n in COSTS if hasattr(block, n)
        }
        built = (name for name, exists in block.exists.items() if exists.value > 0.5)
        return {"exprs": shown | {f"Duty of {name}": block.heat_duty[time, name] for name in built}}
