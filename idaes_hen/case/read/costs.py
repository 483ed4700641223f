"""The `[cost]` table."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, Any

from pydantic import PlainValidator

from idaes_hen.case import units
from idaes_hen.case.costs import CostLaw, Costs, MatchCost
from idaes_hen.case.schema import Name, NotNegative, Price, Spec, bounded, located, shown
from idaes_hen.errors import InputError


class _Law(Spec):
    fixed: NotNegative | None = None
    exponent: Annotated[float, PlainValidator(bounded(units.NUMBER, most=3))] | None = None
    annualization: NotNegative | None = None


class _AreaLaw(_Law):
    area: NotNegative | None = None


class _PowerLaw(_Law):
    power: NotNegative | None = None


class CostSpec(_AreaLaw):
    power_price: Price = 0.0
    heater: Any = None
    cooler: Any = None
    expander: Any = None
    compressor: Any = None
    valve: Any = None


_LAWS: dict[str, type[_Law]] = {
    **dict.fromkeys(("heater", "cooler"), _AreaLaw),
    **dict.fromkeys(("expander", "compressor", "valve"), _PowerLaw),
}
# Every figure of the table, by its dotted path.
COST_KEYS = (
    *(f"cost.{key}" for key in CostSpec.model_fields if key not in _LAWS),
    *(f"cost.{role}.{key}" for role, law in _LAWS.items() for key in law.model_fields),
)


def _over(base: CostLaw, spec: _Law) -> CostLaw:
    """`base` with whatever `spec` states."""
    stated = {key: getattr(spec, key) for key in _Law.model_fields}
    stated["coefficient"] = getattr(spec, "area", getattr(spec, "power", None))
    return replace(base, **{key: value for key, value in stated.items() if value is not None})


def read_costs(data: Any) -> Costs:
    with located("[cost]"):
        spec = CostSpec.read(data)
    exchanger = _over(CostLaw(), spec)
    machine = CostLaw(annualization=exchanger.annualization)
    laws = {}
    for role, keys in _LAWS.items():
        base, stated = exchanger if keys is _AreaLaw else machine, getattr(spec, role)
        with located(f"[cost.{role}]"):
            laws[role] = base if stated is None else _over(base, keys.read(stated))
    return Costs(exchanger, power_price=spec.power_price, **laws)


class MatchCostSpec(Spec):
    hot: Name
    cold: Name
    fixed: NotNegative


def read_match_costs(entries: Any) -> tuple[MatchCost, ...]:
    if not isinstance(entries, list | tuple):
        raise InputError(f"{shown(entries)} should be a list of {{ hot, cold, fixed }}.")
    costs: dict[tuple[str, str], MatchCost] = {}
    for number, entry in enumerate(entries, 1):
        with located(f"entry {number}"):
            is_read = isinstance(entry, MatchCost)
            cost = entry if is_read else MatchCost(**dict(MatchCostSpec.read(entry)))
            if (cost.hot, cost.cold) in costs:
                raise InputError(f"{cost.hot} with {cost.cold} is listed twice. Keep one.")
        costs[cost.hot, cost.cold] = cost
    return tuple(costs.values())
