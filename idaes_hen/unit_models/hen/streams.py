"""A stream of `HeatExchangerNetwork`: its state blocks, and what ties them to the network.

Every state carries the stream's whole flow, also where it stands for a branch: temperature depends
only on specific enthalpy, so no state has to follow a split fraction down to zero.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import root_scalar

from idaes_hen.case.streams import Stream
from idaes_hen.curve import Curve
from idaes_hen.errors import InputError
from idaes_hen.formulations.network.equations import PIECES_PER_BEND, Flow
from idaes_hen.formulations.smooth_curve import SmoothCurve
from idaes_hen.formulations.superstructure import on_curve
from idaes_hen.property_packages.heat_capacity import HeatCapacityParameterData
from idaes_hen.unit_models.streams.media import medium_of
from idaes_hen.unit_models.streams.medium import SATURATION, Medium, in_units, kelvin

KILOWATT = pyo.units.kW


class NetworkStream:
    """Builds on `block`: `properties_in[t]`, `properties_out[t]`, `properties[t, point]` between
    them and, if the stream changes phase, `saturated[t, "bubble"]` and `saturated[t, "dew"]`.
    """

    def __init__(self, block: Any, name: str, options: Any, time: Any) -> None:
        self.block, self.name, self.options = block, name, options
        block.properties_in = self._build_states(time, {t: t for t in time})
        block.properties_out = self._build_states(time, {t: t for t in time})
        self.media = {t: medium_of(block.properties_in[t]) for t in time}
        block.supply = pyo.Var(time, initialize=0.0, doc="The inlet's enthalpy flow in kW")
        block.supply_enthalpy = pyo.Constraint(
            time, rule=lambda _, t: block.supply[t] == self._kilowatts(t, block.properties_in[t])
        )
        self.saturated: dict[tuple[Any, str], Any] = {}
        self.states: dict[tuple[Any, int], Any] = {}
        self.tracks: Mapping[Any, Any] = {}

    def _kilowatts(self, time: Any, state: Any) -> Any:
        """A state's enthalpy flow as a plain number or expression."""
        return pyo.units.convert(self.media[time].enthalpy_flow(state), KILOWATT) / KILOWATT

    def _package(self, time: Any) -> Any:
        packages = self.options.property_package
        package = packages.get(time) if isinstance(packages, dict) else packages
        if package is None:
            raise InputError(f"give {self.name} a property_package for time {time:g}.")
        return package

    def _build_states(self, index: Any, times: Mapping[Any, Any]) -> Any:
        """A state block whose members, the keys of `times`, may each have their own package."""
        packages = {key: self._package(time) for key, time in times.items()}
        first = next(iter(packages.values()))
        arguments = {"has_phase_equilibrium": len(first.phase_list) > 1, "defined_state": True}
        arguments |= self.options.property_package_args or {}
        if all(package is first for package in packages.values()):
            return first.build_state_block(index, **arguments)
        for package in packages.values():
            package.get_phase_component_set()
        each = {key: arguments | {"parameters": package} for key, package in packages.items()}
        return first.state_block_class(index, parameters=first, initialize=each, **arguments)

    def _is_light(self, time: Any) -> bool:
        return isinstance(self._package(time), HeatCapacityParameterData)

    def define_saturation(self, times: Sequence[Any]) -> None:
        """States that follow the bubble and dew points, so that the approach holds there too."""
        points = [(t, point) for t in times if not self._is_light(t) for point in SATURATION]
        if not points or not self.options.phase_change:
            return
        block = self.block
        block.saturated = self._build_states(points, {point: point[0] for point in points})
        self.saturated = dict(block.saturated.items())

        @block.Constraint(points)
        def saturation(_: Any, t: Any, point: str) -> Any:
            past = self.media[t].past_saturation(block.saturated[t, point], point)
            if past is None:
                raise InputError(
                    f"the package of {self.name} has no {point} point. Remove 'phase_change', "
                    "and raise 'pieces' instead."
                )
            return past == 0

    def flow(self, time: Any, margin: float, films: Sequence[float]) -> Flow:
        """The stream as the network's equations want it."""
        kinks = [self._kilowatts(t, state) for (t, _), state in self.saturated.items() if t == time]
        bends, limits = True, (None, None)
        if self._is_light(time):
            inlet = self.block.properties_in[time]
            rate = inlet.flow / pyo.units.get_units(inlet.flow)
            corners, bends, ends, films = _light_curve(inlet.params, films)
            kinks = [corner * rate for corner in corners]
            limits = (ends[0] and ends[0] * rate, ends[1] and ends[1] * rate)
        regions = len(kinks) + 1
        if len(films) not in (1, regions):
            raise InputError(
                f"{self.name} has {len(films)} film coefficients for {regions} phase regions. "
                "Give one 'h', or one for each region."
            )
        films = [*films] * regions if len(films) == 1 else films
        pieces = self.options.pieces or (PIECES_PER_BEND if bends else 1)
        return Flow(self.block.supply[time], margin, films, kinks, pieces, limits)

    def define_points(self, tracks: Mapping[Any, Any]) -> None:
        """A state for each point of `tracks`, the stream's blocks in the network's equations."""
        block, self.tracks = self.block, tracks
        inner = [
            (t, n) for t, k in tracks.items() for n in k.points if n not in (0, k.outlet_point)
        ]
        if inner:
            block.properties = self._build_states(inner, {point: point[0] for point in inner})
            self.states = dict(block.properties.items())
        for t, outlet in block.properties_out.items():
            self.states[t, tracks[t].outlet_point if t in tracks else 0] = outlet
        self._define_carried(self.states | self.saturated)

        @block.Constraint(list(self.states))
        def enthalpy_balance(_: Any, t: Any, n: int) -> Any:
            if n == 0:
                # No unit serves it. Written so, the balance holds at zero flow too.
                medium = self.media[t]
                return medium.thermal(self.states[t, n]) == medium.thermal(medium.inlet)
            return self._kilowatts(t, self.states[t, n]) == tracks[t].enthalpy[n]

        @block.Constraint([(t, n) for t, track in tracks.items() for n in track.points])
        def point_temperature(_: Any, t: Any, n: int) -> Any:
            state = self.states[t, n] if n else block.properties_in[t]
            return tracks[t].temperature[n] == kelvin(state)

    def _define_carried(self, states: Mapping[Any, Any]) -> None:
        count = len(next(iter(self.media.values())).carried(next(iter(states.values()))))

        @self.block.Constraint([(*point, j) for point in states for j in range(count)])
        def material_balance(_: Any, t: Any, point: Any, j: int) -> Any:
            medium = self.media[t]
            return medium.carried(states[t, point])[j] == medium.carried(medium.inlet)[j]

        @self.block.Constraint(list(states))
        def pressure_balance(_: Any, t: Any, point: Any) -> Any:
            return states[t, point].pressure == self.media[t].inlet.pressure

    def load_inlets(self) -> None:
        for t, medium in self.media.items():
            medium.settle(medium.inlet)
            self.block.supply[t].set_value(pyo.value(self._kilowatts(t, medium.inlet)))
        for (t, point), state in self.saturated.items():
            self._load_saturated(self.media[t], state, point)

    def _load_saturated(self, medium: Medium, state: Any, point: str) -> None:
        def past(thermal: float) -> float:
            medium.load([state], [thermal], [medium.inlet.pressure.value])
            return float(pyo.value(medium.past_saturation(state, point)))

        start = medium.thermal(medium.inlet).value
        past(root_scalar(past, x0=start, x1=start + 1, rtol=1e-6, maxiter=20).root)

    def outlet_misses(self) -> Iterator[Any]:
        """For each outlet whose state is fixed, the heat (kW) by which the duties miss it."""
        for t, track in self.tracks.items():
            medium, outlet = self.media[t], self.block.properties_out[t]
            if track.outlet_point and medium.is_specified(outlet):
                medium.assign(
                    outlet, medium.thermal(medium.inlet).value, medium.inlet.pressure.value
                )
                medium.settle(outlet)
                needed = pyo.value(self._kilowatts(t, outlet) - self.block.supply[t])
                yield track.outlet_enthalpy - self.block.supply[t] - needed

    def load_points(self) -> None:
        """Put each state where the present duties say, or at the inlet's temperature."""
        for t, medium in self.media.items():
            states = {n: state for (time, n), state in self.states.items() if time == t}
            thermals = [self._thermal_guess(t, n) for n in states]
            medium.load([*states.values()], thermals, [medium.inlet.pressure.value] * len(states))
            for n, temperature in self.tracks[t].temperature.items() if t in self.tracks else ():
                temperature.set_value(pyo.value(kelvin(states[n] if n else medium.inlet)))

    def _thermal_guess(self, time: Any, point: int) -> float:
        medium = self.media[time]
        thermal = medium.thermal(medium.inlet)
        flow = medium.inlet.component(medium.thermal_name.replace("enth", "flow"))
        if (
            point == 0
            or medium.thermal_name == "temperature"
            or flow is None
            or not pyo.value(flow)
        ):
            return float(thermal.value)
        gained = pyo.value(self.tracks[time].enthalpy[point] - self.block.supply[time]) * KILOWATT
        return float(thermal.value + in_units(gained / flow, pyo.units.get_units(thermal)))

    def hides_phase_change(self) -> bool:
        """Whether a saturation point that is not followed lies between the stream's ends."""
        if self.options.phase_change is not None:
            return False
        for t, point in product(self.tracks, SATURATION):
            ends = (self.block.properties_in[t], self.block.properties_out[t])
            past = [self.media[t].past_saturation(state, point) for state in ends]
            if not self._is_light(t) and past[0] is not None and pyo.value(past[0] * past[1]) < 0:
                return True
        return False

    def as_stream(self, time: Any, outline: Stream, flow: Flow) -> Stream:
        """The stream between its present ends, on its package's own curve."""
        outlet = self.block.properties_out[time]
        curve = self.media[time].passage_to(self.name, outline.kind, outlet).curve
        coldest = min(
            pyo.value(self._kilowatts(time, end)) for end in (self.media[time].inlet, outlet)
        )
        kinks = np.array([pyo.value(kink) - coldest for kink in flow.kinks])
        inside = kinks[(kinks > 0) & (kinks < curve.duty)]
        points = np.union1d(curve.enthalpy, inside)
        films = np.array(flow.films)[np.searchsorted(kinks, (points[1:] + points[:-1]) / 2)]
        temperatures = np.maximum.accumulate(np.interp(points, curve.enthalpy, curve.temperature))
        return on_curve(outline, Curve.through(points, temperatures, films))


def _light_curve(
    package: Any, films: Sequence[float]
) -> tuple[list[float], bool, tuple[Any, Any], Sequence[float]]:
    """Per unit of flow: the kinks in kW, whether the curve bends, where it must end, its films."""
    law, stream = package.law, package.config.stream
    if stream is None:
        corners = {law.enthalpy(kink, vapor) / 1e3 for kink in law.kinks for vapor in (0.0, 1.0)}
        bends = any(capacity.trim().degree() > 0 for capacity in law.capacities)
        return sorted(corners), bends, (None, None), films
    smooth = SmoothCurve(stream.curve, law.smoothing)
    # A case's stream may have a kink at which its film coefficient stays the same.
    own = [region.film for region in smooth.regions]
    if len(films) != len(own) and set(films) == set(own):
        films = own
    return smooth.kinks, smooth.bends, smooth.limits, films
