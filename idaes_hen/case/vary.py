"""A case with one figure changed, as a sweep needs."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from idaes_hen.case import units
from idaes_hen.case.load import load_case
from idaes_hen.case.model import Case
from idaes_hen.case.read.costs import COST_KEYS
from idaes_hen.case.schema import bounded, located, nearest
from idaes_hen.case.write import case_to_dict
from idaes_hen.errors import InputError

_SETTINGS = (
    "dt_min",
    "t_ambient",
    "max_units",
    "ft_min",
    "splits",
    "objective",
    "area_model",
    "exchanger_type",
    "max_shell_area",
    "max_shells_in_series",
    "min_area",
    "max_branches",
    "min_branch_fraction",
    "co2_price",
)


def variables_of(case: Case) -> list[str]:
    """What `varied` can change."""
    return [*_SETTINGS, *(f"price.{name}" for name in case.utility), *COST_KEYS]


def varied(case: Case, key: str, value: Any) -> Case:
    """`key` is a setting such as `dt_min`, or a path such as `price.Steam` or `cost.area`."""
    if key not in variables_of(case):
        raise InputError(f"{key!r} cannot be varied. {nearest(key, variables_of(case))}")
    if key in _SETTINGS:
        return load_case(case, **{key: value})
    table, _, rest = key.partition(".")
    if table == "price":
        with located(key):
            price = bounded(units.PRICE, zero=True)(value)
        priced = (replace(u, price=price) if u.name == rest else u for u in case.utilities)
        return replace(case, utilities=tuple(priced))
    cost = case_to_dict(case).get("cost", {})
    role, _, term = rest.rpartition(".")
    (cost.setdefault(role, {}) if role else cost)[term] = value
    return load_case(case, cost=cost)
