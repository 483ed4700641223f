"""The keys that make a network one that can be bought: which a case states, and which are idle."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from idaes_hen.case.hardware import Unit
from idaes_hen.case.model import Case
from idaes_hen.case.rules import LOWEST_DESIGN_FT
from idaes_hen.errors import InputError

# What only the default search can choose a structure for.
LIMIT_KEYS = ("exchanger_type", "min_area", "max_branches", "min_branch_fraction", "capacity")
PRICE_KEYS = ("match_costs", "cost_factor")
STREAM_KEYS = {"cost_factor": 1.0, "vary": None, "tolerance": None}
UTILITY_KEYS = ("capacity", "efficiency", "co2")
_SHELL_KEYS = ("max_shell_area", "max_shells_in_series")
_SETTINGS = (*_SHELL_KEYS, "min_area", "max_branches", "min_branch_fraction", "match_costs")


def stated_keys(case: Case) -> list[str]:
    streams = [stream for period in case.periods for stream in period.streams]
    keys = ["exchanger_type"] if case.exchanger_type != "counter_current" else []
    keys += [key for key in _SETTINGS if getattr(case, key)]
    keys += [k for k, usual in STREAM_KEYS.items() if any(getattr(s, k) != usual for s in streams)]
    keys += [k for k in UTILITY_KEYS if any(getattr(u, k) is not None for u in case.utilities)]
    return keys


def refuse_stated(case: Case, keys: Iterable[str], study: str, instead: str) -> None:
    """Raise `InputError` if the case states keys that a `study` cannot honour."""
    if stated := [key for key in keys if key in stated_keys(case)]:
        raise InputError(f"{case.name}: {study} cannot honour {', '.join(stated)}. {instead}")


def idle_keys(case: Case, units: Iterable[Unit] = ()) -> Iterator[str]:
    """A sentence for each key that has no effect on these units, or on new ones."""
    stated, shells = stated_keys(case), case.exchanger_type == "shell_and_tube"
    idle = [key for key in _SHELL_KEYS if key in stated]
    if case.ft_min and case.existing is None and all(unit.tube_passes == 1 for unit in units):
        idle.insert(0, "ft_min")
    for key in () if shells else idle:
        yield (
            f"{key} has no effect, because the exchangers are counter-current. To design shells, "
            'set exchanger_type = "shell_and_tube".'
        )
    if shells and not case.ft_min:
        yield f"With no ft_min, shells are designed down to an FT of {LOWEST_DESIGN_FT}. Set 0.8."
    is_linear = case.costs is not None and case.costs.exchanger.exponent >= 1
    if shells and is_linear and case.max_shells_in_series is None:
        yield "With a cost exponent of 1 or more, another shell is free. Set max_shells_in_series."
    for key in PRICE_KEYS:
        if key in stated and case.costs is None:
            yield f"{key} has no effect without a [cost] table."
    if case.co2_price and "co2" not in stated:
        yield "co2_price has no effect, because no utility has a co2."
    if "tolerance" in stated:
        yield "A tolerance counts only for flexibility. A stream as stated must reach its target."


def emissions(case: Case, loads: Mapping[str, float]) -> dict[str, float]:
    """`fuel` in kW and `co2` in tonnes a year for mean loads, where any utility states its own.

    Fuel is what the hot utilities fire; one without an efficiency counts as its load.
    """
    stated, figures = stated_keys(case), {}
    if "efficiency" in stated or "co2" in stated:
        figures["fuel"] = sum(u.fuel(loads[u.name]) for u in case.utilities if u.kind == "hot")
    if "co2" in stated:
        figures["co2"] = sum(u.tonnes(loads[u.name], case.hours) for u in case.utilities)
    return figures
