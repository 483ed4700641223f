"""Where each stream of a rated network ends, against its target."""

from __future__ import annotations

from dataclasses import dataclass

from idaes_hen.network.pressure import target_state
from idaes_hen.network.rating import Rating, tolerances


@dataclass(frozen=True, slots=True)
class Miss:
    """How far above its target a stream leaves, in K (`miss`) and in kW (`heat`)."""

    period: str
    stream: str
    t_target: float
    t_out: float
    miss: float
    heat: float
    held: bool


def outlets_against_targets(rating: Rating) -> list[Miss]:
    """Every stream in every period. A soft stream that stops short misses nothing."""
    outlets, allowed = [], tolerances(rating.case).balance
    for period, rated in rating.periods.items():
        for stream in rated.period.streams:
            outlet, target = rated.outlets[stream.name], target_state(stream)
            heat, miss = outlet.enthalpy - target.enthalpy, outlet.temperature - stream.t_out
            if (
                stream.soft
                and 0 <= heat / (stream.supply - target.enthalpy or 1e-300) <= 1 + allowed
            ):
                heat = miss = 0.0
            held = abs(heat) <= allowed * target.curve.duty
            ends = stream.t_out, outlet.temperature
            outlets.append(Miss(period, stream.name, *ends, miss, heat, held))
    return outlets
