"""The names by which users know substances."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable

from idaes_hen.errors import InputError

# Dry air as in Lemmon et al., J. Phys. Chem. Ref. Data 29 (2000) 331, which CoolProp also uses.
AIR = {"Nitrogen": 0.7812, "Argon": 0.0092, "Oxygen": 0.2096}

# Short names beyond those that CoolProp knows.
SYNONYMS = {
    "n2": "nitrogen",
    "o2": "oxygen",
    "ar": "argon",
    "h2": "hydrogen",
    "he": "helium",
    "ne": "neon",
    "kr": "krypton",
    "xe": "xenon",
    "h2o": "water",
    "steam": "water",
    "co": "carbon monoxide",
    "co2": "carbon dioxide",
    "h2s": "hydrogen sulfide",
    "so2": "sulfur dioxide",
    "nh3": "ammonia",
    "ch4": "methane",
    "c2h4": "ethylene",
    "c2h6": "ethane",
    "c3h6": "propylene",
    "c3h8": "propane",
    "npropane": "propane",
    "ibutane": "isobutane",
    "ipentane": "isopentane",
}


def squeezed(name: str) -> str:
    """A name without case, spaces, hyphens or underscores."""
    return re.sub(r"[\s_-]", "", name).lower()


def plain_name(name: str) -> str:
    return SYNONYMS.get(squeezed(name), name)


def unknown_substance(name: str, known: Iterable[str], remedy: str) -> InputError:
    by_key = {squeezed(each): each for each in known}
    near = difflib.get_close_matches(squeezed(name), by_key, n=3, cutoff=0.7)
    hint = f" Did you mean {' or '.join(repr(by_key[key]) for key in near)}?" if near else ""
    return InputError(f"Unknown substance {name!r}.{hint} {remedy}")
