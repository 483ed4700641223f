"""What people call things in a stream table. Patterns match text that `compact` has reduced."""

from __future__ import annotations

import re
import unicodedata

_T = "(?:t|temp|temperature?|temperatura)"
_SUPPLY = "supply|inlet|input|source|start|initial|from|in|entry|eintritts?|entree|entrada|inicial"
_TARGET = "target|outlet|output|end|final|to|out|exit|return|austritts?|ziel|sortie|salida|saida"
_HEAT = "(?:heat|thermal)?"
_FLOW = "(?:flow|flowrate|rate)"
_CAPACITY = "cap(?:acity)?"

# `capacity`, `heat` and `flow` become one of several keys, according to their unit.
HEADERS = {
    key: re.compile(f"(?:{pattern}){{1,3}}")
    for key, pattern in {
        "t_in": f"{_T}[hc]?(?:{_SUPPLY})|{_T}(?:s|i|1|0|sup|ein)|(?:{_SUPPLY}|s){_T}|{_SUPPLY}",
        "t_out": f"{_T}[hc]?(?:{_TARGET})|{_T}(?:t|o|f|2|tar|targ|tgt|aus)"
        f"|(?:{_TARGET}){_T}|{_TARGET}",
        "t": "(?:temp|temperature?)(?:range|level)?|tsat|saturationtemperature|^t$",
        "fcp": f"[fmw](?:dot|x)?cp|cpm$|cp?{_FLOW}|{_HEAT}{_CAPACITY}{_FLOW}(?:cp?)?"
        f"|{_FLOW}{_HEAT}{_CAPACITY}|^f?cp[hc]$|^fc$|^mc$|^w$|warmekapazitatsstrom",
        "cp_mol": "cpmol|molar(?:heatcapacity|cp)",
        "capacity": f"(?:spec|specific)?cp(?:mass|spec|specific)?|(?:spec|specific|mass)?"
        f"(?:{_HEAT}capacity|heatcap)|sp(?:ec|ecific)?heat|calorespecifico|^c$",
        "h": f"{_HEAT}(?:transfer|film)(?:heattransfer)?coeff?(?:icient)?|htc|alpha|α|film"
        "|(?<=.)h|h(?=.)",
        "latent_mass": "latent(?:heat)?|latentmass|heatvapori[sz]ation|hvap",
        "latent_mol": "latentmol",
        "heat": f"{_HEAT}(?:duty|load)|heat(?:{_FLOW})?|q(?:dot)?|power|(?:d|delta)[hq]|^h$"
        f"|enthalpy(?:change|difference|{_FLOW})?|leistung|warmestrom",
        "heat_in": "(?:h|enthalpy)(?:in|inlet|supply)|(?:inlet|supply)enthalpy",
        "heat_out": "(?:h|enthalpy)(?:out|outlet|target)|(?:outlet|target)enthalpy",
        "flow_mol": f"mol(?:e|ar)?{_FLOW}|flowmol",
        "flow": f"(?:mass)?{_FLOW}(?:mass)?|m(?:dot|flow)?$|^f$|^mass[ae]?$|massenstrom"
        "|^(?:caudal|vazao|debit|throughput)$",
        "dt_cont": "(?:d|delta)t(?:min)?cont(?:r|rib|ribution)?|(?:d|delta)tmin2|contribution"
        "|(?:temperature|approach)contribution|^tcont$|tshift|temperatureshift",
        "dt_min": "(?:d|delta)?tmin|emat|hrat|(?:min|minimum|least)(?:temp|temperature)?"
        "(?:approach|difference)(?:temp|temperature)?",
        "price": "(?:utility|unit|annual|specific)?(?:price|cost)(?:index)?|preis",
        "kind": "(?:utility)?(?:type|kind)|hot(?:or)?cold|^hc$|category|^typ$|tipo",
        "name": "names?|^streams?$|utility|utilities|label|tag|strom|corriente|nombre|nom"
        "|bezeichnung|^(?:hot|cold)$|hot(?=utilit)|cold(?=utilit)",
        "id": "id|no|nr|number|#|description|service|item",
        "segment": "segment|segm",
        "period": "(?:operating)?(?:period|scenario|season)(?:name)?",
        "weight": "(?:period|operating|annual)?(?:weight|duration|hours)",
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
# Words around a header that do not change what it measures.
_QUALIFIER = (
    "(?:hot|cold|side|design|nominal|nom|normal|base|actual|real|measured|operating|average|avg"
    "|mean|value)"
)
QUALIFIERS = re.compile(f"^{_QUALIFIER}+|{_QUALIFIER}+$")
# Beside a clearer header for a temperature, these are times.
MAY_BE_TIME = re.compile("t(?:start|end|initial|final|from|to|[if012])")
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
_GRADE = (
    r"v?[hml]p|(?:very )?(?:high|medium|low)[ _-]pressure|\d+(?:[.,]\d+)? ?(?:barg?|psig?|°?C)?"
)
_LEVEL = rf"(?:(?:{_GRADE}|sat[a-z]*|live)[\W_]{{0,3}}){{0,2}}"
_TAG = rf"[\W_]*(?:(?:at )?(?:{_GRADE})|\(.*\))?"
# Names that only a utility has, and names that a process stream may have too.
UTILITY_NAMES = {
    "hot": re.compile(
        rf"(?i)(?:hut?|uh|q?h[ _]?util[a-z]*){_TAG}|(?:hot|heating)[\W_]*ut(?:il.*)?"
    ),
    "cold": re.compile(
        rf"(?i)(?:cu|uc|q?c[ _]?util[a-z]*){_TAG}|(?:cold|cooling)[\W_]*ut(?:il.*)?"
    ),
}
USUAL_UTILITIES = {
    "hot": re.compile(
        rf"(?i)(?:{_LEVEL}(?:steam|dampf|vapeur)|v?[hml]ps|st|stm|(?:hot|thermal)[ _]?oil|furnace"
        rf"|fired heat(?:er)?|fuel|ut|.*utility){_TAG}|.*\(utility\)"
    ),
    "cold": re.compile(
        r"(?i)(?:(?:cooling|chilled|tower)[ _]?water|ch?w|k[uü]e?hlwasser|refrigera(?:nt|tion)"
        rf"|cooling air|air cooling|cut|ut|.*utility){_TAG}|.*\(utility\)"
    ),
}
UTILITY_HEADING = re.compile(
    r"(?:table\d+|available|external|site|list)*(?P<kind>hot|cold|)utilit(?:y|ies)"
    "(?:data|available|list|levels|costs?|prices?|and)*"
)
TOTAL = re.compile(r"(?i)\W*(?:grand |sub-?|hot |cold )?(?:total|sum|summe|gesamt|net)s?\b|[Σ∑]")
_SUMS = "(?:sub-?)?totale?s?|sum|summe|somme|suma|soma|gesamt|overall|[Σ∑]|合计|总计|合計|итого"
SAYS_TOTAL = re.compile(rf"(?i)(?<![a-z])(?:{_SUMS}|together|composite)(?![a-z])")
# The title of a table that was worked out from the streams.
WORKED_OUT = re.compile(r"(?i)shifted|adjusted|cascade|problem table|composite")
# A label that says nothing else than that its row sums up others.
SUMMARY = re.compile(
    rf"(?i)(?:(?:grand|hot|cold)\W*)?(?:{_SUMS}|all|net|average|avg|mean|m(?:ax|in)(?:imum)?)"
    r"(?:\W+(?:of|all|hot|cold|process|streams?|heat|duty|load|cp))*\W*"
)
COSTS = re.compile(
    r"(?i)(?<![a-z])(?:costs?|prices?|charge per|fixed charge|exponent|capex|opex|capital|"
    r"investment|annuali[sz]\w*|interest|economics?|kosten|costos?|custos?|co[uû]ts?)(?![a-z])"
)
# What a row of a table of costs applies to.
COST_ROLES = {
    "": re.compile("(?:heat)?exchangers?|exchange|hx|hex|process|recovery|matche?s?"),
    "heater.": re.compile("heaters?|heating"),
    "cooler.": re.compile("coolers?|cooling"),
}
# These mean a period only where the streams' names repeat under them.
PERIOD_WORDS = re.compile(
    r"(?i)(?<![a-z])(?:period[eo]?|scenario|season|op|oc|(?:load|op|operating)?(?:case|mode|point)|"
    r"campaign|month|quarter|year|shift|time ?(?:slice|step)|betriebsfall|summer|winter|spring|"
    r"autumn|day|night|sor|eor)(?![a-z])"
)
ZONE_WORDS = re.compile(
    r"(?i)zone|plant|process|site|area|unit|section|system|train|line|column|equipment|location"
)

_FILLERS = re.compile(r"(?<![a-z])(?:(?:process|of|the|de|total)(?![a-z])|d['’])|streams?")


def compact(text: str) -> str:
    """Lower-case letters and digits only, without accents or words that add nothing.

    >>> compact("Stream Supply_Temp."), compact("ΔT min"), compact("Stream")
    ('supplytemp', 'dtmin', 'stream')
    """
    plain = unicodedata.normalize("NFKD", re.sub("[Δ∆δ]", "d", text)).casefold()
    return re.sub(r"[^\w#]|_", "", _FILLERS.sub("", plain)) or re.sub(r"[^a-z]", "", plain)
