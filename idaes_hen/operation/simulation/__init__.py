"""What a network as built does when nobody adjusts it: every exchanger uses all of its area."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from idaes_hen.case.hardware import Unit, units_on
from idaes_hen.case.model import Case, Period
from idaes_hen.curve import Floats
from idaes_hen.errors import ConvergenceError, InputError
from idaes_hen.network.model import Network, Operation
from idaes_hen.operation.simulation.plant import BuiltNetwork, Snapshot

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
    plant, most = BuiltNetwork(case, network, period), most or {}
    last = finishers(case, network, lambda unit: unit.area is None and unit.name in plant.column)
    last = {name: stream for name, stream in last.items() if name not in most}
    caps = {
        name: _cap(plant, name) for name in plant.column if name not in last and name not in most
    }
    caps |= most
    settings, best, stalls = plant.planned_duties, math.inf, 0
    # Newton's method on duty = what the unit delivers at the feeds that these duties give.
    for _ in range(MOST_ITERATIONS):
        delivered, slopes = _deliveries(Snapshot(plant, settings), last, caps)
        residual = delivered - settings
        error = float(np.abs(residual).max(initial=0.0))
        if error <= DUTY_TOLERANCE * plant.scale * (1 + stalls) ** 2:
            return plant.operation(delivered)
        stalls += error > 0.9 * best
        best = min(best, error)
        # Newton steps can circle a kink; shorter ones that follow the flow of heat do not.
        damping = min(max(stalls - 2, 0) / 4, 2.0) if error > 1e-5 * plant.scale else 0.0
        step = np.linalg.lstsq((1 + damping) * np.eye(plant.size) - slopes, residual)[0]
        settings = np.maximum(settings + step, 0.0)
    worst = plant.units[int(np.abs(residual).argmax())].name
    raise ConvergenceError(
        f"The simulation of period {plant.period.name} did not settle: the duty of {worst} "
        f"still moves by {error:.3g} kW. Check its area and its place on the paths."
    )


def finishers(
    case: Case, network: Network, able: Callable[[Unit], bool] = lambda _: True
) -> dict[str, str]:
    """The last `able` heater or cooler of each stream that is not soft, and that stream."""
    last = {
        stream: unit.name
        for stream, route in network.paths.items()
        for unit in map(network.unit.__getitem__, units_on(route))
        if case.role(unit) in ("heater", "cooler") and able(unit) and not case.streams[stream].soft
    }
    return {name: stream for stream, name in last.items()}


def _cap(plant: BuiltNetwork, name: str) -> float:
    unit = plant.network.unit[name]
    if unit.area is not None:
        return math.inf
    if name not in plant.planned.duties and plant.case.role(unit) == "exchanger":
        raise InputError(f"{name} has neither an area nor a duty. Give it an area.")
    return plant.planned.duties.get(name, 0.0)


def _deliveries(
    point: Snapshot, finishers: Mapping[str, str], caps: Mapping[str, float]
) -> tuple[Floats, Floats]:
    """The duty that each unit would deliver at this point, and its gradient."""
    plant = point.plant
    duties, slopes = np.zeros(len(plant.units)), np.zeros((len(plant.units), plant.size))
    for name, exchange in point.exchanges.items():
        column = plant.column[name]
        if name in finishers:
            sign = 1 if exchange.unit.hot == finishers[name] else -1
            duty = point.settings[column] + sign * point.surplus(finishers[name])
            slope = sign * point.slopes(finishers[name]).outlet + np.eye(1, plant.size, column)[0]
        else:
            limits = [(caps[name], np.zeros(plant.size)), *point.duty_limits(exchange)]
            duty, slope = min(limits, key=lambda limit: limit[0])
        if duty > 0:
            duties[column], slopes[column] = duty, slope
    return duties, slopes
