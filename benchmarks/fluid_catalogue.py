"""Write `idaes_hen/fluids/catalogue.json` afresh, as is needed when CoolProp gains a fluid."""

from __future__ import annotations

import contextlib
import json
import re
from pathlib import Path
from typing import Any

import chemicals
import CoolProp.CoolProp as coolprop

CATALOGUE = Path(__file__).parents[1] / "idaes_hen" / "fluids" / "catalogue.json"
MELTING_PRESSURES = (1, 3, 10, 20, 40, 70, 100, 150, 200, 300, 500, 1000)  # MPa
SOURCE = (
    f"CoolProp {coolprop.get_global_param_string('version')} and chemicals "
    f"{chemicals.__version__}, both under the MIT licence. Written by "
    "benchmarks/fluid_catalogue.py, in K, kPa and kJ/kmol."
)


def entry(name: str) -> dict[str, Any]:
    state, cas = coolprop.AbstractState("HEOS", name), coolprop.get_fluid_param_string(name, "CAS")
    triple, fusion, line = state.Ttriple(), None, []
    if chemicals.identifiers.check_CAS(cas):
        fusion, known = chemicals.Hfus(cas), (chemicals.Tt(cas), chemicals.Tm(cas))
        # For some fluids CoolProp's "triple point" is only where their equation ends.
        if None not in known and max(known) < triple - 2:
            triple = known[0]
    for p in MELTING_PRESSURES if state.has_melting_line() else ():
        with contextlib.suppress(ValueError):
            line.append([1000 * p, round(state.melting_line(coolprop.iT, coolprop.iP, 1e6 * p), 3)])
    # Only ice melts below its triple point; other lines that do so are outside their range.
    line = [point for point in line if point[1] > triple or name.endswith("Water")]
    aliases = {x.lower() for x in coolprop.get_aliases(name) if not re.match("InChI|1S/", x)}
    return {
        "name": name,
        "cas": cas,
        "aliases": sorted(aliases - {name.lower()}),
        "pure": coolprop.get_fluid_param_string(name, "pure") == "true",
        "t_triple": triple,
        "fusion": fusion and round(fusion),
        "melting_line": line,
    }


def main() -> None:
    names = sorted(coolprop.get_global_param_string("FluidsList").split(","))
    rows = ",\n".join(json.dumps(entry(name)) for name in names)
    CATALOGUE.write_text(f'{{"source": "{SOURCE}", "fluids": [\n{rows}\n]}}\n', encoding="utf-8")


if __name__ == "__main__":
    main()
