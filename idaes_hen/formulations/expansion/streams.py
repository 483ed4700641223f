"""The streams of `stagewise`. Equation numbers are those of Yang et al.

Flows are shares of a stream's flow. A compressor is an expander whose power is negative.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import pyomo.environ as pyo

from idaes_hen.case.streams import Stream
from idaes_hen.formulations.expansion.stages import AFTER, BEFORE, END, WorkStages, outlet_laws

SIDES = (BEFORE, AFTER)


class GasSupply(NamedTuple):
    """Expressions for a stream's heat capacity flow (kW/K) and supply pressure (kPa)."""

    fcp: Any
    pressure: Any


class StreamEquations:
    """A stream that keeps its pressure. `slope` is the inverse of its heat capacity flow."""

    def __init__(
        self, network: Any, structure: WorkStages, stream: Stream, feed: GasSupply | None
    ) -> None:
        self.network, self.structure, self.stream = network, structure, stream
        self.block, self.subs = network.stream[stream.name], structure.sub_streams[stream.name]
        self.feed, self.slope = feed, 1 / feed.fcp if feed else float(stream.curve.slope[0])
        self.steps = range(self.subs[-1].step + 1)
        self.range = structure.temperature_range

    def define(self) -> None:
        block, stream = self.block, self.stream
        own = self.range if stream.pressure or self.feed else sorted((stream.t_in, stream.t_out))
        block.temperature = pyo.Var(
            range(len(self.steps) + 1), bounds=tuple(own), initialize=stream.t_in
        )
        block.branches = pyo.RangeSet(0, len(self.subs) - 1)
        block.share = pyo.Var(block.branches, bounds=(0, 1), initialize=1.0)
        block.t_out = pyo.Var(block.branches, bounds=self.range, initialize=stream.t_in)
        for step in self.steps:
            if len(self.in_step(step)) == 1:
                block.share[self.in_step(step)[0]].fix()
        self.define_pressure_change()
        self.define_balances()
        if self.feed is None:
            self.define_ends()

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
        block, slope = self.block, self.slope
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

    def define_ends(self) -> None:
        """Eq 1 is the sum of the stage balances and this, except for latent heat."""
        block, stream = self.block, self.stream
        block.temperature[0].fix()
        if self.slope:
            outlet, ends = block.temperature[len(self.steps)], (stream.t_in, stream.t_out)
            outlet.setlb(min(ends) if stream.soft else stream.t_out)
            outlet.setub(max(ends) if stream.soft else stream.t_out)
            outlet.set_value(stream.t_out)
        elif any(sub.matches for sub in self.subs):
            heat = sum(self.network.duty[m] for sub in self.subs for m in sub.matches)
            least = 0.0 if stream.soft else stream.duty
            block.overall_balance = pyo.Constraint(expr=(least, heat, stream.duty))


class GasEquations(StreamEquations):
    """A stream that changes pressure."""

    def define_pressure_change(self) -> None:
        block, self.laws = (
            self.block,
            outlet_laws(self.stream, self.feed.pressure if self.feed else None),
        )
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
        nominal = 1 - outlet_laws(self.stream)[self.machine][0]
        room = self.structure.flow_room**2 / float(self.stream.curve.slope[0])
        self.most_power, self.sign = abs(nominal) * high * room, 1 if nominal > 0 else -1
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
        return self.structure.slot(self.stream.name, b, side)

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
