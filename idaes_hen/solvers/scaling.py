"""How large a change of each variable is a typical one, judged by its units and its value."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from idaes_hen.solvers.tape import Vector

_U = pyo.units
# Enthalpy has an arbitrary datum, and a few kelvin decide an exchanger, so values say little.
FIXED_SIZES = {"temperature": 10.0, "molar energy": 1e3, "specific energy": 3e4}
LEAST_PRESSURE = 1e5
# A flow or a duty is no smaller than this share of a usual one, since it may start at zero.
LEAST_SHARE = {"flow": 1.0, "power": 0.3}
QUANTITIES = (
    ("temperature", "K"),
    ("pressure", "Pa"),
    ("molar energy", "J/mol"),
    ("specific energy", "J/kg"),
    ("power", "W"),
    ("flow", "mol/s"),
    ("flow", "kg/s"),
    ("flow", "m**3/s"),
)
_known: dict[str, tuple[str, float]] = {"None": ("", 1.0)}


def quantity(variable: Any) -> tuple[str, float]:
    """What a variable measures, or "" if none of `QUANTITIES`; and its unit in SI."""
    units = variable.get_units()
    if (name := str(units)) not in _known:
        _known[name] = "", 1.0
        for label, si in QUANTITIES:
            if (one := 1.0 * _U._get_pint_units(units)).is_compatible_with(si):
                _known[name] = label, float(one.m_as(si))
    return _known[name]


def typical_sizes(variables: Sequence[Any], values: Vector) -> Vector:
    sizes, groups = np.maximum(np.abs(values), 1.0), defaultdict(list)
    by_units: dict[int, tuple[str, float]] = {}
    for k, variable in enumerate(variables):
        owner = variable.parent_component()
        if (units := id(owner.get_units())) not in by_units:
            by_units[units] = quantity(owner)
        # The inner temperatures of this project's blocks are plain numbers.
        is_plain = owner.get_units() is None and owner.local_name == "temperature"
        groups[("temperature", 1.0) if is_plain else by_units[units]].append(k)
    for (label, in_si), members in groups.items():
        own = np.abs(values[members])
        if label in FIXED_SIZES:
            sizes[members] = FIXED_SIZES[label] / in_si
        elif label == "pressure":
            sizes[members] = np.maximum(own, LEAST_PRESSURE / in_si)
        elif label and own.any():
            usual = np.median(own[own > 1e-6 * own.max()])
            sizes[members] = np.maximum(own, LEAST_SHARE[label] * usual)
    return sizes
