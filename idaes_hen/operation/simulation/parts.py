"""A large network as parts that share no process stream, and so can be simulated one by one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import networkx

from idaes_hen.case.hardware import substituted, units_on
from idaes_hen.case.model import Case, Period
from idaes_hen.network.model import Network, Operation

# Smaller groups of streams are taken together, because each part has its overhead.
LEAST_STREAMS = 40


def part_by_part(
    run: Callable[[Case, Network, Period], Operation], case: Case, network: Network, period: Period
) -> Operation:
    """What `run` would give for the whole period, in a time that grows with the size alone."""
    streams, graph = {stream.name: stream for stream in period.streams}, networkx.Graph()
    graph.add_nodes_from(streams)
    matches = [(unit.hot, unit.cold) for unit in network.units]
    graph.add_edges_from(pair for pair in matches if set(pair) <= streams.keys())
    present, whole = {"", *streams, *case.utility}, network.periods[period.name]
    idle = {u.name: () for u in network.units if not {u.hot, u.cold} <= present}
    order, parts = {name: n for n, name in enumerate(streams)}, [list[str]()]
    share_a_supply = any(utility.capacity for utility in case.utilities)
    for group in networkx.connected_components(graph):
        if len(parts[-1]) >= LEAST_STREAMS and not share_a_supply:
            parts.append([])
        parts[-1] += group
    duties, fractions = dict[str, float](), dict[str, tuple[float, ...]]()
    for names in (sorted(part, key=order.__getitem__) for part in parts):
        paths = {name: substituted(network.paths.get(name, ()), idle) for name in names}
        units = {name: network.unit[name] for route in paths.values() for name in units_on(route)}
        own = replace(period, streams=tuple(streams[name] for name in names))
        part = Network(tuple(units.values()), paths, {period.name: whole})
        found = run(replace(case, periods=(own,)), part, own)
        duties |= found.duties
        fractions |= found.fractions
    listed = {unit.name: duties[unit.name] for unit in network.units if unit.name in duties}
    return Operation(listed, fractions, whole.pressures)
