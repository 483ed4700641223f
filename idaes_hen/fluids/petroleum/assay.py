"""An assay as thin slices, each with a boiling point and a gravity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import brentq

from idaes_hen.curve import Floats
from idaes_hen.errors import InputError
from idaes_hen.fluids.petroleum.boiling import Points, whole_curve

# Specific gravity compares with water at 60 °F.
WATER_DENSITY = 999.016  # kg/m³
SLICES = 2000
# Watson's K = (1.8 Tb)^⅓ / SG runs from 10 for aromatics to 13 for paraffins.
WATSON_LIMITS, USUAL_WATSON = (9.0, 14.0), (10.0, 13.2)
# Only paraffins boil below the first, and by the second an oil has its own K.
PARAFFINIC_UP_TO, OWN_FROM = 315.0, 400.0  # K
# How far the bulk density may lie from that of its cuts.
DENSITY_MISMATCH = 0.02


class LightEnd(NamedTuple):
    cas: str
    tb: float  # K
    sg: float


# Gravities of the saturated liquids at 60 °F. Methane has none; 0.3 is the industry's convention.
LIGHT_ENDS = {
    "Methane": LightEnd("74-82-8", 111.7, 0.3),
    "Ethane": LightEnd("74-84-0", 184.6, 0.3563),
    "Propane": LightEnd("74-98-6", 231.0, 0.5072),
    "Isobutane": LightEnd("75-28-5", 261.4, 0.5628),
    "n-Butane": LightEnd("106-97-8", 272.7, 0.5842),
    "Isopentane": LightEnd("78-78-4", 301.0, 0.6251),
    "n-Pentane": LightEnd("109-66-0", 309.2, 0.6307),
}
# Boiling point and gravity, on to n-hexane, n-heptane and n-octane.
PARAFFINS = [(x.tb, x.sg) for x in LIGHT_ENDS.values()]
PARAFFINS += [(341.9, 0.6641), (371.6, 0.6882), (398.8, 0.7066)]


@dataclass(frozen=True)
class Assay:
    """True boiling points of the whole oil, light ends included, in per cent on the `basis`.

    `density` is in kg/m³. Each of the `cuts` has the temperature at which it ends, and its density.
    """

    tbp: Points
    density: float | None = None
    basis: Literal["volume", "mass"] = "volume"
    cuts: Sequence[tuple[float, float]] = ()
    light_ends: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Slices:
    """Shares of the oil's volume: of each light end by name, and of each heavier slice."""

    light: Mapping[str, float]
    volume: Floats
    tb: Floats
    sg: Floats

    @property
    def density(self) -> float:
        light = sum(share * LIGHT_ENDS[name].sg for name, share in self.light.items())
        return WATER_DENSITY * float(light + self.volume @ self.sg)

    @classmethod
    def blended(cls, parts: Sequence[tuple[float, Slices]]) -> Slices:
        """From shares by volume. Volumes are taken to add up."""
        total = sum(share for share, _ in parts)
        light = {
            name: sum(share * x.light.get(name, 0.0) for share, x in parts) / total
            for name in LIGHT_ENDS
        }
        return cls(
            {name: share for name, share in light.items() if share > 0},
            np.concatenate([share / total * x.volume for share, x in parts]),
            np.concatenate([x.tb for _, x in parts]),
            np.concatenate([x.sg for _, x in parts]),
        )


def _gravities(tb: Floats, watson: float) -> Floats:
    """At one Watson K (Ind. Eng. Chem. 25 (1933) 880), except that the light end is paraffinic."""
    own = ((tb - PARAFFINIC_UP_TO) / (OWN_FROM - PARAFFINIC_UP_TO)).clip(0, 1)
    return own * np.cbrt(1.8 * tb) / watson + (1 - own) * np.interp(tb, *np.transpose(PARAFFINS))


def _mean_gravity(amounts: Floats, sg: Floats, basis: str) -> float:
    total = amounts.sum()
    return float(amounts @ sg / total if basis == "volume" else total / (amounts / sg).sum())


def _amounts(assay: Assay) -> tuple[dict[str, float], Floats, Floats]:
    """Per cents of the light ends, and the per cent and boiling point of each heavier slice.

    Stated light ends replace the start of the curve. What else boils among them goes to the
    nearest that is heavier than all that are stated.
    """
    light = {name: share for name, share in assay.light_ends.items() if share > 0}
    edges = np.linspace(sum(light.values()), 100, SLICES + 1)
    amounts, tb = np.diff(edges), whole_curve(assay.tbp)((edges[1:] + edges[:-1]) / 2)
    heaviest = max((LIGHT_ENDS[name].tb for name in assay.light_ends), default=0.0)
    offered = {name: x.tb for name, x in LIGHT_ENDS.items() if x.tb > heaviest}
    is_light = (tb < PARAFFINIC_UP_TO) & bool(offered)
    for amount, t in zip(amounts[is_light].tolist(), tb[is_light].tolist(), strict=True):
        name = min(offered, key=lambda name: abs(offered[name] - t))
        light[name] = light.get(name, 0.0) + amount
    if is_light.all():
        raise InputError("all of it boils below 42 °C. Check the unit, or give it as a fluid.")
    return light, amounts[~is_light], tb[~is_light].clip(PARAFFINIC_UP_TO)


class _Gravities:
    """The gravity of each light end and slice, fitted to the cuts and to the bulk."""

    def __init__(self, assay: Assay, doubts: list[str]) -> None:
        self.assay, self.doubts = assay, doubts
        self.light, amounts, tb = _amounts(assay)
        self.amounts = np.concatenate([list(self.light.values()), amounts])
        self.tb = np.concatenate([[LIGHT_ENDS[name].tb for name in self.light], tb])
        self.sg = _gravities(self.tb, 12.0)
        self.is_heavy = np.arange(len(self.tb)) >= len(self.light)

    def mean(self, among: np.ndarray) -> float:
        return WATER_DENSITY * _mean_gravity(self.amounts[among], self.sg[among], self.assay.basis)

    def fit(self, moved: np.ndarray, among: np.ndarray, density: float, what: str) -> None:
        """Scale the gravities that are `moved`, until those `among` have this density."""
        start, is_naphtha = self.sg[moved], self.tb[moved].max() < OWN_FROM

        def miss(watson: float) -> float:
            self.sg[moved] = (
                start * 12 / watson if is_naphtha else _gravities(self.tb[moved], watson)
            )
            return self.mean(among) - density

        misses = [miss(watson) for watson in WATSON_LIMITS]
        if misses[0] * misses[1] > 0:
            raise InputError(
                f"{what} has {density:.0f} kg/m³, but with these boiling points it can have only "
                f"{density + misses[1]:.0f} to {density + misses[0]:.0f}. Check the gravity, and "
                "the unit of the temperatures."
            )
        watson = brentq(miss, *WATSON_LIMITS, xtol=1e-12)
        miss(watson)
        if not USUAL_WATSON[0] <= watson <= USUAL_WATSON[1]:
            self.doubts.append(
                f"the gravity of {what} means a Watson K of {watson:.1f}, which is unusual for "
                "petroleum. Check it, and the unit of the temperatures."
            )

    def fit_all(self) -> None:
        everything, start = np.full(len(self.tb), True), 0.0
        for number, (end, density) in enumerate(self.assay.cuts, 1):
            among, start = (self.tb > start) & (self.tb <= end), end
            if not among.any():
                raise InputError(f"none of the curve lies in cut {number}. Check where it ends.")
            # The gravities of pure light ends are known, and are not to be fitted.
            if self.amounts[among & self.is_heavy].sum() > 0.25 * self.amounts[among].sum():
                self.fit(among & self.is_heavy, among, density, f"cut {number}")
        rest, bulk = self.is_heavy & (self.tb > start), self.assay.density
        if bulk is None:
            if rest.any():
                raise InputError(
                    "its gravity is missing. Give api or density, or cuts whose last has no end."
                )
        elif rest.any():
            self.fit(rest, everything, bulk, "the oil")
        elif abs(self.mean(everything) / bulk - 1) > DENSITY_MISMATCH:
            raise InputError(
                f"its cuts add up to {self.mean(everything):.0f} kg/m³, but the whole has "
                f"{bulk:.0f}. Correct them, or leave out the gravity of the whole."
            )
        else:
            for _ in range(12):
                self.sg[self.is_heavy] *= bulk / self.mean(everything)


def slices_of(assay: Assay, doubts: list[str]) -> Slices:
    """What is accepted but unusual is added to the `doubts`."""
    stated = sum(assay.light_ends.values())
    if stated >= 50:
        raise InputError(f"its light ends sum to {stated:g} %. Give per cents of the whole oil.")
    if stated and (reached := float(whole_curve(assay.tbp)(stated))) > PARAFFINIC_UP_TO + 30:
        doubts.append(
            f"its light ends replace the first {stated:g} % of the curve, which boil up to "
            f"{reached - 273.15:.0f} °C. The curve should be of the whole oil, light ends included."
        )
    fitted = _Gravities(assay, doubts)
    fitted.fit_all()
    volume = fitted.amounts if assay.basis == "volume" else fitted.amounts / fitted.sg
    volume, heavy = volume / volume.sum(), fitted.is_heavy
    light = dict(zip(fitted.light, volume[~heavy].tolist(), strict=True))
    return Slices(light, volume[heavy], fitted.tb[heavy], fitted.sg[heavy])
