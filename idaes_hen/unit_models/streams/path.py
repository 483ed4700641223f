"""A stream between two state blocks, cut into straight pieces at its dew and bubble points."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from idaes_hen.case.streams import Kind
from idaes_hen.curve import Curve, Floats
from idaes_hen.errors import InfeasibleError
from idaes_hen.formulations.break_points import Cutter
from idaes_hen.formulations.multistream.pinch_location import Profile, define, evaluate
from idaes_hen.formulations.smooth_curve import step
from idaes_hen.network.multistream import MultistreamPassage, MultistreamRating
from idaes_hen.unit_models.streams.medium import SATURATION, Medium, kelvin

# As shares of the stream's heat.
END_ROUNDING = 1e-3
NEAR_AN_END = 1e-4
# A point that is spaced nearer than this to a saturation point or an end is ill-conditioned.
LEAST_PIECE = 2e-3
ROUNDING_ERROR, STEEP_END = 0.02, 1.0  # K
TYPICAL_PRESSURE = 1e5 * pyo.units.Pa


def _from_end(passage: MultistreamPassage, position: float) -> float:
    """How many kelvin a point lies from the nearer end."""
    share = 1 - position if passage.kind == "hot" else position
    there = passage.temperature_at(share * passage.duty)
    return float(abs(there - passage.curve.temperature[0 if share < 0.5 else -1]))


def _rounding(passage: MultistreamPassage, position: float) -> float:
    """The widest that takes a followed point no further than `ROUNDING_ERROR` towards its end."""
    allowed = 2 * np.sqrt(ROUNDING_ERROR / max(_from_end(passage, position), 1e-9))
    return float(max(min(position, 1 - position) * allowed, 1e-9))


class StreamPath:
    """Builds a stream's break points on `block`, and moves them to where they are needed.

    Each inner point is a state of the stream's own package. It either keeps its `spacing` between
    its neighbours or `follows` a saturation point. Both are mutable parameters, so points are
    re-assigned without rebuilding anything. If a followed point leaves the stream, its break point
    stays behind at the end, and the pieces of the vanished phase shrink to nothing.
    """

    def __init__(
        self,
        block: Any,
        name: str,
        kind: Kind,
        medium: Medium,
        outlet: Any,
        *,
        nominal_duty: Any,
        pieces: int | None = None,
    ) -> None:
        self.block, self.name, self.kind, self.medium = block, name, kind, medium
        self.inlet, self.outlet = medium.inlet, outlet
        self.pieces = pieces or medium.default_pieces
        self._nominal_duty = nominal_duty
        self._sign = -1 if kind == "hot" else 1
        block.inner = pyo.RangeSet(1, self.pieces - 1)
        block.nominal_heat = pyo.Param(initialize=1e6, mutable=True, units=pyo.units.W)
        block.heat = pyo.Expression(
            expr=self._sign * (medium.enthalpy_flow(outlet) - medium.enthalpy_flow(self.inlet))
        )
        self._states = []
        self._traced: tuple[Floats, MultistreamPassage] | None = None
        if self.pieces > 1:
            block.state = medium.build_states(block.inner)
            self._states = list(block.state.values())
        self._add_points()
        self._add_states()

    def _add_points(self) -> None:
        block = self.block
        block.spacing = pyo.Param(block.inner, initialize=0.5, mutable=True)
        block.follows = pyo.Param(block.inner, SATURATION, initialize=0, mutable=True)
        block.rounding = pyo.Param(initialize=END_ROUNDING, mutable=True)
        block.reach = pyo.Var(block.inner, initialize=lambda _, k: k / self.pieces)
        t_in, t_out = kelvin(self.inlet), kelvin(self.outlet)
        positions, temperatures = [], []
        for k, state in enumerate(self._states, start=1):
            reach, t = block.reach[k], kelvin(state)
            follows = sum(block.follows[k, :])
            before = follows * step(-reach, block.rounding)
            after = follows * step(reach - 1, block.rounding)
            positions.append(reach - before * reach + after * (1 - reach))
            temperatures.append(t + before * (t_in - t) + after * (t_out - t))
        self._positions = [0, *define(block, "position", positions), 1]
        (share,) = define(block, "share", [block.heat / self._nominal_duty])
        self.profile = Profile(
            self.kind,
            define(block, "temperature", [t_in, *temperatures, t_out]),
            define(block, "piece", (share * (b - a) for a, b in pairwise(self._positions))),
        )

    def _add_states(self) -> None:
        block, medium, inlet, at = self.block, self.medium, self.inlet, self._positions
        given = medium.carried(inlet)

        @block.Constraint(block.inner, range(len(given)))
        def same_material(b: Any, k: int, j: int) -> Any:
            return medium.carried(b.state[k])[j] == given[j]

        @block.Constraint(block.inner)
        def pressure_profile(b: Any, k: int) -> Any:
            miss = b.state[k].pressure - inlet.pressure - at[k] * self._pressure_change
            return pyo.units.convert(miss, pyo.units.Pa) / TYPICAL_PRESSURE == 0

        @block.Constraint(block.inner)
        def enthalpy_profile(b: Any, k: int) -> Any:
            # Past an end, `reach` counts in nominal heats, so it stays finite at zero duty.
            passed = self._sign * (medium.enthalpy_flow(b.state[k]) - medium.enthalpy_flow(inlet))
            return (passed - at[k] * b.heat) / b.nominal_heat == b.reach[k] - at[k]

        @block.Constraint(block.inner)
        def placement(b: Any, k: int) -> Any:
            spaced = b.reach[k] - at[k - 1] - b.spacing[k] * (at[k + 1] - at[k - 1])
            past = {point: medium.past_saturation(b.state[k], point) for point in SATURATION}
            saturated = sum(b.follows[k, point] * x for point, x in past.items() if x is not None)
            return (1 - sum(b.follows[k, :])) * spaced + saturated == 0

    @property
    def _pressure_change(self) -> Any:
        return self.outlet.pressure - self.inlet.pressure

    def passage(self) -> MultistreamPassage:
        """The stream's true curve between its present ends."""
        through = abs(pyo.value(self.medium.enthalpy_flow(self.inlet)))
        if pyo.value(self.block.heat) < -1e-6 * (through + self._nominal_duty.value):
            t_in, t_out = (pyo.value(kelvin(end)) for end in (self.inlet, self.outlet))
            raise InfeasibleError(
                f"{self.name} is declared {self.kind}, but goes from {t_in:.2f} K to "
                f"{t_out:.2f} K. Check its kind and the specifications, or bound its outlet."
            )
        medium, ends = self.medium, (self.inlet, self.outlet)
        given = [
            *medium.carried(self.inlet),
            *(x for end in ends for x in (medium.thermal(end), end.pressure)),
        ]
        # The enthalpies stand for the package's parameters, which a user may change too.
        conditions = np.array(
            [pyo.value(x) for x in (*given, *map(kelvin, ends), *map(medium.enthalpy_flow, ends))]
        )
        if self._traced is None or not np.allclose(conditions, self._traced[0], rtol=1e-9, atol=0):
            self._traced = conditions, medium.passage_to(self.name, self.kind, self.outlet)
        return self._traced[1]

    def _cuts(self) -> Floats:
        return np.maximum.accumulate([pyo.value(x) for x in self._positions]).clip(0, 1)

    def chords(self) -> MultistreamPassage:
        """The stream as the model has it at present."""
        heat = max(pyo.value(self.block.heat), 0.0) / 1e3 * self._cuts()
        temperatures = np.array([t.value for t in self.profile.temperatures])
        if self.kind == "hot":
            heat, temperatures = heat[-1] - heat[::-1], temperatures[::-1]
        return MultistreamPassage(self.name, self.kind, Curve.through(heat, temperatures))

    def _to_follow(self, passage: MultistreamPassage, cutter: Cutter) -> dict[str, float]:
        """The saturation points inside the stream, by position."""
        found = {
            point: float(cutter.position_of(np.array(enthalpy)))
            for point, enthalpy in passage.saturation.items()
            if self.medium.past_saturation(self.inlet, point) is not None
        }
        inside = [
            (point, x)
            for point, x in found.items()
            if NEAR_AN_END < x < 1 - NEAR_AN_END or _from_end(passage, x) > STEEP_END
        ]
        return dict(inside[: self.pieces - 1])

    def cut(
        self, passage: MultistreamPassage, rating: MultistreamRating, *, afresh: bool = False
    ) -> None:
        """Move the break points, `afresh` or if that would follow the true curve much better."""
        cuts, followed = np.linspace(0, 1, self.pieces + 1), {}
        if passage.duty > 0:
            cutter = Cutter(passage, rating)
            followed = self._to_follow(passage, cutter)
            cuts = cutter.best(self.pieces, list(followed.values()), LEAST_PIECE)
            kept = {point for (_, point), flag in self.block.follows.items() if flag.value}
            better = cutter.error(cuts) < cutter.error(self._cuts()) / 2
            if not (afresh or better or set(followed) - kept):
                return
        self._assign(cuts, followed)
        self.block.rounding = min(
            [END_ROUNDING, *(_rounding(passage, x) for x in followed.values())]
        )
        if self._states:
            end = self.medium.thermal(self.outlet).value
            inner = cuts[1:-1]
            thermals = [end] * len(inner)
            if passage.duty > 0:
                thermals = self.medium.thermals_along(passage, inner, end).tolist()
            pressures = self.inlet.pressure.value + inner * pyo.value(self._pressure_change)
            self.medium.load(self._states, thermals, pressures.tolist())
        self.block.nominal_heat.set_value(max(1e3 * passage.duty, 1e-3 * self._nominal_duty.value))
        evaluate(self.block)

    def _assign(self, cuts: Floats, followed: dict[str, float]) -> None:
        block = self.block
        for k in block.inner:
            block.reach[k] = float(cuts[k])
            block.spacing[k] = float((cuts[k] - cuts[k - 1]) / (cuts[k + 1] - cuts[k - 1]))
            for point in SATURATION:
                block.follows[k, point] = int(abs(followed.get(point, -1) - cuts[k]) < 1e-6)
