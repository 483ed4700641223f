"""Ideal-gas heat capacities for the cubic equations, from the data of thermo and chemicals.

thermo's first choice is often a fit that ends at 600 K, and it goes on from there in a straight
line. Here the next source that reaches further takes over.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import chemicals
import numpy as np
import thermo
from chemicals import heat_capacity as tables
from scipy.interpolate import CubicSpline, PchipInterpolator
from thermo.utils.t_dependent_property import json_correlation_lookup

from idaes_hen.curve import Floats
from idaes_hen.fluids.equation import GAS_CONSTANT, Substance

REFERENCE_TEMPERATURE = 298.15
MONATOMIC = 2.5 * GAS_CONSTANT
# The table's nodes are even in ln T, from 1 K to 4,000 K.
STEP = 0.008
NODES = STEP * np.arange(1038)
# The difference between two sources fades over this share of the temperature at which they meet.
FADING = 0.15


class CapacitySource(NamedTuple):
    """Cp in kJ/(kmol K) as a function of T, between two temperatures."""

    cp: Callable[[float], float]
    low: float
    high: float


def _trc(cas: str) -> CapacitySource | None:
    if cas not in tables.TRC_gas_data.index:
        return None
    row = tables.TRC_gas_data.loc[cas]
    terms = [float(row[f"a{k}"]) for k in range(8)]
    return CapacitySource(lambda t: tables.TRCCp(t, *terms), float(row.Tmin), float(row.Tmax))


def _janaf(cas: str) -> CapacitySource | None:
    if cas not in tables.Cp_dict_JANAF_gas:
        return None
    temperatures, values = tables.Cp_dict_JANAF_gas[cas]
    warm = {t: cp for t, cp in sorted(zip(temperatures, values, strict=True)) if t >= 200}
    return CapacitySource(PchipInterpolator(list(warm), list(warm.values())), 200.0, max(warm))


def _of_thermo(capacity: Any) -> CapacitySource | None:
    if capacity.method is None:
        return None
    low, high = capacity.T_limits[capacity.method]
    return CapacitySource(lambda t: capacity.calculate(t, capacity.method), low, high)


@functools.cache
def capacity_sources(cas: str) -> tuple[CapacitySource, ...]:
    """thermo's own choice, if it has one, and then a source that reaches higher, if any does."""
    # With all of its data thermo would import CoolProp, so its first two choices are tried apart.
    fits = json_correlation_lookup(cas, "HeatCapacityGas")
    first = _of_thermo(thermo.HeatCapacityGas(load_data=False, method=None, **fits))
    first = first or _trc(cas) or _of_thermo(thermo.HeatCapacityGas(CASRN=cas))
    if first is None:
        return ()
    for source in filter(None, (_janaf(cas), _trc(cas))):
        meets = source.low <= first.high < source.high
        if meets and abs(source.cp(first.high) / first.cp(first.high) - 1) < 0.05:
            return first, source
    return (first,)


def _slope(cp: Callable[[float], float], t: float, side: int) -> float:
    return float(cp(t + side * 1e-3) - cp(t)) / (side * 1e-3)


def _levelling(value: float, slope: float, limit: float, distance: Floats) -> Floats:
    """Goes on from a value with its slope, and levels off at a limit that it moves towards."""
    room = limit - value
    if room * slope <= 0:
        return np.full_like(distance, value)
    return value + room * -np.expm1(-slope * distance / room)


def _library_capacity(cas: str, t: Floats) -> Floats:
    first, *later = capacity_sources(cas)
    cp, last = np.empty_like(t), (first, *later)[-1]
    inside, below = (t >= first.low) & (t <= first.high), t < first.low
    cp[inside] = [first.cp(each) for each in t[inside].tolist()]
    straight = first.cp(first.low) + _slope(first.cp, first.low, 1) * (t[below] - first.low)
    cp[below] = np.maximum(straight, min(MONATOMIC, first.cp(first.low)))
    if later:
        beyond, join = (t > first.high) & (t <= last.high), first.high
        gap, reach = first.cp(join) - float(last.cp(join)), FADING * join
        kink = _slope(first.cp, join, -1) - _slope(last.cp, join, 1)
        past = (t[beyond] - join) / reach
        fade = (gap + (gap + kink * reach) * past) * np.exp(-past)
        cp[beyond] = np.array([last.cp(each) for each in t[beyond].tolist()]) + fade
    if (above := t > last.high).any():
        # Every vibration of N atoms adds at most R.
        atoms = sum(
            chemicals.simple_formula_parser(chemicals.search_chemical(cas).formula).values()
        )
        end = int(above.argmax()) - 1
        slope = (cp[end] - cp[end - 1]) / (t[end] - t[end - 1])
        cp[above] = _levelling(cp[end], slope, (3 * atoms - 1.5) * GAS_CONSTANT, t[above] - t[end])
    return cp


@functools.lru_cache(maxsize=1024)
def _pieces(substance: Substance) -> Floats:
    """For each step of the table, quartics in ln T for enthalpy, entropy and heat capacity."""
    t = np.exp(NODES)
    if substance.cp:
        cp = np.polyval(substance.cp[::-1], np.clip(t, *substance.t_range))
    else:
        cp = _library_capacity(substance.cas, t)
    capacity, pieces = CubicSpline(NODES, cp), []
    for integral in (CubicSpline(NODES, cp * t).antiderivative(), capacity.antiderivative()):
        integral.c[-1] -= integral(math.log(REFERENCE_TEMPERATURE))
        pieces.append(integral.c)
    pieces.append(np.vstack([np.zeros(len(NODES) - 1), capacity.c]))
    return np.array(pieces).transpose(2, 0, 1)


class IdealGasTable:
    """Enthalpy, entropy and heat capacity of several substances, tabulated to be quick."""

    def __init__(self, substances: Sequence[Substance]) -> None:
        self._pieces = np.stack([_pieces(each) for each in substances], axis=2)

    def at(self, t: float) -> Floats:
        """Three rows, with a column for each substance."""
        place = math.log(t)
        step = min(max(int(place / STEP), 0), len(NODES) - 2)
        u = place - STEP * step
        return self._pieces[step] @ np.array((u**4, u**3, u * u, u, 1.0))
