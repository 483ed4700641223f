"""A small process of stock IDAES units, whose best temperature depends on heat recovery.

Ethyl acetate and caustic soda are warmed, react in a stirred tank, and leave cooled. A warmer tank
converts more, but with utilities alone the heat for that costs more than it earns.
"""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo
from idaes.core import FlowsheetBlock
from idaes.core.util.initialization import propagate_state
from idaes.models.properties.examples.saponification_reactions import (
    SaponificationReactionParameterBlock,
)
from idaes.models.properties.examples.saponification_thermo import SaponificationParameterBlock
from idaes.models.unit_models import CSTR, Heater
from pyomo.network import Arc

from idaes_hen.unit_models import hen
from idaes_hen.unit_models.validated_solve import solve_validated

T_FEED, T_FIRST_GUESS, T_PRODUCT = 300.0, 310.0, 303.0  # K
FEED = {"H2O": 55388.0, "NaOH": 100.0, "EthylAcetate": 100.0, "SodiumAcetate": 0.0, "Ethanol": 0.0}
PRODUCT_VALUE = 900_000.0  # a year, per mol/s of sodium acetate
DT_MIN = 3.0
FILM = 2.0  # kW/m²K
STEAM = {"name": "steam", "kind": "hot", "t_in": 380.0, "t_out": 380.0, "h": 5.0, "price": 100.0}
WATER = {"name": "water", "kind": "cold", "t_in": 285.0, "t_out": 292.0, "h": 2.0, "price": 10.0}
UTILITIES: list[dict[str, Any]] = [STEAM, WATER]
COST = {"fixed": 1000.0, "area": 150.0, "exponent": 0.8}


def _reactor() -> Any:
    model = pyo.ConcreteModel()
    model.fs = fs = FlowsheetBlock(dynamic=False)
    fs.properties = SaponificationParameterBlock()
    fs.reactions = SaponificationReactionParameterBlock(property_package=fs.properties)
    fs.reactor = CSTR(
        property_package=fs.properties, reaction_package=fs.reactions, has_heat_of_reaction=True
    )
    fs.reactor.volume.fix(0.01)
    made = fs.reactor.outlet.flow_vol[0] * fs.reactor.outlet.conc_mol_comp[0, "SodiumAcetate"]
    fs.revenue = pyo.Expression(expr=PRODUCT_VALUE * made * pyo.units.s / pyo.units.mol)
    return model


def _connect(fs: Any, feed: Any, warmed: Any, reacted: Any, product: Any) -> None:
    fs.to_reactor = Arc(source=warmed, destination=fs.reactor.inlet)
    fs.from_reactor = Arc(source=fs.reactor.outlet, destination=reacted)
    pyo.TransformationFactory("network.expand_arcs").apply_to(fs)
    for port, temperature in ((feed, T_FEED), (fs.reactor.inlet, T_FIRST_GUESS)):
        port.flow_vol[0].set_value(0.01)
        port.pressure[0].set_value(101325.0)
        port.temperature[0].set_value(temperature)
        for component, concentration in FEED.items():
            port.conc_mol_comp[0, component].set_value(concentration)
    feed.fix()
    warmed.temperature.fix(T_FIRST_GUESS)
    product.temperature.fix(T_PRODUCT)
    fs.reactor.initialize(outlvl=40)
    propagate_state(fs.from_reactor)
    fs.reactor_feed_temperature = pyo.Reference(warmed.temperature)


def build() -> Any:
    """The initialized process, with a `heater` and a `cooler`.

    Returns
    -------
    ConcreteModel
        Its flowsheet `fs` has `revenue` and `utility_cost` in money a year, and the decision
        `reactor_feed_temperature` in K.

    Examples
    --------
    >>> build().fs.reactor_feed_temperature[0].value
    310.0
    """
    model = _reactor()
    fs = model.fs
    fs.heater = Heater(property_package=fs.properties)
    fs.cooler = Heater(property_package=fs.properties)
    _connect(fs, fs.heater.inlet, fs.heater.outlet, fs.cooler.inlet, fs.cooler.outlet)
    for unit in (fs.heater, fs.cooler):
        unit.initialize(outlvl=40)
    heating, cooling = fs.heater.heat_duty[0], -fs.cooler.heat_duty[0]
    spent = STEAM["price"] * heating + WATER["price"] * cooling
    fs.utility_cost = pyo.Expression(expr=pyo.units.convert(spent, pyo.units.kW) / pyo.units.kW)
    return model


def build_with_network(network: Any = None) -> Any:
    """The same process, with a `HeatExchangerNetwork` for the streams `feed` and `product`.

    Parameters
    ----------
    network : Network, result, path or dict, optional
        The structure of `fs.network`. By default that is a superstructure, with binaries.

    Returns
    -------
    ConcreteModel
        Initialized, with `fs.revenue` and `fs.network.total_cost` in money a year.

    Examples
    --------
    >>> list(build_with_network().fs.network.stream)
    ['feed', 'product']
    """
    model = _reactor()
    fs = model.fs
    stream = {"property_package": fs.properties, "h": FILM, "pieces": 1}
    fs.network = block = hen.HeatExchangerNetwork(
        streams={"feed": stream | {"kind": "cold"}, "product": stream | {"kind": "hot"}},
        network=network,
        utilities=UTILITIES,
        cost=COST,
        dt_min=DT_MIN,
    )
    _connect(fs, block.feed_inlet, block.feed_outlet, block.product_inlet, block.product_outlet)
    block.initialize()
    return model


def optimize(model: Any, cost: Any, solve: Any = None) -> float:
    """Free the reactor's feed temperature, and maximise the revenue less a cost.

    Parameters
    ----------
    model : ConcreteModel
        From `build` or `build_with_network`.
    cost : expression
        In money a year.
    solve : callable, optional
        As for `solve_validated`.

    Returns
    -------
    float
        The profit a year, at a local optimum.

    Examples
    --------
    >>> model = build()
    >>> profit = optimize(model, model.fs.utility_cost)
    >>> round(model.fs.reactor_feed_temperature[0].value, 1)
    308.5
    """
    model.fs.reactor_feed_temperature.unfix()
    model.del_component("loss")
    model.loss = pyo.Objective(expr=cost - model.fs.revenue)
    solve_validated(model, solve=solve)
    return -float(pyo.value(model.loss))
