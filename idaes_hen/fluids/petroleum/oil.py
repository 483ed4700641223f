"""An oil as light ends and pseudo-components, and the boiling range of any mixture of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from idaes_hen.curve import Floats
from idaes_hen.fluids.petroleum.assay import LIGHT_ENDS, WATER_DENSITY, Slices
from idaes_hen.fluids.substances import kesler_lee, library_substance

# Cuts are this wide where an atmospheric column separates, and wider in the residue.
CUT_WIDTH = 20.0  # K
_STRETCH = ([0.0, 700.0, 900.0, 1500.0], [0.0, 700.0, 770.0, 830.0])
FEWEST_CUTS = 8
# Boiling points in K. With constants from beyond the first, a cubic equation splits a cold oil into
# two liquids; and nothing so heavy evaporates. Beyond the second, the molar mass runs wild.
HIGHEST_FOR_VOLATILITY, HIGHEST_FOR_MASS = 900.0, 1100.0
# In a boiling curve, a light end is spread this far to each side of its boiling point.
LIGHT_END_SPREAD = 10.0  # K


@dataclass(frozen=True, slots=True)
class OilComponent:
    """It boils from `t_low` to `t_high`, in K, and is this share of its oil's `volume`."""

    name: str
    tb: float
    sg: float
    molar_mass: float
    volume: float
    t_low: float
    t_high: float

    @property
    def molar_volume(self) -> float:
        """Of the liquid at 15 °C, in m³/kmol."""
        return self.molar_mass / (WATER_DENSITY * self.sg)


@dataclass(frozen=True)
class LumpedOil:
    """Its components, lightest first."""

    components: tuple[OilComponent, ...]

    @cached_property
    def molar_volumes(self) -> Floats:
        return np.array([each.molar_volume for each in self.components])

    @cached_property
    def _moles(self) -> Floats:
        return np.array([each.volume for each in self.components]) / self.molar_volumes

    @property
    def molar_volume(self) -> float:
        return float(1 / self._moles.sum())

    @property
    def density(self) -> float:
        return WATER_DENSITY * sum(each.volume * each.sg for each in self.components)

    @property
    def composition(self) -> dict[str, float]:
        names = (each.name for each in self.components)
        return dict(zip(names, (self._moles * self.molar_volume).tolist(), strict=True))

    @property
    def own_substances(self) -> dict[str, dict[str, Any]]:
        """The pseudo-components, as `make_fluid` takes them."""
        pseudo = (each for each in self.components if each.name not in LIGHT_ENDS)
        return {each.name: _constants(each.tb, each.sg) for each in pseudo}

    def boiling_curve(self, moles: Floats | None = None) -> tuple[Floats, Floats]:
        """Per cent by volume and true boiling point, of the oil or of these amounts of its parts.

        Each component boils evenly over its own range.
        """
        volumes = (self._moles if moles is None else np.clip(moles, 0, None)) * self.molar_volumes
        low, high = np.transpose([(each.t_low, each.t_high) for each in self.components])
        edges = np.unique([low, high])
        boiled = ((edges[:, None] - low) / (high - low)).clip(0, 1) @ volumes
        return 100 * boiled / boiled[-1], edges

    def boiling_points(self, percents: Sequence[float], moles: Floats | None = None) -> Floats:
        return np.interp(percents, *self.boiling_curve(moles))

    def percent_below(self, t: float) -> float:
        return float(np.interp(t, *self.boiling_curve()[::-1]))


def _constants(tb: float, sg: float) -> dict[str, Any]:
    """A heavier cut than the correlations allow is given their heaviest of the same Watson K."""

    def held(highest: float) -> dict[str, Any]:
        return {"tb": min(tb, highest), "sg": min(sg * math.cbrt(min(highest / tb, 1)), 1.3)}

    return held(HIGHEST_FOR_VOLATILITY) | {"mw": kesler_lee(held(HIGHEST_FOR_MASS))["mw"]}


def lumped(slices: Slices, count: int | None = None) -> LumpedOil:
    """The slices gathered into `count` pseudo-components, which keep their volume and mass."""
    components = [
        OilComponent(
            name,
            x.tb,
            x.sg,
            library_substance(name).molar_mass,
            slices.light[name],
            x.tb - LIGHT_END_SPREAD,
            x.tb + LIGHT_END_SPREAD,
        )
        for name, x in LIGHT_ENDS.items()
        if name in slices.light
    ]
    low, high = np.interp([slices.tb.min() - 0.05, slices.tb.max() + 0.05], *_STRETCH)
    count = count or max(round((high - low) / CUT_WIDTH), FEWEST_CUTS)
    edges = np.interp(np.linspace(low, high, count + 1), *_STRETCH[::-1])
    places = np.searchsorted(edges, slices.tb) - 1
    digits = max(0, math.ceil(-math.log10(np.diff(edges).min() / 4)))
    for k in np.unique(places).tolist():
        volume = np.where(places == k, slices.volume, 0.0)
        tb, sg = (float(volume @ each / volume.sum()) for each in (slices.tb, slices.sg))
        # By its middle, which no two share.
        name = f"NBP {(edges[k] + edges[k + 1]) / 2 - 273.15:.{digits}f}"
        mass = _constants(tb, sg)["mw"]
        ends = edges[k : k + 2].tolist()
        components.append(OilComponent(name, tb, sg, mass, float(volume.sum()), *ends))
    return LumpedOil(tuple(components))
