"""The key `petroleum`: an assay, or a blend of them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import PlainValidator

from idaes_hen.case import units
from idaes_hen.case.petroleum import Petroleum
from idaes_hen.case.schema import (
    Count,
    KeyProblem,
    Name,
    NotNegative,
    Positive,
    Spec,
    Temperature,
    bounded,
    figure,
    label,
    located,
    shown,
)
from idaes_hen.errors import InputError

if TYPE_CHECKING:
    from idaes_hen.fluids.petroleum.assay import Assay

Keys = dict[str, Any]
Number = Annotated[float, PlainValidator(lambda value: figure(value, units.NUMBER))]
VolumeFlow = Annotated[float, PlainValidator(bounded(units.VOLUME_FLOW, zero=True))]

DENSITY_LIMITS = (400.0, 1250.0)  # kg/m³
MOST_PSEUDO_COMPONENTS = 80
# With more of a curve missing than this, its completion is little better than a guess.
MOST_MISSING = 35.0  # per cent


class GravitySpec(Spec):
    api: Number | None = None
    density: Annotated[float, PlainValidator(bounded(units.DENSITY))] | None = None

    def stated_density(self) -> float | None:
        from idaes_hen.fluids.petroleum.assay import WATER_DENSITY

        if self.api is None and self.density is None:
            return None
        if self.api is not None and self.density is not None:
            raise KeyProblem("api", "states the density again. Keep only one.")
        density = self.density or WATER_DENSITY * 141.5 / max(131.5 + (self.api or 0.0), 1.0)
        if not DENSITY_LIMITS[0] <= density <= DENSITY_LIMITS[1]:
            raise KeyProblem(
                "api" if self.density is None else "density",
                f"means {density:g} kg/m³, which no oil has. Give api in °API, or density in "
                "kg/m³ at 15 °C.",
            )
        return density


class CutSpec(GravitySpec):
    to: Temperature | None = None


class PointSpec(Spec):
    percent: Number
    temperature: Temperature


class AssaySpec(GravitySpec):
    tbp: Any = None
    d86: Any = None
    basis: Literal["volume", "mass"] = "volume"
    cuts: list[Any] = []  # noqa: RUF012 (pydantic copies it)
    light_ends: dict[str, NotNegative] = {}  # noqa: RUF012


class BlendPartSpec(AssaySpec):
    name: Name | None = None
    share: Positive


class PetroleumSpec(AssaySpec):
    blend: list[Any] | None = None
    pseudo_components: Count | None = None


def read_petroleum(data: Any, temperature_unit: str) -> Petroleum:
    spec = PetroleumSpec.read(data, temperature_unit)
    from idaes_hen.fluids.petroleum.assay import Slices, slices_of
    from idaes_hen.fluids.petroleum.oil import lumped

    if not 3 <= (spec.pseudo_components or 3) <= MOST_PSEUDO_COMPONENTS:
        raise KeyProblem("pseudo_components", f"should be from 3 to {MOST_PSEUDO_COMPONENTS}.")
    doubts: list[str] = []
    if spec.blend is None:
        assay, keys = _assay(spec, temperature_unit, doubts)
        assays, parts = [(1.0, assay)], [(1.0, slices_of(assay, doubts))]
    else:
        if stray := sorted(spec.model_fields_set - {"blend", "pseudo_components"}):
            raise KeyProblem(stray[0], "belongs to one oil of the blend. Move it there.")
        assays, parts, keys = [], [], {"blend": []}
        for position, entry in enumerate(spec.blend):
            where, own = label("blend, oil", entry, position), list[str]()
            with located(where):
                part = BlendPartSpec.read(entry, temperature_unit)
                assay, stated = _assay(part, temperature_unit, own)
                parts.append((part.share, slices_of(assay, own)))
            assays.append((part.share, assay))
            keys["blend"].append(stated | {"share": part.share})
            doubts += [f"{where}: {doubt}" for doubt in own]
        total = sum(share for share, _ in parts)
        if not any(math.isclose(total, whole, rel_tol=0.01) for whole in (1, 100)):
            raise KeyProblem("blend", f"its shares sum to {total:g}. Make them sum to 1 or 100.")
    if spec.pseudo_components:
        keys["pseudo_components"] = spec.pseudo_components
    oil = lumped(Slices.blended(parts), spec.pseudo_components)
    return Petroleum(oil, tuple(assays), keys, tuple(doubts))


def _points(data: Any, temperature_unit: str) -> list[tuple[float, float]]:
    if not isinstance(data, list | tuple):
        raise InputError(f"{shown(data)} should be a list of [per cent, temperature].")
    points = []
    for number, pair in enumerate(data, 1):
        with located(f"point {number}"):
            if not isinstance(pair, list | tuple) or len(pair) != 2:
                raise InputError(f"{shown(pair)} should be [per cent, temperature].")
            keys = {"percent": pair[0], "temperature": pair[1]}
            point = PointSpec.read(keys, temperature_unit)
        points.append((point.percent, point.temperature))
    return points


def _cuts(entries: list[Any], temperature_unit: str) -> list[tuple[float, float]]:
    cuts: list[tuple[float, float]] = []
    for number, entry in enumerate(entries, 1):
        with located(f"cut {number}"):
            cut = CutSpec.read(entry, temperature_unit)
            end, density = cut.to or math.inf, cut.stated_density()
            if density is None:
                raise InputError("its gravity is missing. Give api or density.")
            if cuts and end <= cuts[-1][0]:
                raise InputError(
                    "it must end above the cut before it. List the cuts from the lightest, and "
                    "give each but the last its `to`."
                )
        cuts.append((end, density))
    return cuts


def _light_ends(stated: Mapping[str, float]) -> dict[str, float]:
    from idaes_hen.fluids.lookup import cas_number
    from idaes_hen.fluids.petroleum.assay import LIGHT_ENDS

    known, found = {x.cas: name for name, x in LIGHT_ENDS.items()}, {}
    for written, percent in stated.items():
        with located("light_ends"):
            name = known.get(cas_number(written))
            if name is None:
                raise InputError(
                    f"{written!r} is not among {', '.join(LIGHT_ENDS)}. Leave it in the curve."
                )
            if name in found:
                raise InputError(f"{name} is there twice. Name it once.")
        found[name] = percent
    return found


def _assay(spec: AssaySpec, temperature_unit: str, doubts: list[str]) -> tuple[Assay, Keys]:
    from idaes_hen.fluids.petroleum.assay import Assay
    from idaes_hen.fluids.petroleum.boiling import check_curve, tbp_from_d86

    if (spec.tbp is None) == (spec.d86 is None):
        raise InputError("it needs one boiling curve. Give either tbp or d86.")
    key = "tbp" if spec.d86 is None else "d86"
    if key == "d86" and spec.basis == "mass":
        raise KeyProblem("basis", "a D86 curve is by volume. Remove it, or give a tbp curve.")
    with located(key):
        points = _points(getattr(spec, key), temperature_unit)
        check_curve(points)
        tbp = points if key == "tbp" else tbp_from_d86(points)
    if (missing := 100 - tbp[-1][0] + tbp[0][0]) > MOST_MISSING:
        doubts.append(f"{missing:g} % of its curve is extrapolated. Add points if you have them.")
    density, cuts = spec.stated_density(), _cuts(spec.cuts, temperature_unit)
    light_ends = _light_ends(spec.light_ends)
    keys = {
        key: [[percent, f"{t!r} K"] for percent, t in points],
        "basis": spec.basis,
        "density": density,
        "cuts": [{"density": x} | ({"to": f"{t!r} K"} if t < math.inf else {}) for t, x in cuts],
        "light_ends": light_ends,
    }
    assay = Assay(tuple(tbp), density, spec.basis, tuple(cuts), light_ends)
    return assay, {name: value for name, value in keys.items() if value}
