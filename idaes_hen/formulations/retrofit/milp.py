"""The MILP of Pan, Bulatov and Smith (2013) for retrofit by intensification.

Every nonlinear term is a parameter, taken at the temperatures of the last iteration (the primed
symbols of the paper). Temperatures are known by their index in `estimates`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo


@dataclass(frozen=True)
class Technique:
    """One option j of an exchanger: its range of U, its area, and FT' of Eq 2–8.

    `p_max` is the largest P of Eq 3 at which FT, at the present R, keeps its least value.
    """

    u_min: float
    u_max: float
    area: float
    ft: float
    p_max: float | None = None


@dataclass(frozen=True)
class LinearExchanger:
    """`terminals` index HTI, HTO, CTI and CTO. `lmtd` is of Eq 1, and the flows are of Eq 9.

    A utility has no heat capacity flow. With no `techniques` the area is no limit. An exchanger
    that is not `running` is wholly bypassed.
    """

    terminals: tuple[int, int, int, int]
    hot_fcp: float | None
    cold_fcp: float | None
    lmtd: float
    dt_min: float
    techniques: Sequence[Technique]
    running: bool = True


@dataclass(frozen=True)
class Linearisation:
    """`bounds` hold supplies, targets and utilities; `per_kw` is the K that a kW counts as.

    `links` are pipes and mixers: a temperature at the estimates, and its slope by each source.
    """

    estimates: Sequence[float]
    bounds: Mapping[int, tuple[float, float]]
    links: Mapping[int, tuple[float, Sequence[tuple[int, float]]]]
    exchanges: Sequence[LinearExchanger]
    per_kw: float


def _duties(model: Any, exchange: LinearExchanger) -> list[Any]:
    """The heat that the hot side gives and the cold side takes, where they are process streams."""
    hot_in, hot_out, cold_in, cold_out = (model.t[k] for k in exchange.terminals)
    sides = ((exchange.hot_fcp, hot_in - hot_out), (exchange.cold_fcp, cold_out - cold_in))
    return [fcp * change for fcp, change in sides if fcp is not None]


def _define_intensification(block: Any, exchange: LinearExchanger) -> None:
    """Eq 10–11, with one U per technique so that those not chosen leave it free."""
    techniques = exchange.techniques
    block.eex = pyo.Var(range(len(techniques)), domain=pyo.Binary)
    block.u = pyo.Var(range(len(techniques)), domain=pyo.NonNegativeReals)
    block.one_technique = pyo.Constraint(expr=sum(block.eex.values()) == 1)

    @block.Constraint([j for j, technique in enumerate(techniques) if technique.u_min])
    def least_u(block: Any, j: int) -> Any:  # Eq 10
        return block.u[j] >= techniques[j].u_min * block.eex[j]

    @block.Constraint(block.u.index_set())
    def most_u(block: Any, j: int) -> Any:  # Eq 11
        return block.u[j] <= techniques[j].u_max * block.eex[j]


def _define_heat_transfer(block: Any, exchange: LinearExchanger, duty: Any) -> None:
    """Eq 12–13, with the FT' that the print leaves out."""
    transfer = exchange.lmtd * sum(
        technique.area * technique.ft * block.u[j]
        for j, technique in enumerate(exchange.techniques)
    )
    block.transfer_short = pyo.Constraint(expr=block.hba >= duty - transfer)  # Eq 12
    block.transfer_spare = pyo.Constraint(expr=block.hbb >= transfer - duty)  # Eq 13


def _define_energy_balance(block: Any, given: Any, taken: Any) -> None:
    """Eq 14–15, with the cold side's duty the right way round."""
    block.hot_surplus = pyo.Constraint(expr=block.aeb >= given - taken)  # Eq 14
    block.cold_surplus = pyo.Constraint(expr=block.beb >= taken - given)  # Eq 15


def _define_approach(block: Any, model: Any, exchange: LinearExchanger, span: float) -> None:
    hot_in, hot_out, cold_in, cold_out = (model.t[k] for k in exchange.terminals)
    block.warm_end = pyo.Constraint(expr=hot_in >= cold_out + exchange.dt_min)  # Eq 16
    block.cold_end = pyo.Constraint(expr=hot_out >= cold_in + exchange.dt_min)  # Eq 17

    @block.Constraint(range(len(exchange.techniques)))
    def least_ft(block: Any, j: int) -> Any:  # Not in the paper, whose tables imply FT ≥ 0.8.
        p_max = exchange.techniques[j].p_max
        if p_max is None:
            return pyo.Constraint.Skip
        return cold_out - cold_in <= p_max * (hot_in - cold_in) + span * (1 - block.eex[j])


def _define_exchanger(block: Any, model: Any, exchange: LinearExchanger, span: float) -> None:
    for name in ("hba", "hbb", "aeb", "beb"):
        block.add_component(name, pyo.Var(domain=pyo.NonNegativeReals))
    block.imbalance = pyo.Expression(expr=block.hba + block.hbb + block.aeb + block.beb)
    duties = _duties(model, exchange)
    block.direction = pyo.Constraint(
        range(len(duties)), rule=lambda _, k: (0, duties[k], None if exchange.running else 0)
    )
    if exchange.techniques:
        _define_intensification(block, exchange)
    if not exchange.running:
        return
    if exchange.techniques:
        _define_heat_transfer(block, exchange, duties[0])
    if len(duties) == 2:
        _define_energy_balance(block, *duties)
    _define_approach(block, model, exchange, span)


def build_retrofit_milp(data: Linearisation, most_heating: float) -> Any:
    """`most_heating` is the plant's hot utility less the saving QS' that is asked for."""
    model, estimates = pyo.ConcreteModel(), data.estimates
    points = range(len(estimates))
    model.t = pyo.Var(points, bounds=lambda _, k: data.bounds.get(k, (0.0, None)))
    model.rise = pyo.Var(points, domain=pyo.NonNegativeReals)
    model.fall = pyo.Var(points, domain=pyo.NonNegativeReals)
    model.exchanger = pyo.Block(range(len(data.exchanges)))
    for block, exchange in zip(model.exchanger.values(), data.exchanges, strict=True):
        _define_exchanger(block, model, exchange, max(estimates) - min(estimates))

    @model.Constraint(list(data.links))
    def piping(model: Any, k: int) -> Any:
        mixed, sources = data.links[k]
        return model.t[k] == mixed + sum(w * (model.t[s] - estimates[s]) for s, w in sources)

    @model.Constraint(points)
    def temperature_difference(model: Any, k: int) -> Any:  # Eq 18–25
        return model.t[k] - estimates[k] == model.rise[k] - model.fall[k]

    # Eq 26–27, for heating alone: with the cooling as well, the saving counts twice.
    heaters = [_duties(model, e)[0] for e in data.exchanges if e.hot_fcp is None]
    if heaters:
        model.energy_saving = pyo.Constraint(expr=sum(heaters) <= most_heating)
    model.imbalance = pyo.Expression(expr=sum(b.imbalance for b in model.exchanger.values()))
    terminals = [k for exchange in data.exchanges for k in exchange.terminals]
    differences = sum(model.rise[k] + model.fall[k] for k in terminals)
    model.objective = pyo.Objective(expr=differences + data.per_kw * model.imbalance)  # Eq 28
    return model
