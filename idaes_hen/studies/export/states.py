"""The property packages of an exported flowsheet, and the values that its states start from."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from idaes_hen.case.model import Case
from idaes_hen.case.streams import Stream
from idaes_hen.network.model import Network
from idaes_hen.network.pressure import RealFlow, State
from idaes_hen.network.rating import PeriodRating
from idaes_hen.property_packages import HeatCapacityParameterBlock

AMBIENT_PRESSURE = 101.325  # kPa, for a stream that states none
SMOOTHING = 1e-3  # K


@dataclass
class Export:
    """A flowsheet `fs` being built for one simulated period of a network that has no idle parts.

    `ports` holds the inlet and outlet by (unit, stream).
    """

    fs: Any
    case: Case
    network: Network
    rated: PeriodRating
    packages: dict[str, Any] = field(default_factory=dict)
    ports: dict[tuple[str, str], tuple[Any, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.streams = {stream.name: stream for stream in self.rated.period.streams}
        self._real = {s.name: RealFlow(s, s.fluid) for s in self.streams.values() if s.fluid}
        light = {
            name: {"stream": stream, "smoothing": SMOOTHING}
            for name, stream in self.streams.items()
            if name not in self._real
        }
        self.packages |= self.add("properties", HeatCapacityParameterBlock, light)
        if self._real:
            from idaes_hen.property_packages import RealFluidParameterBlock

            real = {
                name: {
                    "components": dict.fromkeys(flow.fluid.composition) | flow.fluid.components,
                    "kij": flow.fluid.kij,
                    "eos": flow.real.properties,
                    "state_vars": "FPhx",
                }
                for name, flow in self._real.items()
            }
            self.packages |= self.add("fluid", RealFluidParameterBlock, real)

    def add(
        self, name: str, block_class: Any, options: dict[str, dict[str, Any]]
    ) -> dict[str, Any]:
        """Add `fs.<name>`, with one block for each key of `options`, if there is any."""
        if not options:
            return {}
        self.fs.add_component(name, block_class(list(options), initialize=options))
        return dict(self.fs.component(name).items())

    def start(self, states: Any, stream: str, points: list[State], share: float) -> None:
        """Initialize an indexed state block at the simulated points, with a share of the flow."""
        for block, point in zip(states.values(), points, strict=True):
            for name, value in self._state_variables(self.streams[stream], point, share).items():
                variable = block.component(name)
                if name in block.define_state_vars():
                    variable.set_values(value if isinstance(value, dict) else {None: value})
            if stream in self._real:
                block.flash()
            else:
                block.update_temperature()

    def _state_variables(self, stream: Stream, point: State, share: float) -> dict[str, Any]:
        if stream.fluid is None:
            return {
                "flow_mol": share,
                "enth_mol": 1e3 * point.enthalpy,
                "temperature": point.temperature,
                "pressure": 1e3 * (point.pressure or AMBIENT_PRESSURE),
            }
        real, components = stream.fluid, self.packages[stream.name].component_list
        composition = self._real[stream.name].fluid.composition
        return {
            "flow_mol": 1e3 * share * real.flow_mol,
            "mole_frac_comp": dict(zip(components, composition.values(), strict=True)),
            "enth_mol": self._real[stream.name].datum + point.enthalpy / real.flow_mol,
            "pressure": 1e3 * (point.pressure or real.p_in),
        }

    def start_passage(self, volume: Any, unit: str, stream: str) -> None:
        """Initialize both ends of a control volume."""
        passage = self.rated.passages[unit, stream]
        self.start(volume.properties_in, stream, [passage.inlet], passage.share)
        self.start(volume.properties_out, stream, [passage.outlet], passage.share)
