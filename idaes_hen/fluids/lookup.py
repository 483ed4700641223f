"""A name as a CAS number, by a strict reading of the database of `chemicals`.

Its own search takes any synonym from PubChem, where `NG` is nitroglycerin, and for a formula the
first isomer that it finds.
"""

from __future__ import annotations

import functools
import re
from typing import Any

import chemicals
from chemicals import critical, identifiers

from idaes_hen.errors import InputError
from idaes_hen.fluids.catalogue import listed_fluids, squeezed
from idaes_hen.fluids.names import listed_fluid, plain_name, refuse_mixture, unknown_substance

MOST_CANDIDATES = 6
# A synonym that spells out a structure: 2-propanol, n-butanol, isopropyl alcohol.
_STRUCTURAL = re.compile(
    r"(\d[\d,]*|[nomp]|sec|tert|cis|trans)-[a-z\d,()-]{5,}( [a-z]+)?"
    r"|([a-z]+yl(ene)? ?)+ (alcohol|ether|ketone|glycol|mercaptan|[a-z]+(ate|ide))"
)


def cas_number(name: str) -> str:
    """Raises `InputError`, with candidates, unless the name has exactly one meaning."""
    refuse_mixture(name)
    if listed := listed_fluid(name):
        return listed.cas
    text = plain_name(name)
    if isomers := _isomers(text):
        return _only_isomer(name, isomers)
    found = _search(text)
    if found is None:
        raise unknown_substance(name, _handbook_names())
    if not _is_exact(text, found):
        kin = [x for x in _handbook_names() if re.fullmatch(rf"\w+-{re.escape(text)}", x, re.I)]
        candidates = {squeezed(each): each for each in (found.common_name, *kin)}
        shown = " or ".join(map(repr, list(candidates.values())[:MOST_CANDIDATES]))
        raise InputError(
            f"{name!r} is not the exact name of one substance. Did you mean {shown}? "
            "Give an exact name or a CAS number."
        )
    return str(found.CASs)


def _search(text: str) -> Any:
    try:
        return chemicals.search_chemical(text)
    except (ValueError, LookupError):
        return None


def _is_exact(text: str, found: Any) -> bool:
    exact = (found.CASs, found.common_name, found.iupac_name, *_handbook().get(found.CASs, ()))
    if squeezed(text) in {squeezed(each) for each in exact if each}:
        return True
    return bool(_STRUCTURAL.fullmatch(text.lower()))


@functools.cache
def _handbook() -> dict[str, list[str]]:
    """By CAS number, the names in the tables of measured critical points."""
    names: dict[str, list[str]] = {}
    for source in ("CRC", "IUPAC", "PSRKR4", "Matthews", "PassutDanner"):
        for cas, name in getattr(critical, f"critical_data_{source}")["Chemical"].items():
            names.setdefault(cas, []).append(str(name))
    return names


def _handbook_names() -> list[str]:
    return [names[0] for names in _handbook().values()]


def _isomers(text: str) -> list[Any]:
    """The substances with this formula that have a critical point; none if it is no formula."""
    spelt = text if text != text.lower() or not re.search(r"\d", text) else text.upper()
    if not re.fullmatch(r"(?:[A-Z][a-z]?\d*|\(|\)\d*)+", spelt):
        return []
    try:
        formula = chemicals.serialize_formula(spelt)
    except (ValueError, LookupError):
        return []
    database = identifiers.get_pubchem_db()
    database.finish_loading()
    same = {each.CASs: each for each in database.CAS_index.values() if each.formula == formula}
    measured = [each for cas, each in same.items() if cas in _handbook() or cas in listed_fluids()]
    others = [each for each in same.values() if each not in measured and chemicals.Tc(each.CASs)]
    return measured + others if "C" in chemicals.simple_formula_parser(formula) else measured


def _only_isomer(name: str, isomers: list[Any]) -> str:
    if len(isomers) == 1:
        return str(isomers[0].CASs)
    ranked = sorted(
        isomers, key=lambda x: (x.CASs not in listed_fluids(), x.CASs not in _handbook())
    )
    shown = ", ".join(repr(each.common_name) for each in ranked[:MOST_CANDIDATES])
    more = f" and {len(ranked) - MOST_CANDIDATES} more" if len(ranked) > MOST_CANDIDATES else ""
    raise InputError(
        f"{name!r} is the formula of several substances: {shown}{more}. "
        "Give the name or the CAS number of one."
    )
