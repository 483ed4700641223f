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
from idaes_hen.formulations.network.equations import Operating, define_network, read_network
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

    With a `network` the structure is fixed, and the model is an NLP. Without one it is the
    stage-wise superstructure of Yee and Grossmann, and `exists[unit]` is binary. Each time point of
    the flowsheet is a period, in the order of the case's or the network's periods. A unit to which
    the network gives no duty in a period stays bypassed there. Targets are specifications of the
    outlets.

    Parameters
    ----------
    streams : dict
        By name: `property_package` (one, or a dict by time point), and perhaps `kind`,
        `h` (kW/m²K), `dt_cont` (K), `phase_change`, `pieces` and `absent`.
    network : Network, result, path or dict, optional
        The structure, with each unit's tube passes, U and fouling, and the duties to start from.
    stages : int, optional
        Of a free structure.
    case : Case, path, example name or dict, optional
        Supplies the options below. One that changes pressures adds machines to a free structure.
    utilities, cost, dt_min, forbidden, required, splits, max_units : optional
        As in a case file, in K, kW and m².
    weights : list, optional
        Of the time points; by default equal.

    Attributes
    ----------
    heat_duty[t, unit], utility_duty[t, utility]
        In W.
    area[unit]
        In m², at least what each period needs.
    split_fraction[t, split, branch], capital_cost, utility_cost, total_cost
        The costs are money a year.
    stream[name].properties_in[t], stream[name].properties_out[t]
        The states at the ports.

    Examples
    --------
    >>> from idaes.core import FlowsheetBlock
    >>> from idaes_hen.property_packages import HeatCapacityParameterBlock
    >>> m = pyo.ConcreteModel()
    >>> m.fs = FlowsheetBlock(dynamic=False)
    >>> m.fs.oil = HeatCapacityParameterBlock(cp_mass=2000)
    >>> network = {
    ...     "units": [{"name": "E", "hot": "H", "cold": "C"}],
    ...     "paths": {"H": ["E"], "C": ["E"]},
    ...     "periods": {"base": {"duties": {"E": 500}}},
    ... }
    >>> streams = {name: {"property_package": m.fs.oil, "h": 1} for name in "HC"}
    >>> m.fs.hen = hen = HeatExchangerNetwork(
    ...     streams=streams, network=network, cost={"area": 300}, dt_min=10
    ... )
    >>> for inlet, temperature in ((hen.H_inlet, 500), (hen.C_inlet, 300)):
    ...     inlet.flow_mass.fix(5)
    ...     inlet.temperature.fix(temperature)
    ...     inlet.pressure.fix(2e5)
    >>> hen.C_outlet.temperature.fix(450)
    >>> hen.initialize()
    >>> round(hen.heat_duty[0, "E"].value / 1e3)
    1500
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
        if fault := next(hardware_faults(self.design.case, network), None):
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
