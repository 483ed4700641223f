"""Which substance a name means. A name that could mean several, or a mixture, is refused."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable

from idaes_hen.errors import InputError
from idaes_hen.fluids.catalogue import ListedFluid, listed_by_alias, listed_fluids, squeezed

# Dry air as in Lemmon et al., J. Phys. Chem. Ref. Data 29 (2000) 331, which CoolProp also uses.
AIR = {"Nitrogen": 0.7812, "Argon": 0.0092, "Oxygen": 0.2096}

_ALKANES = "meth eth prop but pent hex hept oct non dec undec dodec tridec tetradec pentadec"
_LONGER = "hexadec heptadec octadec nonadec eicos"
_NORMAL = dict(enumerate((f"{stem}ane" for stem in f"{_ALKANES} {_LONGER}".split()), 1))

# Beyond CoolProp's aliases: the trade's names, and formulae that show their structure or that
# engineers use for one substance only.
SYNONYMS = {
    **{f"c{carbons}": name for carbons, name in _NORMAL.items() if carbons <= 10},
    **{f"nc{carbons}": name for carbons, name in _NORMAL.items()},
    **{f"n{name}": name for name in _NORMAL.values()},
    **{f"perfluoro{_NORMAL[n]}": f"n-perfluoro{_NORMAL[n]}" for n in (4, 5, 6)},
    **dict.fromkeys(("ic4", "ibutane", "ic4h10", "2methylpropane"), "isobutane"),
    **dict.fromkeys(("ic5", "ic5h12", "2methylbutane"), "isopentane"),
    **dict.fromkeys(("c2=", "c2h4", "ethene"), "ethylene"),
    **dict.fromkeys(("c3=", "c3h6", "propene"), "propylene"),
    **dict.fromkeys(("ch3oh", "ch4o", "meoh"), "methanol"),
    **dict.fromkeys(("c2h5oh", "ch3ch2oh", "etoh"), "ethanol"),
    **dict.fromkeys(("ch3ch2ch2oh", "nc3h7oh"), "1-propanol"),
    **dict.fromkeys(("(ch3)2choh", "ch3chohch3", "ic3h7oh"), "isopropanol"),
    **dict.fromkeys(("ch3och3", "(ch3)2o"), "dimethyl ether"),
    **dict.fromkeys(("c2h5oc2h5", "(c2h5)2o"), "diethyl ether"),
    **dict.fromkeys(("ch3coch3", "(ch3)2co"), "acetone"),
    **dict.fromkeys(("c6h5ch3", "c7h8"), "toluene"),
    "neoc5": "neopentane",
    "c6h6": "benzene",
    "c2h2": "acetylene",
    "c6h5oh": "phenol",
    "ch3cooh": "acetic acid",
    "hcooh": "formic acid",
    "ch3cho": "acetaldehyde",
    "ch3cn": "acetonitrile",
    "hcn": "hydrogen cyanide",
    "ne": "neon",
    "kr": "krypton",
    "steam": "water",
    "isooctane": "2,2,4-trimethylpentane",
    "mtbe": "tert-butyl methyl ether",
    "mek": "2-butanone",
    "meg": "ethylene glycol",
    "teg": "triethylene glycol",
}
# CoolProp gives this to ethanol, but dimethyl ether has it too.
_SHARED_FORMULAE = {"c2h6o"}

_GAS = "{ C1 = 0.92, C2 = 0.05, C3 = 0.02, N2 = 0.01 }"
_MIXTURES = {
    **dict.fromkeys(("ng", "lng", "cng", "naturalgas", "fuelgas", "gas"), _GAS),
    **dict.fromkeys(("lpg", "ngl"), "{ C3 = 0.6, nC4 = 0.3, iC4 = 0.1 }"),
    **dict.fromkeys(
        ("fluegas", "exhaust", "exhaustgas"), "{ N2 = 0.72, H2O = 0.17, CO2 = 0.09, O2 = 0.02 }"
    ),
    **dict.fromkeys(("syngas", "synthesisgas"), "{ H2 = 0.65, CO = 0.3, CO2 = 0.05 }"),
    "biogas": "{ CH4 = 0.6, CO2 = 0.4 }",
}
_OILS = r"(crude|fuel|gas)?oil|crude|naphtha|gasoline|petrol|keros[ei]ne|diesel|jetfuel|c\d+\+"
OWN_SUBSTANCE = "define it under [components], by its tb and sg, for 'pr' or 'srk'"


def plain_name(name: str) -> str:
    return SYNONYMS.get(squeezed(name), re.sub("(?i)sulph", "sulf", name.strip()))


def listed_fluid(name: str) -> ListedFluid | None:
    """The fluid of CoolProp's that has just this name, alias or CAS number."""
    key = squeezed(plain_name(name))
    return None if key in _SHARED_FORMULAE else listed_by_alias().get(key)


def refuse_mixture(name: str) -> None:
    key, listed = squeezed(name), listed_fluid(name)
    if key in _MIXTURES:
        raise InputError(
            f"{name!r} is a mixture, not a substance. Give its own analysis in mole fractions, "
            f"in the form {_MIXTURES[key]}."
        )
    if re.fullmatch(_OILS, key):
        raise InputError(
            f"{name!r} is a mixture, not a substance. Name its components, or {OWN_SUBSTANCE}."
        )
    if listed is not None and not listed.pure:
        raise InputError(f"{name!r} is a mixture. Name its components instead.")


def unknown_substance(name: str, others: Iterable[str] = ()) -> InputError:
    known = [*others, *(each.name for each in listed_fluids().values())]
    by_key = {squeezed(each): each for each in known}
    near = difflib.get_close_matches(squeezed(name), by_key, n=3, cutoff=0.75)
    hint = f" Did you mean {' or '.join(repr(by_key[key]) for key in near)}?" if near else ""
    return InputError(
        f"Unknown substance {name!r}.{hint} Give an exact name or a CAS number, or {OWN_SUBSTANCE}."
    )
