"""The equations of a given network, whatever its streams are made of.

Duties, split fractions and areas are variables. Each stream gets numbered points, each with an
`enthalpy` expression and a `temperature` variable; relating the two is left to the caller, who may
use a curve or a property package. All numbers are in K, kW and m², without Pyomo units.

    block.area[unit], .capital_cost, .utility_cost, .total_cost
    block.period[p].duty[unit], .fraction[split, branch], .utility_load[utility]
    block.period[p].stream[name].enthalpy[point], .temperature[point], .outlet_enthalpy
    block.period[p].exchanger[unit].gap[node], .needed_area, .least_gap, and with tube passes .ft

A unit without duty in a period of the network is bypassed there: it has no `exchanger` block.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from idaes_hen.case.hardware import Route, Split, Unit, splits_on, units_on
from idaes_hen.case.model import Case
from idaes_hen.case.rules import least_approach
from idaes_hen.case.streams import Utility
from idaes_hen.errors import InputError
from idaes_hen.formulations.costs import define_costs, define_loads, yearly
from idaes_hen.formulations.network.limits import define_case_limits
from idaes_hen.formulations.network.mean_difference import smooth_ft, smooth_log_mean
from idaes_hen.formulations.smooth_curve import ramp, step
from idaes_hen.network.edits import unsized
from idaes_hen.network.model import Network, Operation
from idaes_hen.operation.effectiveness import MOST_CROSS, shell_span

PIECES_PER_BEND = 4
LEAST_FRACTION = 1e-4  # of a branch that carries a duty
# A cost law with an exponent below 1 has no slope at zero area.
AREA_SHIFT = 1e-4  # m²


@dataclass(frozen=True)
class Flow:
    """A process stream in one period. Enthalpies are of its whole flow, and may be expressions.

    `kinks` are where its curve has a corner, in rising order, and `films` has a coefficient for
    each region that they bound. Where the curve bends, `pieces` zones follow each region.
    A branch may run past its stream's target, but not past `limits`: latent heat runs out there.
    """

    supply: Any
    margin: float
    films: Sequence[float]
    kinks: Sequence[Any] = ()
    pieces: int = 1
    limits: tuple[Any, Any] = (None, None)


@dataclass(frozen=True)
class Operating:
    """One period: its streams, and the duties and fractions to start from."""

    weight: float
    flows: Mapping[str, Flow]
    start: Operation


class UtilitySide:
    """A utility's way through an exchanger. Positions run from the cold end (0) to 1."""

    pieces = 1

    def __init__(self, utility: Utility, margin: float) -> None:
        self.utility, self.margin = utility, margin

    def kinks(self, width: float) -> list[Any]:
        return []

    def temperature(self, position: Any) -> Any:
        low, high = sorted((self.utility.t_in, self.utility.t_out))
        return low + position * (high - low)

    def resistance(self, position: Any) -> Any:
        return 1 / (self.utility.h or float("nan"))


class ProcessSide:
    """A process stream's way through an exchanger, between its points `low` and `high`."""

    def __init__(self, stream: Any, flow: Flow, low: int, high: int) -> None:
        self.stream, self.flow, self.low, self.high = stream, flow, low, high
        self.margin, self.pieces = flow.margin, flow.pieces
        self.change = stream.enthalpy[high] - stream.enthalpy[low]
        self._points = {0.0: low, 1.0: high}

    def _position_of(self, enthalpy: Any) -> Any:
        return (enthalpy - self.stream.enthalpy[self.low]) / pyo.sqrt(self.change**2 + 1e-6)

    def kinks(self, width: float) -> list[Any]:
        """The position of each kink, or of the nearer end if it lies outside."""
        positions = map(self._position_of, self.flow.kinks)
        return [ramp(position, width) - ramp(position - 1, width) for position in positions]

    def temperature(self, position: Any) -> Any:
        temperature = self.stream.temperature
        if self.pieces == 1 and not self.flow.kinks:
            return (1 - position) * temperature[self.low] + position * temperature[self.high]
        point = self._points.get(position) if isinstance(position, float) else None
        if point is None:
            point = add_point(self.stream, self.stream.enthalpy[self.low] + position * self.change)
            if isinstance(position, float):
                self._points[position] = point
        return temperature[point]

    def resistance(self, position: Any) -> Any:
        resistances = [1 / film for film in self.flow.films]
        return resistances[0] + sum(
            (after - before) * step(position - self._position_of(kink), 1e-4)
            for kink, (before, after) in zip(self.flow.kinks, pairwise(resistances), strict=True)
            if after != before
        )


def add_point(stream: Any, enthalpy: Any) -> int:
    point = len(stream.points)
    stream.points.add(point)
    stream.enthalpy[point] = enthalpy
    stream.temperature[point].set_value(300.0)
    return point


def _merged(first: Sequence[Any], second: Sequence[Any], width: float) -> list[Any]:
    """Two rising lists of positions as one, without sorting.

    The k-th is the least, over i + j = k, of the larger of the i-th and the j-th. Those fall and
    then rise with i, so the least is their sum less the larger of each two neighbours.
    """

    def larger(i: int, j: int) -> Any:
        if i == 0 or j == 0:
            return first[i - 1] if i else second[j - 1]
        return second[j - 1] + ramp(first[i - 1] - second[j - 1], width)

    merged = []
    for k in range(1, len(first) + len(second) + 1):
        taken = range(max(0, k - len(second)), min(k, len(first)) + 1)
        neighbours = sum(larger(i + 1, k - i) for i in taken[:-1])
        merged.append(sum(larger(i, k - i) for i in taken) - neighbours)
    return merged


def _named(block: Any, name: str, expressions: Sequence[Any]) -> list[Any]:
    """Solvers evaluate a named expression once, however often it is used."""
    named = pyo.Expression(range(len(expressions)), initialize=dict(enumerate(expressions)))
    block.add_component(name, named)
    return list(named.values())


class PeriodEquations:
    """Builds one period's block. `sharpness` is the rounding of a kink's position in a unit."""

    def __init__(
        self, block: Any, case: Case, network: Network, period: Operating, sharpness: float
    ) -> None:
        self.block, self.case, self.network = block, case, network
        self.flows, self.start, self.sharpness = period.flows, period.start, sharpness
        present = {*self.flows, *case.utility}
        self.working = [
            unit.name
            for unit in network.units
            if self.start.duties.get(unit.name, 0.0) > 0 and {unit.hot, unit.cold} <= present
        ]
        self.sides: dict[tuple[str, str], ProcessSide] = {}

    def define(self) -> None:
        self.define_duties()
        self.define_fractions()
        self.block.stream = pyo.Block(list(self.flows))
        for name, flow in self.flows.items():
            self.define_stream(self.block.stream[name], name, flow)
        self.block.exchanger = pyo.Block(self.working)
        for name in self.working:
            self.define_exchanger(self.block.exchanger[name], self.network.unit[name])

    def define_duties(self) -> None:
        block, units = self.block, self.network.unit
        block.duty = pyo.Var(list(units), bounds=(0, None), initialize=0.0)
        for name in units:
            if name in self.working:
                block.duty[name].set_value(self.start.duties[name])
            else:
                block.duty[name].fix(0.0)

        @block.Expression(list(self.case.utility))
        def utility_load(_: Any, utility: str) -> Any:
            return sum(block.duty[u.name] for u in units.values() if utility in (u.hot, u.cold))

    def define_fractions(self) -> None:
        block, routes = self.block, (self.network.paths.get(name, ()) for name in self.flows)
        splits = {split.name: split for route in routes for split in splits_on(route)}
        branches = [(name, n) for name, split in splits.items() for n in range(len(split.branches))]
        block.branches = pyo.Set(initialize=branches, dimen=2)
        block.fraction = pyo.Var(block.branches, bounds=(0, 1))
        for name, n in branches:
            count = len(splits[name].branches)
            start = self.start.fractions.get(name, [1 / count] * count)[n]
            if any(unit in self.working for unit in units_on(splits[name].branches[n])):
                start = start or LEAST_FRACTION
                block.fraction[name, n].setlb(min(start, LEAST_FRACTION))
            if self.case.min_branch_fraction and splits[name].branches[n]:
                start = max(start, self.case.min_branch_fraction)
                block.fraction[name, n].setlb(self.case.min_branch_fraction)
            block.fraction[name, n].set_value(min(start, 1.0))

        @block.Constraint(list(splits))
        def fractions_sum(_: Any, name: str) -> Any:
            return sum(block.fraction[name, n] for n in range(len(splits[name].branches))) == 1

    def define_stream(self, stream: Any, name: str, flow: Flow) -> None:
        stream.points = pyo.Set(initialize=[], dimen=1)
        stream.latent_limit = pyo.ConstraintList()
        stream.enthalpy = pyo.Expression(stream.points)
        stream.temperature = pyo.Var(stream.points)
        supply = add_point(stream, flow.supply)
        stream.outlet_point = self.walk(self.network.paths.get(name, ()), name, supply, 1.0)
        stream.outlet_enthalpy = pyo.Expression(expr=stream.enthalpy[stream.outlet_point])

    def heat_gained(self, name: str, units: Sequence[str]) -> Any:
        return sum(
            -self.block.duty[unit] if self.network.unit[unit].hot == name else self.block.duty[unit]
            for unit in units
        )

    def walk(self, route: Route, name: str, point: int, share: Any) -> int:
        """Energy balances along a route that carries a `share` of the flow; its last point."""
        stream = self.block.stream[name]
        for item in route:
            units = [unit for unit in units_on((item,)) if unit in self.working]
            if not units:
                continue
            inlet = point
            point = add_point(
                stream, stream.enthalpy[inlet] + self.heat_gained(name, units) / share
            )
            if isinstance(item, Split):
                self.walk_branches(item, name, (inlet, point), share)
            else:
                self.sides[item, name] = self.side_between(name, item, (inlet, point))
        return point

    def walk_branches(self, split: Split, name: str, ends: tuple[int, int], share: Any) -> None:
        stream, (lowest, highest) = self.block.stream[name], self.flows[name].limits
        for n, branch in enumerate(split.branches):
            end = self.walk(branch, name, ends[0], share * self.block.fraction[split.name, n])
            if end != ends[0] and lowest is not None:
                stream.latent_limit.add(stream.enthalpy[end] >= lowest)
            if end != ends[0] and highest is not None:
                stream.latent_limit.add(stream.enthalpy[end] <= highest)

    def side_between(self, name: str, unit: str, ends: tuple[int, int]) -> ProcessSide:
        low, high = ends[::-1] if self.network.unit[unit].hot == name else ends
        return ProcessSide(self.block.stream[name], self.flows[name], low, high)

    def side(self, unit: Unit, name: str) -> ProcessSide | UtilitySide:
        if name in self.case.utility:
            return UtilitySide(self.case.utility[name], self.case.margin(self.case.utility[name]))
        return self.sides[unit.name, name]

    def define_exchanger(self, block: Any, unit: Unit) -> None:
        """The approach holds at both ends, at every kink and along every bend."""
        hot, cold = self.side(unit, unit.hot), self.side(unit, unit.cold)
        hot_kinks = _named(block, "hot_kink", hot.kinks(self.sharpness))
        cold_kinks = _named(block, "cold_kink", cold.kinks(self.sharpness))
        kinks = _named(block, "kink", _merged(hot_kinks, cold_kinks, self.sharpness))
        pieces, nodes = max(hot.pieces, cold.pieces), [0.0]
        for start, end in pairwise([0.0, *kinks, 1.0]):
            nodes += [start + (end - start) * (n / pieces) for n in range(1, pieces)] + [end]
        block.nodes = pyo.RangeSet(0, len(nodes) - 1)
        block.least_gap = pyo.Param(
            initialize=least_approach(hot.margin, cold.margin), mutable=True
        )
        block.gap = pyo.Var(block.nodes, bounds=(block.least_gap, None))
        block.difference = pyo.Expression(
            block.nodes, rule=lambda _, n: hot.temperature(nodes[n]) - cold.temperature(nodes[n])
        )
        block.driving_force = pyo.Constraint(
            block.nodes, rule=lambda _, n: self.driving_force(block, unit, n)
        )
        zones = list(pairwise(block.nodes))
        if self.case.area_model == "ends":
            zones = [(0, len(nodes) - 1)]

        def area_per_duty(first: int, second: int) -> Any:
            middle = (nodes[first] + nodes[second]) / 2
            clean = 1 / unit.u if unit.u else hot.resistance(middle) + cold.resistance(middle)
            mean = self.mean_difference(block.gap[first], block.gap[second])
            return (nodes[second] - nodes[first]) * (clean + unit.fouling) / mean

        area = self.block.duty[unit.name] * sum(area_per_duty(*zone) for zone in zones)
        if unit.tube_passes > 1:
            area /= self.define_ft(block, unit, hot, cold)
        block.needed_area = pyo.Expression(expr=area)

    def define_ft(self, block: Any, unit: Unit, *sides: ProcessSide | UtilitySide) -> Any:
        drop, rise = (side.temperature(1.0) - side.temperature(0.0) for side in sides)
        ends = block.gap[block.nodes.last()], block.gap[0], drop, rise
        root, total = shell_span(unit.shell_passes, *ends)
        block.cross = pyo.Var(bounds=(1e-9, MOST_CROSS), initialize=0.5)
        block.cross_equation = pyo.Constraint(expr=block.cross == root / total)
        block.ft = pyo.Expression(expr=smooth_ft(unit.shell_passes, *ends, block.cross))
        block.least_ft = pyo.Constraint(expr=block.ft >= min(self.case.ft_min, 1 - 1e-5))
        return block.ft

    def driving_force(self, block: Any, unit: Unit, node: int) -> Any:
        return block.gap[node] == block.difference[node]

    def mean_difference(self, first: Any, second: Any) -> Any:
        return smooth_log_mean(first, second)


def define_network(
    block: Any,
    case: Case,
    network: Network,
    periods: Mapping[Any, Operating],
    *,
    sharpness: float = 1e-3,
    equations: type[PeriodEquations] = PeriodEquations,
) -> None:
    """Add the equations to `block`. Of the case, only the streams are not used."""
    for unit in network.units:
        if unit.type != "exchanger":
            raise InputError(f"{unit.name}: these equations cover exchangers only, not machines.")
    block.exists = pyo.Var(list(network.unit), domain=pyo.Binary, initialize=1)
    block.exists.fix()
    block.period = pyo.Block(list(periods))
    for key, period in periods.items():
        equations(block.period[key], case, network, period, sharpness).define()
    block.area = pyo.Var(list(network.unit), bounds=(0, None), initialize=1.0)
    block.working = pyo.Set(
        initialize=[(key, name) for key in periods for name in block.period[key].exchanger], dimen=2
    )

    @block.Constraint(block.working)
    def largest_area(_: Any, key: Hashable, name: str) -> Any:
        return block.area[name] >= block.period[key].exchanger[name].needed_area

    @block.Expression(list(network.unit))
    def unit_cost(_: Any, name: str) -> Any:
        law = case.cost_law(network.unit[name]) if case.costs else None
        return yearly(law, block.exists[name], block.area[name] + AREA_SHIFT) if law else 0.0

    define_case_limits(block, case, network, {key: p.start for key, p in periods.items()})
    define_loads(block, case, {key: period.weight for key, period in periods.items()})
    define_costs(block, case, sum(block.unit_cost.values()))


def start_from_temperatures(block: Any) -> None:
    """Give gaps and free areas the values that the present temperatures and duties imply."""
    needed = dict.fromkeys(block.area, 0.0)
    for key, name in block.working:
        exchanger = block.period[key].exchanger[name]
        for node, gap in exchanger.gap.items():
            gap.set_value(max(pyo.value(exchanger.difference[node]), gap.lb), skip_validation=True)
        if (cross := exchanger.component("cross")) is not None:
            cross.set_value(min(pyo.value(exchanger.cross_equation.expr.args[1]), cross.ub))
        needed[name] = max(needed[name], pyo.value(exchanger.needed_area))
    for name, area in block.area.items():
        if not area.fixed:
            area.set_value(needed[name], skip_validation=True)


def read_operation(period: Any) -> Operation:
    """The duties and fractions that one period's block holds now."""
    shares: dict[str, list[float]] = {}
    for (split, _), fraction in period.fraction.items():
        shares.setdefault(split, []).append(max(fraction.value, 1e-12))
    return Operation(
        {name: max(duty.value, 0.0) for name, duty in period.duty.items()},
        {split: tuple(share / sum(each) for share in each) for split, each in shares.items()},
    )


def read_network(model: Any, network: Network) -> Network:
    """The network with the model's duties and fractions, and no stated areas."""
    periods = {name: read_operation(period) for name, period in model.period.items()}
    return Network(unsized(network).units, network.paths, periods)
