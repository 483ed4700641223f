"""Checking a plant's data, and completing them from what was measured."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from idaes_hen.case.existing import Existing
from idaes_hen.case.hardware import Unit, splits_on
from idaes_hen.case.model import Case
from idaes_hen.case.streams import Stream
from idaes_hen.errors import InputError
from idaes_hen.network.exchanger import rate_exchanger
from idaes_hen.network.limits import hardware_faults
from idaes_hen.network.model import Network, Operation
from idaes_hen.network.pressure import isobar
from idaes_hen.network.rating import Rating, rate_network
from idaes_hen.network.structure import check_structure
from idaes_hen.network.walk import Walk
from idaes_hen.operation.simulation import finishers, simulate_period
from idaes_hen.operation.simulation.plant import FRACTION_ROUNDING


def existing_of(case: Case) -> Existing:
    if case.existing is None:
        raise InputError(
            f"{case.name} has no existing network. Describe it under [existing] or in a sheet of "
            "exchangers, or design a new one with `synthesize`."
        )
    return case.existing


def temperature_after(stream: Stream, heat: float) -> float:
    """Where a stream that keeps its pressure is after giving or taking this much."""
    return float(stream.curve.temperature_at(stream.duty - heat if stream.kind == "hot" else heat))


def films(case: Case, side: str) -> set[float] | None:
    """Every film coefficient that a stream or utility has, or None if one is missing."""
    curves = [s.curve for period in case.periods for s in period.streams if s.name == side]
    found = np.concatenate([curve.film for curve in curves or [case.utility[side].curve()]])
    return None if np.isnan(found).any() else set(found.tolist())


def has_films(case: Case, hot: str, cold: str) -> bool:
    return films(case, hot) is not None and films(case, cold) is not None


def single_u(case: Case, unit: Unit) -> float | None:
    """A unit's U, if it is one figure everywhere and in every period."""
    if unit.u or unit.stream:
        return unit.u
    sides = [films(case, unit.hot) or set(), films(case, unit.cold) or set()]
    return 1 / sum(1 / min(side) for side in sides) if {*map(len, sides)} == {1} else None


def _fractions(existing: Existing) -> dict[str, tuple[float, ...]]:
    """As stated, and even where they are not."""
    splits = {split.name: split for route in existing.paths.values() for split in splits_on(route)}
    for name in existing.fractions.keys() - splits.keys():
        raise InputError(f"There are fractions for {name}, which is no split. Correct the name.")
    fractions = {}
    for name, split in splits.items():
        count = len(split.branches)
        stated = existing.fractions.get(name, (1 / max(count, 1),) * count)
        if len(stated) != count or abs(sum(stated) - 1) > FRACTION_ROUNDING:
            raise InputError(f"{name} needs one fraction for each of its branches, summing to 1.")
        fractions[name] = tuple(share / sum(stated) for share in stated)
    return fractions


def _problems(case: Case, existing: Existing, network: Network) -> Iterator[str]:
    for unit in network.units:
        if unit.stream and not case.streams[unit.stream].pressure:
            yield f"{unit.name} changes the pressure of {unit.stream}. Give that p_in and p_out."
        if unit.stream and (unit.area or unit.name in existing.options):
            yield f"{unit.name} is no exchanger, so it has no area or options. Remove them."
        if unit.hot in case.utility and unit.cold in case.utility:
            yield f"{unit.name} is between two utilities. Remove it, or name a process stream."
        for kind, side in (("hot", unit.hot), ("cold", unit.cold)):
            if (
                side in case.streams
                and case.streams[side].kind != kind
                and not case.streams[side].pressure
            ):
                yield f"{unit.name} has {side} on its {kind} side. Swap its two streams."
        alterable = unit.name in existing.options or unit.name in existing.max_added_area
        if unit.area is None and (alterable or case.role(unit) == "exchanger"):
            yield f"{unit.name} has no area. Give the area that is installed."
    for name, stream in case.streams.items():
        if not stream.soft and not any(name in (u.hot, u.cold, u.stream) for u in network.units):
            yield f"no exchanger serves {name}. Add its heater or cooler, or mark it soft."
        if stream.pressure and not any(unit.stream == name for unit in network.units):
            yield f"{name} changes pressure. Add its expander, valve or compressor to the units."
    for name in existing.pressures.keys() - {unit.name for unit in network.units if unit.stream}:
        yield f"there is a pressure for {name}, which is no machine or valve. Correct the name."
    for fault in hardware_faults(replace(case, existing=None, required=()), network):
        yield f"{fault}. The plant is built that way, so lift that limit."
    if not network.units:
        yield "it has no units. List its exchangers."


def stated_network(case: Case) -> Network:
    """The existing plant without any duty. `InputError` names what is inconsistent in it."""
    existing = existing_of(case)
    if not case.periods:
        raise InputError(f"{case.name}: a retrofit needs fixed flows and temperatures, not ranges.")
    periods = {}
    for period in case.periods:
        outlets = {s.name: s.pressure.p_out if s.pressure else 1.0 for s in period.streams}
        pressures = {
            unit.name: existing.pressures.get(unit.name, outlets[unit.stream])
            for unit in existing.units
            if unit.stream in outlets
        }
        periods[period.name] = Operation({}, _fractions(existing), pressures)
    network = Network(existing.units, existing.paths, periods)
    check_structure(case, network)
    for problem in _problems(case, existing, network):
        raise InputError(f"The existing plant of {case.name} is inconsistent: {problem}")
    return network


def measured_duties(case: Case, network: Network) -> dict[str, float]:
    """Duties as read, or as they follow from both temperatures of one side."""
    period, duties = case.periods[0], {}
    walk, streams = Walk(network, network.periods[period.name]), {s.name: s for s in period.streams}
    for stream in period.streams:
        walk.follow(stream)
    for name, reading in existing_of(case).measured.items():
        unit, found = network.unit[name], [] if reading.duty is None else [reading.duty]
        for side, warm, cool in (
            (unit.hot, reading.t_hot_in, reading.t_hot_out),
            (unit.cold, reading.t_cold_out, reading.t_cold_in),
        ):
            if side in streams and warm is not None and cool is not None and warm > cool:
                passage, curve = walk.passages[name, side], streams[side].curve
                if passage.inlet.pressure:
                    curve = isobar(streams[side], passage.inlet.pressure, cool, warm)
                heat = curve.enthalpy_at(warm, upper=True) - curve.enthalpy_at(cool)
                found.append(heat * passage.share)
        if found:
            duties[name] = found[0]
    return duties


def as_limiting(case: Case, unit: Unit) -> Unit:
    """An area without any coefficient limits nothing, so it is left out."""
    return (
        unit
        if unit.stream or unit.u or has_films(case, unit.hot, unit.cold)
        else replace(unit, area=None)
    )


def open_loop(
    case: Case, network: Network, most: Mapping[str, Mapping[str, float]] | None = None
) -> Rating:
    """The network with no bypass open but those that `most` implies, by period and unit.

    The last heater or cooler of a stream is throttled to its target.
    """
    last = finishers(case, network)
    throttled = tuple(
        replace(unit, area=None) if unit.name in last else as_limiting(case, unit)
        for unit in network.units
    )
    periods = {
        period.name: simulate_period(
            case, replace(network, units=throttled), period, most=(most or {}).get(period.name)
        )
        for period in case.periods
    }
    return rate_network(replace(case, existing=None), replace(network, periods=periods))


def with_duties(network: Network, duties: Mapping[str, float]) -> Network:
    periods = {name: replace(op, duties=duties) for name, op in network.periods.items()}
    return replace(network, periods=periods)


def _fitted(case: Case, unit: Unit, rating: Rating) -> Unit:
    """The unit with the U at which its area gives its measured duty."""
    rated = rating.periods[case.periods[0].name].exchangers.get(unit.name)
    bare = replace(unit, u=1.0, fouling=0.0)
    needed = rated and rate_exchanger(rated.hot, rated.cold, bare, case.area_model).area
    if not needed or not unit.area or unit.area / needed <= unit.fouling:
        raise InputError(
            f"{unit.name}: no U gives its measured duty, with the temperatures that reach it and "
            "its passes. Check the measurement, or give its u."
        )
    return replace(unit, u=1 / (unit.area / needed - unit.fouling))


def with_coefficients(case: Case, network: Network) -> tuple[Network, Sequence[str]]:
    """Every unit with an area gets a U or film coefficients; also, whose U was fitted."""
    options, duties = existing_of(case).options, measured_duties(case, network)
    units, unknown = [], []
    for unit in network.units:
        unit = replace(unit, u=single_u(case, unit)) if unit.name in options else unit
        if unit.area is not None and not unit.u and not has_films(case, unit.hot, unit.cold):
            if unit.name in duties:
                unknown.append(unit.name)
            elif case.role(unit) == "exchanger" or unit.name in options:
                raise InputError(f"{unit.name} has no U. Give its u, or its measured duty.")
        units.append(unit)
    if unknown:
        held = tuple(replace(u, area=None) if u.name in unknown else u for u in units)
        rating = open_loop(case, with_duties(replace(network, units=held), duties))
        units = [_fitted(case, u, rating) if u.name in unknown else u for u in units]
    return with_duties(replace(network, units=tuple(units)), duties), unknown
