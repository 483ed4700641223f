"""Fluids and equations of state from the names that users give."""

from __future__ import annotations

import functools
import math
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from idaes_hen.curve import Curve
from idaes_hen.errors import InputError, InputWarning
from idaes_hen.fluids.equation import Equation, Matrix, Substance
from idaes_hen.fluids.flash import Flasher
from idaes_hen.fluids.heating_curve import heating_curve
from idaes_hen.fluids.names import AIR, plain_name, squeezed
from idaes_hen.fluids.state import FluidState

PROPERTY_MODELS = ("coolprop", "srk", "pr")


class Fluid(Flasher):
    """Made by `make_fluid`."""

    def __reduce__(self) -> tuple[Any, ...]:
        remake = functools.partial(make_fluid, kij=self.kij)
        return remake, (dict(self.composition), self.properties)

    def curve(self, start: FluidState, end: FluidState, tolerance: float = 0.005) -> Curve:
        """Temperature against molar enthalpy within `tolerance` K, lowest enthalpy first.

        Pressure is linear in enthalpy between the two states, and every dew or bubble point on
        the way is a point of the curve. If the pressures differ, temperature may fall as enthalpy
        rises, as it does where a pure fluid boils.
        """
        return heating_curve(self, start, end, tolerance)


def make_fluid(
    composition: Mapping[str, float], properties: str = "coolprop", *, kij: ArrayLike | None = None
) -> Fluid:
    """A fluid of the given mole fractions. Air and refrigerant blends become their components.

    `kij`, for `srk` and `pr`, is a symmetric matrix in the order of `composition`; default zero.
    """
    fractions = _without_blends(_normalised(composition))
    return _fluid(tuple(fractions.items()), properties, _matrix(kij, len(fractions), properties))


def make_equation(
    components: Sequence[str], properties: str = "coolprop", *, kij: ArrayLike | None = None
) -> Equation:
    """The equation of state of some pure substances, for any composition."""
    for name in components:
        if parts := _blend(name):
            raise InputError(f"{name!r} is a mixture. Name its components: {', '.join(parts)}.")
    return _equation(tuple(components), properties, _matrix(kij, len(components), properties))


@functools.lru_cache(maxsize=256)
def _fluid(fractions: tuple[tuple[str, float], ...], properties: str, kij: Matrix | None) -> Fluid:
    _substances(tuple(name for name, _ in fractions), properties)
    present = [index for index, (_, share) in enumerate(fractions) if share > 0]
    names = tuple(fractions[index][0] for index in present)
    among = kij and tuple(tuple(kij[i][j] for j in present) for i in present)
    return Fluid(dict(fractions), _equation(names, properties, among), kij)


@functools.lru_cache(maxsize=64)
def _equation(names: tuple[str, ...], properties: str, kij: Matrix | None) -> Equation:
    # The libraries take seconds to import, so that waits until a fluid is made.
    if kij is None:
        from idaes_hen.fluids.reference import ReferenceEquation

        return ReferenceEquation(_substances(names, properties))
    from idaes_hen.fluids.cubic import CubicEquation

    return CubicEquation(properties, _substances(names, properties), kij)


def _substances(names: tuple[str, ...], properties: str) -> tuple[Substance, ...]:
    if properties == "coolprop":
        from idaes_hen.fluids.reference import find_substance
    else:
        from idaes_hen.fluids.cubic import find_substance

    found: dict[Substance, str] = {}
    for name in names:
        if not name.strip():
            raise InputError("A substance has no name. Name it, as in Nitrogen or N2.")
        substance = find_substance(name)
        if substance in found:
            raise InputError(f"{found[substance]!r} and {name!r} are one substance. Name it once.")
        found[substance] = name
    return tuple(found)


def _matrix(kij: ArrayLike | None, size: int, properties: str) -> Matrix | None:
    if properties not in PROPERTY_MODELS:
        raise InputError(
            f"Unknown property model {properties!r}. Choose from: {', '.join(PROPERTY_MODELS)}."
        )
    if properties == "coolprop":
        if kij is not None:
            raise InputError("kij belongs to 'srk' and 'pr'; 'coolprop' has its own parameters.")
        return None
    matrix = np.zeros((size, size)) if kij is None else np.asarray(kij, dtype=float)
    if matrix.shape != (size, size) or (matrix != matrix.T).any() or matrix.diagonal().any():
        raise InputError(f"kij must be a symmetric {size} × {size} matrix with a zero diagonal.")
    return tuple(map(tuple, matrix.tolist()))


def _normalised(composition: Mapping[str, float]) -> dict[str, float]:
    for name, share in composition.items():
        if not 0 <= share < math.inf:
            raise InputError(f"The mole fraction of {name!r} is {share:g}. Give one from 0 to 1.")
    total = math.fsum(composition.values())
    message = f"The mole fractions of {'/'.join(composition) or 'a fluid'} sum to {total:.6g}"
    if abs(total - 1) > 0.02:
        raise InputError(f"{message}. Make them sum to 1.")
    if abs(total - 1) > 1e-3:
        warnings.warn(f"{message}; they were scaled to 1.", InputWarning, stacklevel=3)
    return {name: float(share) / total for name, share in composition.items()}


def _blend(name: str) -> Mapping[str, float] | None:
    if squeezed(name) == "air":
        return AIR
    if re.fullmatch(r"r[45]\d\d[a-z]?", squeezed(name)):
        from idaes_hen.fluids.reference import blend

        return blend(squeezed(name))
    return None


def _without_blends(composition: Mapping[str, float]) -> dict[str, float]:
    fractions: dict[str, float] = {}
    spelling = {squeezed(plain_name(name)): name for name in composition}
    for name, share in composition.items():
        parts = _blend(name)
        for part, within in (parts or {name: 1.0}).items():
            key = spelling.get(squeezed(part), part) if parts else part
            fractions[key] = fractions.get(key, 0.0) + share * within
    return fractions
