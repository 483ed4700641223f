"""The bypasses that give exchangers with spare area their stated duties."""

from __future__ import annotations

from dataclasses import dataclass

from idaes_hen.case.hardware import Route, Split
from idaes_hen.case.model import Case, Period
from idaes_hen.network.model import Network, Operation
from idaes_hen.operation.simulation.plant import BuiltNetwork, Snapshot

LEAST_BYPASS = 1e-6


@dataclass(frozen=True, slots=True)
class Bypass:
    """The `fraction` of a `stream`, as it reaches a unit, that is led round it."""

    stream: str
    fraction: float


def find_bypasses(case: Case, network: Network, period: Period) -> dict[str, Bypass]:
    """By unit name, for exchangers between process streams. A utility is throttled instead."""
    plant = BuiltNetwork(case, network, period)
    point, bypasses = Snapshot(plant, plant.planned_duties), {}
    for name, exchange in point.exchanges.items():
        unit, duty = exchange.unit, plant.planned.duties.get(name, 0.0)
        if unit.area is None or case.role(unit) != "exchanger":
            continue
        # Past its target, a real fluid may boil or condense where its curve knows nothing of it.
        real = [side for side in ("hot", "cold") if plant.streams[getattr(unit, side)].fluid]
        found = exchange.bypass(duty, real) if duty > 1e3 * exchange.least_duty else ("hot", 1.0)
        if found is not None and found[1] > LEAST_BYPASS:
            bypasses[name] = Bypass(getattr(unit, found[0]), found[1])
    return bypasses


def as_piped(case: Case, network: Network, period: Period) -> Network:
    """One period as its streams really flow: with each bypass as a split, and nothing idle."""
    operation, bypasses = network.periods[period.name], find_bypasses(case, network, period)
    least = 1e-9 * max(stream.duty for stream in period.streams)
    duties = {name: duty for name, duty in operation.duties.items() if duty > least}
    fractions: dict[str, tuple[float, ...]] = {}
    reached: set[str] = set()

    def piped_unit(name: str, stream: str) -> Route:
        if network.unit[name].type == "exchanger" and name not in duties:
            return ()
        reached.add(name)
        if name not in bypasses or bypasses[name].stream != stream:
            return (name,)
        label = f"{name} bypass"
        while label in operation.fractions or label in fractions:
            label += "'"
        fractions[label] = (1 - bypasses[name].fraction, bypasses[name].fraction)
        return (Split(label, ((name,), ())),)

    def piped_split(split: Split, stream: str) -> Route:
        shares = operation.fractions[split.name]
        flowing = [k for k, share in enumerate(shares) if share > 1e-9]
        branches = tuple(piped(split.branches[k], stream) for k in flowing)
        if len(branches) == 1 or not any(branches):
            return branches[0]
        fractions[split.name] = tuple(shares[k] for k in flowing)
        return (Split(split.name, branches),)

    def piped(route: Route, stream: str) -> Route:
        parts = (
            piped_split(step, stream) if isinstance(step, Split) else piped_unit(step, stream)
            for step in route
        )
        return tuple(step for part in parts for step in part)

    paths = {s.name: piped(network.paths.get(s.name, ()), s.name) for s in period.streams}
    units = tuple(unit for unit in network.units if unit.name in reached)
    duties = {name: duty for name, duty in duties.items() if name in reached}
    return Network(units, paths, {period.name: Operation(duties, fractions, operation.pressures)})
