"""A flowsheet as a graph of units and ports, and the order in which to work through it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import networkx as nx
from idaes.core import UnitModelBlockData
from idaes.models.unit_models.heat_exchanger import HeatExchangerData
from pyomo.network import Arc, Port

from idaes_hen.unit_models.mhex import MultiStreamHeatExchangerData
from idaes_hen.unit_models.solving.parts import unit_of
from idaes_hen.unit_models.streams.duties import states_behind


@dataclass(frozen=True, eq=False)
class Junction:
    """Ports that exchange material: all of a unit's, or those of one stream in an exchanger."""

    unit: Any
    inlets: tuple[Any, ...]
    outlets: tuple[Any, ...]


def _is_inlet(port: Any) -> bool:
    if port.sources(active=None) or port.dests(active=None):
        return bool(port.sources(active=None))
    states = [state.parent_component().local_name for state in states_behind(port).values()]
    listed = port.parent_block().config.get("inlet_list")
    named = "inlet" in port.local_name or port.local_name in ((listed and listed.value()) or ())
    return named or ("outlet" not in port.local_name and "properties_in" in states)


def _junctions(unit: Any) -> list[Junction]:
    if isinstance(unit, MultiStreamHeatExchangerData | HeatExchangerData):
        is_stock = isinstance(unit, HeatExchangerData)
        names = ("hot_side", "cold_side") if is_stock else unit.config.streams
        ends = [[unit.component(f"{x}_{end}") for end in ("inlet", "outlet")] for x in names]
        return [Junction(unit, (inlet,), (outlet,)) for inlet, outlet in ends]
    ports = list(unit.component_data_objects(Port, descend_into=False))
    inlets = tuple(port for port in ports if _is_inlet(port))
    return [Junction(unit, inlets, tuple(port for port in ports if not _is_inlet(port)))]


def _original(port: Any, ports: list[Any]) -> Any:
    """A unit's own port, for one that is another name for it or that a sub-flowsheet passes on."""
    members = {id(member) for member in port.iter_vars()}
    return next((x for x in ports if members & {id(member) for member in x.iter_vars()}), None)


class FlowsheetGraph:
    """Ports are known by their identities, as Pyomo's components are not hashable."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.units = [
            block
            for block in model.block_data_objects(active=True)
            if isinstance(block, UnitModelBlockData) and unit_of(block) is None
        ]
        self.junctions = {id(unit): _junctions(unit) for unit in self.units}
        each = [junction for own in self.junctions.values() for junction in own]
        self.ports = {id(port): port for x in each for port in (*x.inlets, *x.outlets)}
        self.arcs, self._sources, self._inlets = [], {}, {}
        self.graph = nx.DiGraph()
        self.graph.add_nodes_from(self.ports)
        for junction in each:
            self.graph.add_edges_from(
                (id(a), id(b)) for a in junction.inlets for b in junction.outlets
            )
        for arc in model.component_data_objects(Arc):
            ends = [
                port if id(port) in self.ports else _original(port, list(self.ports.values()))
                for port in arc.ports
            ]
            if arc.expanded_block is not None and arc.expanded_block.active and None not in ends:
                self.arcs.append(arc)
                self._sources[id(ends[1])], self._inlets[id(arc)] = ends
                self.graph.add_edge(*map(id, ends))

    def source(self, inlet: Any) -> Any:
        """The outlet that feeds an inlet; None for a feed of the flowsheet."""
        return self._sources.get(id(inlet))

    def inlet_of(self, arc: Any) -> Any:
        return self._inlets[id(arc)]

    def neighbours(self, port: Any) -> Iterator[Any]:
        """Every port that shares its material, nearest first."""
        near = nx.single_source_shortest_path_length(
            self.graph.to_undirected(as_view=True), id(port)
        )
        return (self.ports[key] for key in near)

    def circuit(self, port: Any) -> int:
        """The same number for all the ports that share their material."""
        return min(map(id, self.neighbours(port)))

    def leads_to(self, outlet: Any, inlet: Any) -> bool:
        return bool(nx.has_path(self.graph, id(outlet), id(inlet)))

    def has_closed_loop(self) -> bool:
        return not nx.is_directed_acyclic_graph(self.graph)

    def order(self, knowledge: Callable[[Any], float]) -> list[tuple[Any, Junction | None]]:
        """Each unit after its feeds. A junction beside it means a tear: its outlets are guessed.

        Pyomo's sequential decomposition tears arcs between whole units. A stream that passes an
        exchanger is a better tear, since its flow, composition and pressure are known.
        """
        known: set[int] = set()

        def is_fed(inlet: Any) -> bool:
            return (source := self.source(inlet)) is None or id(source) in known

        def merit(junction: Junction) -> tuple[bool, float]:
            return any(map(is_fed, junction.inlets)), max(map(knowledge, junction.outlets))

        steps: list[tuple[Any, Junction | None]] = []
        waiting = {
            key: own for key, own in self.junctions.items() if own[0].inlets or own[0].outlets
        }
        while waiting:
            ready = [
                key for key, own in waiting.items() if all(is_fed(p) for x in own for p in x.inlets)
            ]
            for key in ready:
                own = waiting.pop(key)
                steps.append((own[0].unit, None))
                known.update(id(port) for junction in own for port in junction.outlets)
            if not ready:
                needed = [
                    junction
                    for own in waiting.values()
                    for junction in own
                    if any(
                        id(x) not in known and self.graph.out_degree(id(x))
                        for x in junction.outlets
                    )
                ]
                looping = [x for x in needed if self._returns(x)] or needed
                torn = max(looping, key=merit)
                steps.append((torn.unit, torn))
                known.update(map(id, torn.outlets))
        return steps

    def _returns(self, junction: Junction) -> bool:
        """Whether its outlets affect its own unit, by material or through exchangers."""
        graph = self.graph.copy()
        for own in self.junctions.values():
            graph.add_edges_from(
                (id(a), id(b)) for x in own for a in x.inlets for y in own for b in y.outlets
            )
        inlets = [port for x in self.junctions[id(junction.unit)] for port in x.inlets]
        return any(nx.has_path(graph, id(a), id(b)) for a in junction.outlets for b in inlets)
