"""How a case's real fluids get their properties."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from idaes_hen.fluids import Fluid

Components = Mapping[str, Mapping[str, Any]]
# Each entry is two names and a value, or "thermo" for that library's table.
Interactions = tuple[str | tuple[str, str, float], ...]

# These begin the notes that depend on the property model, so that they can be replaced.
SUBSTANCES, FLUID_DOUBT, NO_EFFECT = "Substances: ", "The fluid of ", "No effect on any fluid: "
FLUID_NOTES = (SUBSTANCES, FLUID_DOUBT, NO_EFFECT)


@dataclass(frozen=True)
class PropertyModel:
    """The keys `properties`, `components` and `kij` of a case."""

    properties: str = "coolprop"
    components: Components = field(default_factory=dict)
    kij: Interactions = ()

    def fluid(self, composition: Mapping[str, float]) -> Fluid:
        from idaes_hen.fluids import make_fluid

        kij = None if self.properties == "coolprop" else self.kij
        return make_fluid(composition, self.properties, kij=kij, components=self.components)

    def idle_keys(self, compositions: Iterable[Mapping[str, float]]) -> list[str]:
        """Notes on what is given, and changes none of these fluids."""
        listed = list(compositions)
        used = {name for composition in listed for name in composition}
        idle = [f"[components.{name}]" for name in self.components if name not in used]
        if self.kij and (self.properties == "coolprop" or not listed):
            idle.append("kij, which is for a fluid on 'srk' or 'pr'")
        elif self.kij:
            present = [set(self.fluid(each).substances.values()) for each in listed]
            for one, other, _ in (entry for entry in self.kij if not isinstance(entry, str)):
                pair = {
                    x for name in (one, other) for x in self.fluid({name: 1}).substances.values()
                }
                if not any(pair <= substances for substances in present):
                    idle.append(f"kij of {one} and {other}, which never meet")
        return [f"{NO_EFFECT}{each}." for each in idle]


def substance_meanings(fluids: Iterable[Fluid]) -> dict[str, str]:
    """By each name in the fluids, the substance that it became."""
    return {
        name: f"{x.name} ({x.cas})"
        if x.cas
        else f"your own (Tc {x.t_critical:.1f} K, pc {x.p_critical:.0f} kPa, ω {x.acentric:.3f}, "
        f"{x.molar_mass:.1f} kg/kmol)"
        for fluid in fluids
        for name, x in fluid.substances.items()
    }


def substance_notes(fluids: Iterable[Fluid]) -> list[str]:
    """For a report: which substance each name became, and the `kij` that are not zero."""
    fluids = list(fluids)
    if not fluids:
        return []
    meanings = "; ".join(f"{name} is {each}" for name, each in substance_meanings(fluids).items())
    pairs = {
        frozenset((one, other)): f"{one}/{other} {value:g}"
        for fluid in fluids
        for k, (one, row) in enumerate(zip(fluid.composition, fluid.kij or (), strict=False))
        for other, value in list(zip(fluid.composition, row, strict=True))[k:]
        if value
    }
    interactions = f" Every kij is zero except {', '.join(pairs.values())}." if pairs else ""
    return [f"{SUBSTANCES}{meanings}.{interactions}"]


def stream_doubts(name: str, doubts: Iterable[str]) -> list[str]:
    return [f"{FLUID_DOUBT}{name}, {doubt}" for doubt in doubts]
