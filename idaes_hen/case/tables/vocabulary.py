"""What people call things in a stream table. Patterns match text that `compact` has reduced."""

from __future__ import annotations

import re
import unicodedata

_T = "(?:t|temp|temperature?|temperatura)"
_SUPPLY = "supply|inlet|input|source|start|initial|from|in|entry|eintritts?|entree|entrada|inicial"
_TARGET = "target|outlet|output|end|final|to|out|exit|return|austritts?|ziel|sortie|salida|saida"
_HEAT = "(?:heat|thermal)?"
_FLOW = "(?:flow|flowrate|rate)"

# `capacity`, `heat` and `flow` become one of several keys, according to their unit.
HEADERS = {
    key: re.compile(f"(?:{pattern}){{1,3}}")
    for key, pattern in {
        "t_in": f"{_T}(?:{_SUPPLY}|s|i|1|0|sup|ein)|(?:{_SUPPLY}|s){_T}|{_SUPPLY}",
        "t_out": f"{_T}(?:{_TARGET}|t|o|f|2|tar|targ|tgt|aus)|(?:{_TARGET}){_T}|{_TARGET}",
        "t": "temp|temperature?|tsat|saturationtemperature|^t$",
        "fcp": f"[fmw](?:dot|x)?cp|cpm$|cp?{_FLOW}|{_HEAT}capacity{_FLOW}(?:cp?)?"
        f"|{_FLOW}{_HEAT}capacity|^fc$|^mc$|^w$|warmekapazitatsstrom",
        "cp_mol": "cpmol|molar(?:heatcapacity|cp)",
        "capacity": f"cp(?:mass)?|(?:specific|mass)?{_HEAT}capacity|specificheat|^c$",
        "h": f"{_HEAT}(?:transfer|film)(?:heattransfer)?coeff?(?:icient)?|htc|alpha|α|film"
        "|(?<=.)h|h(?=.)",
        "latent_mass": "latent(?:heat)?|latentmass|heatvapori[sz]ation|hvap",
        "latent_mol": "latentmol",
        "heat": f"{_HEAT}(?:duty|load)|heat(?:{_FLOW})?|q(?:dot)?|power|(?:d|delta)[hq]|^h$"
        f"|enthalpy(?:change|difference|{_FLOW})?|leistung|warmestrom",
        "heat_in": "(?:h|enthalpy)(?:in|inlet|supply)|(?:inlet|supply)enthalpy",
        "heat_out": "(?:h|enthalpy)(?:out|outlet|target)|(?:outlet|target)enthalpy",
        "flow_mol": f"mol(?:e|ar)?{_FLOW}|flowmol",
        "flow": f"(?:mass)?{_FLOW}(?:mass)?|m(?:dot)?$|^f$|massenstrom",
        "dt_cont": "(?:d|delta)t(?:min)?cont(?:r|rib|ribution)?|(?:d|delta)tmin2|contribution"
        "|(?:temperature|approach)contribution|tshift|temperatureshift",
        "dt_min": "(?:d|delta)?tmin|emat|hrat|(?:min|minimum|least)(?:temp|temperature)?"
        "(?:approach|difference)(?:temp|temperature)?",
        "price": "(?:utility|unit|annual|specific)?(?:price|cost)(?:index)?|preis",
        "kind": "(?:utility)?(?:type|kind)|hot(?:or)?cold|^hc$|category|^typ$|tipo",
        "name": "names?|^streams?$|utility|utilities|label|tag|strom|corriente|nombre|nom"
        "|bezeichnung|^(?:hot|cold)$|hot(?=utilit)|cold(?=utilit)",
        "id": "id|no|nr|number|#|description|service|item",
        "segment": "segment|segm",
        "period": "(?:operating)?(?:period|scenario|season)(?:name)?",
        "weight": "(?:period)?(?:weight|duration|hours)",
        "soft": "soft",
        "active": "active|enabled|included?",
        "forbidden": "forbidden(?:match|matches)?",
        "required": "(?:required|compulsory)(?:match|matches)|^required$",
        "fluid": "fluid|composition",
        "p_in": "(?:p|pressure)(?:in|inlet|supply)|(?:inlet|supply)?pressure|^p$",
        "p_out": "(?:p|pressure)(?:out|outlet|target)|(?:outlet|target)pressure",
        "vapor_in": "vapou?r(?:fraction)?in",
        "vapor_out": "vapou?r(?:fraction)?out",
        "kappa": "kappa",
        "efficiency": "efficiency",
        "joule_thomson": "joulethomson",
    }.items()
}
# Alone and without a unit, these may as well name equipment, so a clearer header wins.
VAGUE_ENDS = frozenset({"source", "from", "to", "start", "end", "in", "out", "inlet", "outlet"})

# What a row is: its kind, if the word says, and whether it is a utility.
ROW_KINDS: dict[str, tuple[str | None, bool]] = {
    word: meaning
    for words, meaning in {
        "h hot hs source heatsource condenser condensing heiss warm chaud caliente": ("hot", False),
        "c cold cs sink heatsink reboiler evaporator boiling kalt froid fria": ("cold", False),
        "hu hotutility hotutilities utilityhot heatingutility": ("hot", True),
        "cu coldutility coldutilities utilitycold coolingutility": ("cold", True),
        "u utility utilities utilitydata": (None, True),
        "both": ("both", True),
        "stream streams": (None, False),
    }.items()
    for word in words.split()
}
# Said of a utility these are plain; said of a stream they may mean either kind.
UTILITY_SERVICES = {"heating": "hot", "cooling": "cold"}
YES = frozenset({"true", "yes", "y", "1", "1.0", "x", "on", "wahr", "ja", "vrai", "oui"})
NO = frozenset({"false", "no", "n", "0", "0.0", "off", "falsch", "nein", "faux", "non"})
_DASHES = ("", "-", "--", "---", "–", "—")
EMPTY = frozenset({*_DASHES, "na", "n/a", "n.a.", "nan", "none", "null", "global", "default"})
# What a spreadsheet shows as the heat capacity of a stream at one temperature.
INFINITE = frozenset({"inf", "infinity", "∞", "#div/0!"})
HOT_UTILITY_NAME = re.compile(r"(?i)hu ?\d*$|hot util|.*\bsteam\b")
COLD_UTILITY_NAME = re.compile(r"(?i)c[uw] ?\d*$|cold util|cooling water")
TOTAL = re.compile(r"(?i)\W*(?:grand |sub-?|hot |cold )?(?:total|sum|summe|gesamt|net)s?\b|[Σ∑]")

_FILLERS = re.compile(r"(?<![a-z])(?:(?:process|of|the|de|total)(?![a-z])|d['’])|streams?")


def compact(text: str) -> str:
    """Lower-case letters and digits only, without accents or words that add nothing.

    >>> compact("Stream Supply_Temp."), compact("ΔT min"), compact("Stream")
    ('supplytemp', 'dtmin', 'stream')
    """
    plain = unicodedata.normalize("NFKD", re.sub("[Δ∆δ]", "d", text)).casefold()
    return re.sub(r"[^\w#]|_", "", _FILLERS.sub("", plain)) or re.sub(r"[^a-z]", "", plain)
