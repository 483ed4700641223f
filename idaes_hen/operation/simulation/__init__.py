"""What a network as built does when nobody adjusts it: every exchanger uses all of its area."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from idaes_hen.case.hardware import units_on
from idaes_hen.case.model import Case, Period
from idaes_hen.curve import Floats
from idaes_hen.errors import ConvergenceError, InputError
from idaes_hen.network.model import Network, Operation
from idaes_hen.operation.simulation.plant import Plant, Point

MOST_ITERATIONS = 200
DUTY_TOLERANCE = 1e-10  # of the largest stream's duty


def simulate_period(
    case: Case, network: Network, period: Period, *, most: Mapping[str, float] | None = None
) -> Operation:
    """The duties at which every exchanger with an area uses all of it, targets met or not.

    A stream's last heater or cooler without an area finishes the stream; other units without one
    keep their stated duty. Split fractions and pressures stay as the network has them, and its
    duties are the first guess. `most` caps duties by unit name, as a bypass would. An exchanger
    whose hot feed is the colder one is taken as bypassed.
    """
    plant = Plant(case, network, period)
    return plant.operation(run_open_loop(plant, plant.settings(plant.planned), most or {}))


def run_open_loop(plant: Plant, settings: Floats, most: Mapping[str, float]) -> Floats:
    """Newton's method on duty = what the unit delivers at the feeds that these duties give."""
    finishers = {name: stream for name, stream in _finishers(plant).items() if name not in most}
    caps = {name: _cap(plant, name) for name in plant.column if name not in {*finishers, *most}}
    caps |= most
    count, best, stalls = len(plant.units), math.inf, 0
    for _ in range(MOST_ITERATIONS):
        delivered, slopes = _deliveries(Point(plant, settings), finishers, caps)
        residual = delivered - settings[:count]
        error = float(np.abs(residual).max(initial=0.0))
        if error <= DUTY_TOLERANCE * plant.scale * (1 + stalls) ** 2:
            return np.concatenate((delivered, settings[count:]))
        stalls += error > 0.9 * best
        best = min(best, error)
        # Newton steps can circle a kink; shorter ones that follow the flow of heat do not.
        damping = min(max(stalls - 2, 0) / 4, 2.0) if error > 1e-5 * plant.scale else 0.0
        matrix = (1 + damping) * np.eye(count) - slopes[:, :count]
        step = np.linalg.lstsq(matrix, residual)[0]
        settings = np.concatenate((np.maximum(settings[:count] + step, 0.0), settings[count:]))
    worst = plant.units[int(np.abs(residual).argmax())].name
    raise ConvergenceError(
        f"The simulation of period {plant.period.name} did not settle: the duty of {worst} "
        f"still moves by {error:.3g} kW. Check its area and its place on the paths."
    )


def _finishers(plant: Plant) -> dict[str, str]:
    """The stream that each finishing heater or cooler brings to its target."""
    last = {}
    for stream in plant.period.streams:
        for name in units_on(plant.network.paths.get(stream.name, ())):
            unit = plant.network.unit[name]
            serves = plant.case.role(unit) in ("heater", "cooler")
            if serves and name in plant.column and unit.area is None and not stream.soft:
                last[stream.name] = name
    return {name: stream for stream, name in last.items()}


def _cap(plant: Plant, name: str) -> float:
    unit = plant.network.unit[name]
    if unit.area is not None:
        return math.inf
    if name not in plant.planned.duties and plant.case.role(unit) == "exchanger":
        raise InputError(f"{name} has neither an area nor a duty. Give it an area.")
    return plant.planned.duties.get(name, 0.0)


def _deliveries(
    point: Point, finishers: Mapping[str, str], caps: Mapping[str, float]
) -> tuple[Floats, Floats]:
    """The duty that each unit would deliver at this point, and its gradient."""
    plant = point.plant
    duties, slopes = np.zeros(len(plant.units)), np.zeros((len(plant.units), plant.size))
    for name, exchange in point.exchanges.items():
        column = plant.column[name]
        if name in finishers:
            sign = 1 if exchange.unit.hot == finishers[name] else -1
            duty = point.settings[column] + sign * point.surplus(finishers[name])
            slope = sign * point.slopes(finishers[name]).outlet + np.eye(plant.size)[column]
        else:
            limits = [(caps[name], np.zeros(plant.size)), *point.duty_limits(exchange)]
            duty, slope = min(limits, key=lambda limit: limit[0])
        if duty > 0:
            duties[column], slopes[column] = duty, slope
    return duties, slopes
