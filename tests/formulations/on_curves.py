"""The equations of a given network on a case's own curves, to set beside the rating."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from idaes_hen.case.model import Case
from idaes_hen.case.streams import Stream
from idaes_hen.formulations.network.equations import (
    PIECES_PER_BEND,
    Flow,
    Operating,
    define_network,
    start_from_temperatures,
)
from idaes_hen.formulations.smooth_curve import SmoothCurve
from idaes_hen.network.model import Network


def build_fixed_network(case: Case, network: Network, *, rounding: float = 0.01) -> Any:
    curves = {
        (period.name, stream.name): SmoothCurve(stream.curve, rounding)
        for period in case.periods
        for stream in period.streams
    }
    periods = {
        period.name: Operating(
            period.weight,
            {s.name: _flow(case, s, curves[period.name, s.name]) for s in period.streams},
            network.periods[period.name],
        )
        for period in case.periods
    }
    model = pyo.ConcreteModel()
    define_network(model, case, network, periods, sharpness=rounding / 100)
    for period in case.periods:
        for stream in period.streams:
            block = model.period[period.name].stream[stream.name]
            _define_curve(block, curves[period.name, stream.name])
    start_from_temperatures(model)
    return model


def _flow(case: Case, stream: Stream, smooth: SmoothCurve) -> Flow:
    films = [region.film for region in smooth.regions]
    pieces = PIECES_PER_BEND if smooth.bends else 1
    return Flow(stream.supply, case.margin(stream), films, smooth.kinks, pieces, smooth.limits)


def _define_curve(block: Any, smooth: SmoothCurve) -> None:
    for point in block.points:
        block.temperature[point].set_value(smooth.temperature(pyo.value(block.enthalpy[point])))

    @block.Constraint(block.points)
    def on_curve(_: Any, point: int) -> Any:
        return block.temperature[point] == smooth.temperature(block.enthalpy[point])
