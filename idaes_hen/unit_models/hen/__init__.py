"""`HeatExchangerNetwork`: a whole network as one IDAES unit, optimised with its flowsheet."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from idaes.core import UnitModelBlockData, declare_process_block_class
from idaes.core.util.exceptions import ConfigurationError
from idaes.core.util.tables import create_stream_table_dataframe
from pyomo.common.config import ConfigDict, ConfigValue, In

from idaes_hen.case.model import Case
from idaes_hen.errors import HenError, InputError
from idaes_hen.formulations.isothermal.variable_flows import define_free_network
from idaes_hen.formulations.network.equations import Operating, define_network
from idaes_hen.formulations.network.fixed import read_network
from idaes_hen.formulations.superstructure import all_matches, stage_network
from idaes_hen.network.limits import hardware_faults
from idaes_hen.network.model import Network
from idaes_hen.network.structure import check_structure
from idaes_hen.unit_models.base import LegacyInitialization
from idaes_hen.unit_models.hen.initializer import NetworkInitializer, NetworkScaler
from idaes_hen.unit_models.hen.options import declare_options, read_options, read_source
from idaes_hen.unit_models.hen.streams import NetworkStream
from idaes_hen.unit_models.hen.work import WorkNetwork

# The macro below defines this name.
HeatExchangerNetwork: Any

WATT, KILOWATT, SQUARE_METRE = pyo.units.W, pyo.units.kW, pyo.units.m**2
COSTS = ("capital_cost", "utility_cost", "total_cost")


@declare_process_block_class("HeatExchangerNetwork")
class HeatExchangerNetworkData(LegacyInitialization, UnitModelBlockData):
    """Exchangers, heaters, coolers, splits and bypasses between pairs of ports.

    With a `network` the structure is fixed, and the model is an NLP. Each time point of the
    flowsheet is a period, in the order of the case's or the network's periods:

        m.fs = FlowsheetBlock(dynamic=False, time_set=[0, 1, 2])
        m.fs.hen = HeatExchangerNetwork(
            streams={"H1": {"property_package": m.fs.oil}, "C1": {"property_package": by_time}},
            network=synthesize(case),
            case=case,  # or utilities=[...], cost={...}, dt_min=10, and an "h" for each stream
        )
        m.fs.hen.H1_inlet.temperature.fix(500)   # likewise every inlet, or connect Arcs
        m.fs.hen.H1_outlet.temperature.fix(350)  # targets are specifications of the outlets
        m.fs.hen.initialize()
        m.objective = Objective(expr=m.fs.hen.total_cost + ...)
        ...
        rate(m.fs.hen.to_case(), m.fs.hen.to_network())  # the check, without smoothing

    `by_time` is a dict of packages by time point. `hen_options` lists every option.
    Variables: `heat_duty[t, unit]` and `utility_duty[t, utility]` (W), `area[unit]` (m², at least
    what each period needs), `split_fraction[t, split, branch]`, and `capital_cost`, `utility_cost`
    and `total_cost` (a year). `stream[name].properties_in[t]` and `.properties_out[t]` are the
    states at the ports. A unit to which the network gives no duty in a period stays bypassed there.

    Without a `network` it is the stage-wise superstructure, and `exists[unit]` is binary.
    `equations` holds the model in K and kW; `formulations.network_equations` lists its parts.
    A `case` that changes pressures adds expanders, valves and compressors; see `hen_work`.
    """

    default_initializer = NetworkInitializer
    default_scaler = NetworkScaler

    CONFIG = ConfigDict()
    CONFIG.declare("dynamic", ConfigValue(default=False, domain=In([False])))
    CONFIG.declare("has_holdup", ConfigValue(default=False, domain=In([False])))
    declare_options(CONFIG)

    def build(self) -> None:
        super().build()
        try:
            source = read_source(self.config, self.name)
            self.work_network = WorkNetwork(self, source) if source.changes_pressure else None
            if self.work_network:
                return
            self.design = read_options(self.config, source, self.name, list(self.flowsheet().time))
            self._define_ports()
            self._define_equations()
            self._define_points()
        except HenError as error:
            raise ConfigurationError(f"{self.name}: {error}") from None
        self._define_duties()
        self._define_sizes_and_costs()

    def _define_ports(self) -> None:
        self.stream = pyo.Block(list(self.config.streams))
        self.streams: dict[str, NetworkStream] = {}
        for name, options in self.config.streams.items():
            stream = NetworkStream(self.stream[name], name, options, self.flowsheet().time)
            stream.define_saturation([t for t, films in self.design.films.items() if name in films])
            self.streams[name] = stream
            self.add_port(f"{name}_inlet", self.stream[name].properties_in)
            self.add_port(f"{name}_outlet", self.stream[name].properties_out)

    def _define_equations(self) -> None:
        case, given = self.design.case, self.design.network
        self.structure = self._superstructure() if given is None else self._checked(given)
        periods = {}
        for t, period in self.design.periods.items():
            films = self.design.films[t]
            flows = {
                s.name: self.streams[s.name].flow(t, case.margin(s), films[s.name])
                for s in period.streams
            }
            periods[t] = Operating(period.weight, flows, self.structure.periods[period.name])
        self._operating = periods
        self.equations = pyo.Block()
        define = define_free_network if given is None else define_network
        define(self.equations, case, self.structure, periods)
        if given is None:
            self.exists = pyo.Reference(self.equations.exists)
            self._start_with_utilities_alone()

    def _start_with_utilities_alone(self) -> None:
        stages = [match.stage for match in self._names]
        for match, name in self._names.items():
            is_utility = not self.design.case.utility.keys().isdisjoint(match[:2])
            self.exists[name].set_value(
                int(is_utility and match.stage in (min(stages), max(stages)))
            )

    def _checked(self, network: Network) -> Network:
        if self.config.stages is not None:
            raise InputError("`stages` is for a free structure. Give it or `network`, not both.")
        only = next(iter(network.periods.values()))
        periods = {p.name: network.periods.get(p.name, only) for p in self.design.periods.values()}
        network = replace(network, periods=periods)
        check_structure(self.design.case, network)
        for fault in hardware_faults(self.design.case, network):
            raise InputError(f"the network breaks a limit: {fault}.")
        return network

    def _superstructure(self) -> Network:
        case = self.design.case
        self._kinds = {name: stream.kind for name, stream in case.streams.items()}
        stages = self.config.stages or max(Counter(self._kinds.values()).values())
        self._names = {m: "/".join(map(str, m)) for m in all_matches(case, self._kinds, stages)}
        if len(set(self._names.values())) < len(self._names):
            raise InputError("the slashes in its streams' names make two units alike. Rename one.")
        everywhere = dict.fromkeys(self._names, 1.0)
        return stage_network(self._kinds, self._names, {p.name: everywhere for p in case.periods})

    def _define_points(self) -> None:
        periods = self.equations.period
        for name, stream in self.streams.items():
            stream.define_points(
                {t: p.stream[name] for t, p in periods.items() if name in p.stream}
            )

    def _define_duties(self) -> None:
        time, periods = self.flowsheet().time, self.equations.period
        units, utilities = list(self.structure.unit), list(self.design.case.utility)
        self.heat_duty = pyo.Var(time, units, initialize=0.0, units=WATT)
        self.utility_duty = pyo.Var(time, utilities, initialize=0.0, units=WATT)
        for (t, unit), duty in self.heat_duty.items():
            if (t, unit) not in self.equations.working:
                duty.fix(0.0)
            elif self.design.network is not None:
                duty.set_value(1e3 * periods[t].duty[unit].value)
        if self.design.network is not None:
            self.split_fraction = pyo.Reference(periods[:].fraction[:, :], ctype=pyo.Var)

        @self.Constraint(list(self.equations.working))
        def heat_duty_equation(_: Any, t: Any, unit: str) -> Any:
            duty = pyo.units.convert(self.heat_duty[t, unit], KILOWATT)
            return duty == periods[t].duty[unit] * KILOWATT

        @self.Constraint(time, utilities)
        def utility_duty_equation(_: Any, t: Any, utility: str) -> Any:
            duty = pyo.units.convert(self.utility_duty[t, utility], KILOWATT)
            return duty == periods[t].utility_load[utility] * KILOWATT

    def _define_sizes_and_costs(self) -> None:
        equations, units = self.equations, list(self.structure.unit)
        self.area = pyo.Var(units, initialize=1.0, units=SQUARE_METRE)
        self.area_equation = pyo.Constraint(
            units, rule=lambda _, unit: self.area[unit] == equations.area[unit] * SQUARE_METRE
        )
        for name in COSTS:
            self.add_component(name, pyo.Var(initialize=0.0, doc="Money a year"))
        self.cost_equation = pyo.Constraint(
            COSTS, rule=lambda _, name: self.component(name) == equations.component(name)
        )

    def inlet_states(self) -> list[Any]:
        return [stream.properties_in for stream in self.stream.values()]

    def fix_initialization_states(self) -> None:
        if self.work_network:
            return super().fix_initialization_states()
        for stream in self.streams.values():
            for medium in stream.media.values():
                medium.fix_inlet()

    def to_network(self) -> Network:
        """The present duties and fractions, for `rate`, `simulate` or `export_flowsheet`."""
        if self.work_network:
            return self.work_network.to_network()
        names = {t: period.name for t, period in self.design.periods.items()}
        if self.design.network is not None:
            network = read_network(self.equations, self.structure)
            return replace(network, periods={names[t]: op for t, op in network.periods.items()})
        chosen = {m: name for m, name in self._names.items() if self.exists[name].value > 0.5}
        duties = {
            names[t]: {match: max(period.duty[name].value, 0.0) for match, name in chosen.items()}
            for t, period in self.equations.period.items()
        }
        used = {m: name for m, name in chosen.items() if any(d[m] > 1e-5 for d in duties.values())}
        return stage_network(self._kinds, used, duties)

    def to_case(self) -> Case:
        """The streams between their present ends, on their packages' own curves.

        `rate(block.to_case(), block.to_network())` checks a solution without any smoothing.
        """
        if self.work_network:
            return self.work_network.to_case()
        periods = []
        for t, period in self.design.periods.items():
            flows = self._operating[t].flows
            streams = (self.streams[s.name].as_stream(t, s, flows[s.name]) for s in period.streams)
            periods.append(replace(period, streams=tuple(streams)))
        return replace(self.design.case, periods=tuple(periods), record={})

    def _get_performance_contents(self, time_point: Any = 0) -> dict[str, Any]:
        if self.work_network:
            return self.work_network.performance()
        shown = {name.replace("_", " ").capitalize(): self.component(name) for name in COSTS}
        for unit in self.to_network().unit:
            shown[f"Duty of {unit}"] = self.heat_duty[time_point, unit]
            shown[f"Area of {unit}"] = self.area[unit]
        return {"vars": shown}

    def _get_stream_table_contents(self, time_point: Any = 0) -> Any:
        ports = [f"{name}_{end}" for name in self.stream for end in ("inlet", "outlet")]
        return create_stream_table_dataframe(
            {name: self.component(name) for name in ports}, time_point=time_point
        )
