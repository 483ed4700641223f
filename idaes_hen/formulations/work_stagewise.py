"""The MINLP of Yang, Zhuang, Zhang, Liu and Du, in K, kW and m². Equation numbers are theirs.

    block.exists[match], .duty[match], .area[match], .utility_load[utility],
    block.work, .exergy, .total_cost
    block.stream[name].temperature[step], .share[b], .t_in[b], .t_out[b]
    block.stream[name].uses[b, side, kind], .power[b, side], for a gas; b numbers its sub-streams

Flows are shares of a stream's flow. A compressor is an expander whose power is negative.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from idaes_hen.case.costs import CostLaw
from idaes_hen.case.hardware import Unit
from idaes_hen.case.streams import Stream
from idaes_hen.formulations.network_equations import LEAST_GAP
from idaes_hen.formulations.stagewise import REQUIRED_SHARE, chen_mean, define_design_limits
from idaes_hen.formulations.superstructure import Match
from idaes_hen.formulations.work_stages import AFTER, BEFORE, END, Choice, WorkStages, outlet_laws
from idaes_hen.network.model import Network

SIDES = (BEFORE, AFTER)
NEGLIGIBLE_DUTY = 1e-6  # of the most that a match could carry
UNIT_TIE_BREAK = 1e-5  # of the largest duty, added to an exergy or a hot utility for each unit


def build_work_stagewise(structure: WorkStages, *, linear: bool = False) -> Any:
    """The MINLP. A lumped structure may be `linear`: a MILP in which area is free."""
    model, case = pyo.ConcreteModel(), structure.case
    define_work_stagewise(model, structure, sized=case.objective == "cost" and not linear)
    value = getattr(model, "total_cost" if case.objective == "cost" else case.objective)
    if linear and case.objective != "cost":
        largest = max((duty.ub for duty in model.duty.values()), default=0.0)
        value = value + UNIT_TIE_BREAK * largest * model.unit_count
    model.objective = pyo.Objective(expr=value)
    return model


def define_work_stagewise(block: Any, structure: WorkStages, *, sized: bool) -> None:
    """Add the equations to a block; only if `sized` do costs depend on areas and powers."""
    case, (low, high) = structure.case, structure.temperature_range

    def most_duty(_: Any, hot: str, cold: str, stage: int) -> tuple[float, float]:
        streams = (case.streams[name] for name in (hot, cold) if name in case.streams)
        return 0.0, min((high - low) / s.curve.slope[0] if s.pressure else s.duty for s in streams)

    block.matches = pyo.Set(initialize=structure.matches, dimen=3)
    block.exists = pyo.Var(block.matches, domain=pyo.Binary, initialize=0)
    block.duty = pyo.Var(block.matches, bounds=most_duty, initialize=0.0)
    block.stream = pyo.Block(list(case.streams))
    for stream in case.streams.values():
        equations = _GasEquations if stream.pressure else _StreamEquations
        equations(block, structure, stream).define()
    _define_approaches(block, structure)
    _define_totals(block, structure)
    _define_costs(block, structure, sized)
    _define_limits(block, structure)


class _StreamEquations:
    """A stream that keeps its pressure. `slope` is the inverse of its heat capacity flow."""

    def __init__(self, network: Any, structure: WorkStages, stream: Stream) -> None:
        self.network, self.structure, self.stream = network, structure, stream
        self.block, self.subs = network.stream[stream.name], structure.sub_streams[stream.name]
        self.slope = float(stream.curve.slope[0])
        self.steps = range(self.subs[-1].step + 1)
        self.range = structure.temperature_range

    def define(self) -> None:
        block, stream = self.block, self.stream
        own = self.range if stream.pressure else sorted((stream.t_in, stream.t_out))
        block.temperature = pyo.Var(
            range(len(self.steps) + 1), bounds=tuple(own), initialize=stream.t_in
        )
        block.temperature[0].fix()
        block.branches = pyo.RangeSet(0, len(self.subs) - 1)
        block.share = pyo.Var(block.branches, bounds=(0, 1), initialize=1.0)
        block.t_out = pyo.Var(block.branches, bounds=self.range, initialize=stream.t_in)
        for step in self.steps:
            if len(self.in_step(step)) == 1:
                block.share[self.in_step(step)[0]].fix()
        self.define_pressure_change()
        self.define_balances()

    def in_step(self, step: int) -> list[int]:
        return [b for b, sub in enumerate(self.subs) if sub.step == step]

    def heat_given(self, b: int) -> Any:
        duty, name = self.network.duty, self.stream.name
        return sum(duty[m] if m.hot == name else -duty[m] for m in self.subs[b].matches)

    def define_pressure_change(self) -> None:
        block = self.block
        block.t_in = pyo.Expression(
            block.branches, rule=lambda _, b: block.temperature[self.subs[b].step]
        )

    def cooling_by_pressure(self, b: int) -> Any:
        """What a sub-stream's machine or valve takes off the whole stream's temperature."""
        return 0.0

    def define_balances(self) -> None:
        block, stream, slope = self.block, self.stream, self.slope
        split = [step for step in self.steps if len(self.in_step(step)) > 1]

        @block.Constraint(split)
        def flow_balance(_: Any, step: int) -> Any:
            """Eq 3."""
            return sum(block.share[b] for b in self.in_step(step)) == 1

        @block.Constraint(block.branches)
        def exchanger_balance(_: Any, b: int) -> Any:
            return block.share[b] * (block.t_in[b] - block.t_out[b]) == slope * self.heat_given(b)

        @block.Constraint(self.steps)
        def stage_balance(_: Any, step: int) -> Any:
            """Eq 6 and 9, with the valves' term. This is also the non-isothermal mixer."""
            drop = sum(
                slope * self.heat_given(b) + self.cooling_by_pressure(b) for b in self.in_step(step)
            )
            return block.temperature[step] - block.temperature[step + 1] == drop

        # Eq 1 is the sum of the stage balances and this, except for latent heat.
        if slope:
            outlet, ends = block.temperature[len(self.steps)], (stream.t_in, stream.t_out)
            outlet.setlb(min(ends) if stream.soft else stream.t_out)
            outlet.setub(max(ends) if stream.soft else stream.t_out)
            outlet.set_value(stream.t_out)
        elif any(sub.matches for sub in self.subs):
            heat = sum(self.network.duty[m] for sub in self.subs for m in sub.matches)
            least = 0.0 if stream.soft else stream.duty
            block.overall_balance = pyo.Constraint(expr=(least, heat, stream.duty))


class _GasEquations(_StreamEquations):
    """A stream that changes pressure."""

    def define_pressure_change(self) -> None:
        block, self.laws = self.block, outlet_laws(self.stream)
        self.staged = [b for b, sub in enumerate(self.subs) if sub.stage != END]
        block.places = pyo.Set(
            initialize=[(b, side) for b in self.staged for side in SIDES], dimen=2
        )
        block.uses = pyo.Var(block.places, list(self.laws), domain=pyo.Binary, initialize=0)
        block.t_in = pyo.Var(block.branches, bounds=self.range, initialize=self.stream.t_in)
        self.define_single_expansion()
        self.define_machines()
        self.define_end_choice()
        self.define_hardware()

    def define_single_expansion(self) -> None:
        block, stages = self.block, range(self.structure.stages)
        block.changes_pressure = pyo.Var(stages, domain=pyo.Binary, initialize=0)

        @block.Constraint(self.staged)
        def same_stage(_: Any, b: int) -> Any:
            """Eq 11, which with Eq 12 leaves nothing for Eq 4 to decide."""
            return sum(block.uses[b, :, :]) == block.changes_pressure[self.subs[b].step]

        # Eq 12.
        block.single_expansion = pyo.Constraint(expr=sum(block.changes_pressure.values()) == 1)

    def define_machines(self) -> None:
        block = self.block
        self.machine = next(kind for kind in self.laws if kind != "valve")
        factor, (low, high) = 1 - self.laws[self.machine][0], self.range
        self.most_power = abs(factor) * high / self.slope
        self.sign = 1 if factor > 0 else -1
        # The inlet temperature of the machine if it is there, and otherwise zero.
        block.t_machine = pyo.Var(block.places, bounds=(0, high), initialize=0.0)
        bounds = sorted((0.0, self.sign * self.most_power))
        block.power = pyo.Var(block.places, bounds=tuple(bounds), initialize=0.0)
        block.machine_inlet = pyo.ConstraintList()
        for b, side in block.places:
            inlet = block.temperature[self.subs[b].step] if side == BEFORE else block.t_out[b]
            used, held = block.uses[b, side, self.machine], block.t_machine[b, side]
            block.machine_inlet.add(held <= high * used)
            block.machine_inlet.add(held >= low * used)
            block.machine_inlet.add(held <= inlet - low * (1 - used))
            block.machine_inlet.add(held >= inlet - high * (1 - used))

        @block.Constraint(block.places)
        def expansion_work(_: Any, b: int, side: str) -> Any:
            """Eq 2."""
            return (
                self.slope * block.power[b, side]
                == block.share[b] * factor * block.t_machine[b, side]
            )

        @block.Constraint(block.branches)
        def exchanger_inlet(_: Any, b: int) -> Any:
            """Eq 5, with Eq 8 for the expander and Eq 7 for the valve."""
            drop = 0.0
            if b in self.staged:
                drop = factor * block.t_machine[b, BEFORE] + self.throttling(b, BEFORE)
            return block.t_in[b] == block.temperature[self.subs[b].step] - drop

    def throttling(self, b: int, side: str) -> Any:
        """Eq 7: the fall in temperature across a valve."""
        if "valve" not in self.laws:
            return 0.0
        return -self.laws["valve"][1] * self.block.uses[b, side, "valve"]

    def cooling_by_pressure(self, b: int) -> Any:
        block = self.block
        return sum(
            self.slope * block.power[b, side] + block.share[b] * self.throttling(b, side)
            for side in (SIDES if b in self.staged else ())
        )

    def define_end_choice(self) -> None:
        ends = [sub.matches[0] for sub in self.subs if sub.stage == END]
        name, exists = self.stream.name, self.network.exists
        self.block.heater_or_cooler = pyo.ConstraintList()
        for heater in (match for match in ends if match.cold == name):
            for cooler in (match for match in ends if match.hot == name):
                # Eq 10.
                self.block.heater_or_cooler.add(exists[heater] + exists[cooler] <= 1)

    def slot(self, b: int, side: str) -> int:
        """Machines before the exchangers merge into one (0); those after them are one a branch."""
        return 0 if side == BEFORE else 1 + self.in_step(self.subs[b].step).index(b)

    def define_hardware(self) -> None:
        """Not in the paper: which machines carry a flow, and so are built, and their sizes."""
        block = self.block
        slots = sorted({self.slot(*place) for place in block.places})
        block.built = pyo.Var(slots, list(self.laws), domain=pyo.Binary, initialize=0)
        block.size = pyo.Var(slots, bounds=(0, self.most_power), initialize=0.0)

        @block.Constraint(block.places, list(self.laws))
        def flow_needs_machine(_: Any, b: int, side: str, kind: str) -> Any:
            return (
                block.built[self.slot(b, side), kind]
                >= block.uses[b, side, kind] + block.share[b] - 1
            )

        @block.Constraint(slots)
        def machine_size(_: Any, slot: int) -> Any:
            powers = (block.power[place] for place in block.places if self.slot(*place) == slot)
            return block.size[slot] == self.sign * sum(powers)


def _branch_of(structure: WorkStages, name: str, match: Match) -> int:
    return next(b for b, sub in enumerate(structure.sub_streams[name]) if match in sub.matches)


def _define_approaches(block: Any, structure: WorkStages) -> None:
    """Not printed in the paper: both ends of every unit keep the least approach."""
    case, (low, high) = structure.case, structure.temperature_range
    sides = {**case.streams, **case.utility}

    def ends(name: str, match: Match) -> tuple[Any, Any]:
        if name in case.utility:
            return case.utility[name].t_in, case.utility[name].t_out
        stream, b = block.stream[name], _branch_of(structure, name, match)
        return stream.t_in[b], stream.t_out[b]

    def gap_bounds(_: Any, hot: str, cold: str, *__: Any) -> tuple[float, float]:
        least = max(case.margin(sides[hot]) + case.margin(sides[cold]), LEAST_GAP)
        return least, max(least, high - low)

    block.gap = pyo.Var(block.matches, (0, 1), bounds=gap_bounds)

    @block.Constraint(block.matches)
    def duty_needs_unit(_: Any, *match: Any) -> Any:
        return block.duty[match] <= block.duty[match].ub * block.exists[match]

    @block.Constraint(block.matches, (0, 1))
    def approach(_: Any, hot: str, cold: str, stage: int, end: int) -> Any:
        match = Match(hot, cold, stage)
        gap, difference = block.gap[*match, end], ends(hot, match)[end] - ends(cold, match)[1 - end]
        gap.set_value(gap.lb)
        return gap <= difference + (gap.lb + high - low) * (1 - block.exists[match])


def _gases(block: Any, structure: WorkStages) -> Iterator[Any]:
    return (block.stream[name] for name, s in structure.case.streams.items() if s.pressure)


def _define_totals(block: Any, structure: WorkStages) -> None:
    case = structure.case

    @block.Expression(list(case.utility))
    def utility_load(_: Any, name: str) -> Any:
        return sum(block.duty[match] for match in structure.matches if name in match[:2])

    gases = list(_gases(block, structure))
    # Eq 13, over all streams.
    block.work = pyo.Expression(expr=sum(power for gas in gases for power in gas.power.values()))
    block.hot_utility = pyo.Expression(
        expr=sum(block.utility_load[u.name] for u in case.utilities if u.kind == "hot")
    )
    machines = sum(built for gas in gases for built in gas.built.values())
    block.unit_count = pyo.Expression(expr=sum(block.exists.values()) + machines)
    if case.t_ambient is not None:
        # Eq 14 and 15, over all utilities.
        spent = sum(u.exergy_factor(case.t_ambient) * block.utility_load[u.name] for u in case.utilities)
        block.exergy = pyo.Expression(expr=spent - block.work)


def _yearly(law: CostLaw, exists: Any, size: Any) -> Any:
    scaled = size if law.exponent == 1 else size**law.exponent
    return law.annualization * (law.fixed * exists + law.coefficient * scaled)


def _define_areas(block: Any, structure: WorkStages) -> None:
    sides = {**structure.case.streams, **structure.case.utility}
    block.area = pyo.Var(block.matches, domain=pyo.NonNegativeReals, initialize=1.0)

    @block.Constraint(block.matches)
    def heat_transfer(_: Any, *match: Any) -> Any:
        curves = [sides[name].curve for name in match[:2]]
        resistance = sum(1 / float((c() if callable(c) else c).film[0]) for c in curves)
        first, second = block.gap[*match, 0], block.gap[*match, 1]
        block.area[match].setub(block.duty[match].ub * resistance / first.lb)
        return block.area[match] * chen_mean(first, second) >= block.duty[match] * resistance


def _define_costs(block: Any, structure: WorkStages, sized: bool) -> None:
    """Not in the paper. Unless `sized`, area is free and a machine costs the chord of its law."""
    case, costs = structure.case, structure.case.costs
    if costs is None:
        return
    if sized:
        _define_areas(block, structure)
    capital = sum(
        _yearly(
            costs.law(case.role(Unit("", hot=match.hot, cold=match.cold))),
            block.exists[match],
            block.area[match] if sized else 0.0,
        )
        for match in structure.matches
    )
    for gas in _gases(block, structure):
        for (slot, kind), built in gas.built.items():
            law, size = costs.law(kind), gas.size[slot]
            if not sized:
                law = replace(
                    law, coefficient=law.coefficient * size.ub ** (law.exponent - 1), exponent=1
                )
            capital += _yearly(law, built, 0.0 if kind == "valve" else size)
    heat = sum((utility.price or 0.0) * block.utility_load[utility.name] for utility in case.utilities)
    block.capital_cost = pyo.Expression(expr=capital)
    block.utility_cost = pyo.Expression(expr=heat - costs.power_price * block.work)
    block.total_cost = pyo.Expression(expr=block.capital_cost + block.utility_cost)


def _define_limits(block: Any, structure: WorkStages) -> None:
    case, matches = structure.case, structure.matches
    define_design_limits(block, replace(case, max_units=None), {m: m[:2] for m in matches})
    for pair in case.required:
        shares = (block.duty[m] / block.duty[m].ub for m in matches if m[:2] == pair)
        block.design_limits.add(sum(shares) >= REQUIRED_SHARE)
    if case.max_units is not None:
        block.design_limits.add(block.unit_count <= case.max_units)
    for sub_streams in () if case.splits else structure.sub_streams.values():
        for sub in (sub for sub in sub_streams if len(sub.matches) > 1):
            block.design_limits.add(sum(block.exists[match] for match in sub.matches) <= 1)


def read_work_stagewise(block: Any, structure: WorkStages) -> Network:
    """The network that a solved block holds."""
    duties = {
        match: duty.value
        for match in structure.matches
        if block.exists[match].value > 0.5
        and (duty := block.duty[match]).value > NEGLIGIBLE_DUTY * duty.ub
    }
    choices = {}
    for name, stream in block.stream.items():
        uses = stream.uses.items() if structure.case.streams[name].pressure else ()
        used = {b: (side, kind) for (b, side, kind), chosen in uses if chosen.value > 0.5}
        choices[name] = [Choice(f.value, *used.get(b, ())) for b, f in stream.share.items()]
    return structure.network(duties, choices)
