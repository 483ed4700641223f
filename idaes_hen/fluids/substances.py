"""Substances for the cubic equations: thermo's, and the user's own."""

from __future__ import annotations

import functools
import math
import numbers
from collections.abc import Mapping
from typing import Any

import chemicals
import numpy as np
from chemicals.acentric import LK_omega

from idaes_hen.errors import InputError
from idaes_hen.fluids.catalogue import listed_fluids
from idaes_hen.fluids.equation import Substance
from idaes_hen.fluids.ideal_gas import MONATOMIC, REFERENCE_TEMPERATURE, capacity_sources
from idaes_hen.fluids.lookup import cas_number

# Where nothing is known of freezing, the range of temperature starts at this share of Tc.
COLDEST_SHARE = 0.3
CONSTANTS = ("tc", "pc", "omega", "mw", "cp")
# Wide enough for any substance, and narrow enough to catch a wrong unit.
PLAUSIBLE = {
    "tb": (200.0, 1300.0, "K"),
    "sg": (0.45, 1.3, "times the density of water"),
    "tc": (3.0, 2000.0, "K"),
    "pc": (100.0, 30000.0, "kPa"),
    "omega": (-0.5, 2.5, ""),
    "mw": (1.0, 3000.0, "kg/kmol"),
}


@functools.cache
def library_substance(name: str) -> Substance:
    cas = cas_number(name)
    listed = listed_fluids().get(cas)
    try:
        found = chemicals.search_chemical(cas)
    except ValueError:
        raise InputError(f"thermo lacks {name!r}. Use the property model 'coolprop'.") from None
    cas = found.CASs
    t_critical, p_critical, acentric = chemicals.Tc(cas), chemicals.Pc(cas), chemicals.omega(cas)
    if None in (t_critical, p_critical, acentric) or not (sources := capacity_sources(cas)):
        raise InputError(
            f"thermo lacks critical constants or a heat capacity for {name!r} "
            f"({found.common_name}). Define it under [components], or name a similar substance."
        )
    t_triple = chemicals.Tt(cas) or COLDEST_SHARE * t_critical
    if listed is not None and abs(listed.t_triple - t_triple) > 2:
        t_triple = listed.t_triple
    constants = (found.MW, t_critical, p_critical / 1e3, acentric, t_triple)
    # An atom has no vibrations, so its heat capacity holds at any temperature.
    if sum(chemicals.simple_formula_parser(found.formula).values()) == 1:
        return Substance(found.common_name, cas, *constants)
    # A heat capacity bends little for a third of the way from its data to absolute zero.
    return Substance(found.common_name, cas, *constants, (sources[0].low / 1.5, sources[-1].high))


def own_substance(name: str, data: Mapping[str, Any]) -> Substance:
    """From `tb` and `sg`, or from all five constants. A constant overrides its estimate."""
    try:
        given = _checked(data)
        constants = given
        if "tb" in given and "sg" in given:
            constants = kesler_lee(given) | given
            _checked(constants, "estimated from tb and sg, ")
        elif given.keys() != set(CONSTANTS):
            raise InputError(
                f"it has {', '.join(given) or 'nothing'}. "
                "Give tb and sg, or else tc, pc, omega, mw and cp."
            )
        if given.get("tb", 0.0) >= constants["tc"]:
            raise InputError("its tb is not below its critical temperature. Check both.")
        cp = constants["cp"]
        t_range = _range_of(cp, estimated="cp" not in given)
    except InputError as error:
        raise InputError(f"component {name!r}: {error}") from None
    mw, tc, pc, omega = (constants[key] for key in ("mw", "tc", "pc", "omega"))
    return Substance(name, "", mw, tc, pc, omega, min(COLDEST_SHARE * tc, 200.0), t_range, cp=cp)


def _checked(data: Mapping[str, Any], origin: str = "") -> dict[str, Any]:
    if not isinstance(data, Mapping):
        raise InputError("it should be a table of keys and values, such as tb and sg.")
    checked: dict[str, Any] = {}
    for key, value in data.items():
        if key == "cp":
            terms = [value] if isinstance(value, numbers.Real | str) else list(value)
            if not terms or not all(
                isinstance(x, numbers.Real) and math.isfinite(x) for x in terms
            ):
                raise InputError("cp should be a number, or a list of a polynomial's coefficients.")
            checked[key] = tuple(map(float, terms))
        elif key not in PLAUSIBLE:
            raise InputError(f"unknown key {key!r}. Choose from: {', '.join(PLAUSIBLE)}, cp.")
        else:
            low, high, unit = PLAUSIBLE[key]
            if not isinstance(value, numbers.Real) or not low <= float(value) <= high:
                limits = f"{low:g} to {high:,g} {unit}".strip()
                shown = f"{value:g}" if isinstance(value, float) else repr(value)
                raise InputError(
                    f"{origin}{key} is {shown}, and should be from {limits}. "
                    "Check the figures and their units."
                )
            checked[key] = float(value)
    return checked


@functools.lru_cache(maxsize=1024)
def _range_of(cp: tuple[float, ...], estimated: bool) -> tuple[float, float]:
    """The temperatures around 25 °C at which a polynomial can be an ideal gas's heat capacity."""
    t = np.arange(1.0, 3001.0)
    values, ambient = np.polyval(cp[::-1], t), int(REFERENCE_TEMPERATURE)
    possible = values >= 0.99 * MONATOMIC
    if not possible[ambient]:
        raise InputError(
            f"its cp is {values[ambient]:.4g} at 25 °C, but no ideal gas has less than "
            f"{MONATOMIC:.1f}. Give it in kJ/(kmol K), as a polynomial in T, the constant first."
        )
    # A fit that has passed its peak has left its data.
    possible[ambient:] &= values[ambient:] >= (1.0 if estimated else 0.97) * np.maximum.accumulate(
        values[ambient:]
    )
    colder, warmer = t[:ambient][~possible[:ambient]], t[ambient:][~possible[ambient:]]
    return float(colder.max(initial=0.0) + 1), float(warmer.min(initial=3001.0) - 1)


def kesler_lee(given: Mapping[str, Any]) -> dict[str, Any]:
    """The constants of a petroleum fraction from its boiling point `tb` (K) and gravity `sg`.

    The correlations are Kesler and Lee's, Hydrocarbon Processing 55(3) (1976) 153, in °R and
    psia. Any constant that is given is used in the estimates of the others.
    """
    tb, sg = given["tb"], given["sg"]
    r = 1.8 * tb
    watson = r ** (1 / 3) / sg
    tc = (341.7 + 811 * sg + (0.4244 + 0.1174 * sg) * r + (0.4669 - 3.2623 * sg) * 1e5 / r) / 1.8
    pc = 6.894757 * math.exp(
        8.3634
        - 0.0566 / sg
        - (0.24244 + 2.2898 / sg + 0.11857 / sg**2) * 1e-3 * r
        + (1.4685 + 3.648 / sg + 0.47227 / sg**2) * 1e-7 * r**2
        - (0.42019 + 1.6977 / sg**2) * 1e-10 * r**3
    )
    mw = (
        -12272.6
        + 9486.4 * sg
        + (4.6523 - 3.3287 * sg) * r
        + (1 - 0.77084 * sg - 0.02058 * sg**2) * (1.3437 - 720.79 / r) * 1e7 / r
        + (1 - 0.80882 * sg + 0.02226 * sg**2) * (1.8828 - 181.98 / r) * 1e12 / r**3
    )
    tc, pc, mw = given.get("tc", tc), given.get("pc", pc), given.get("mw", mw)
    reduced = tb / tc
    if reduced <= 0.8:
        omega = LK_omega(tb, tc, 1e3 * pc)
    else:
        omega = -7.904 + 0.1352 * watson - 0.007465 * watson**2 + 8.359 * reduced
        omega += (1.408 - 0.01063 * watson) / reduced
    omega = given.get("omega", omega)
    cp = tuple(mw * term for term in _capacity_per_kg(watson, omega))
    return {"tc": tc, "pc": pc, "omega": omega, "mw": mw, "cp": cp}


def _capacity_per_kg(watson: float, omega: float) -> tuple[float, float, float]:
    """Kesler and Lee's ideal-gas heat capacity in kJ/(kg K), as a polynomial in T (K)."""
    applies = 10 < watson < 12.8 and omega > 0
    ring = ((12.8 - watson) * (10 - watson) / (10 * omega)) ** 2 if applies else 0.0
    return (
        -1.41779 + 0.11828 * watson - ring * (1.09223 - 2.48245 * omega),
        -(6.99724 - 8.69326 * watson + 0.27715 * watson**2) * 1e-4
        + ring * (3.434 - 7.14 * omega) * 1e-3,
        -2.2582e-6 + ring * (7.2661 - 9.2561 * omega) * 1e-7,
    )
