"""How far a design for ideal gases is off on real nitrogen, at the paper's pressures and above."""

from __future__ import annotations

import tomllib
from typing import Any

from idaes_hen import rate, synthesize, target
from idaes_hen.case.examples import example_text

STEPS = 60_000


def example(name: str, pressure_factor: float) -> dict[str, Any]:
    case = tomllib.loads(example_text(name))
    for stream in case["streams"]:
        stream |= {key: pressure_factor * stream[key] for key in ("p_in", "p_out") if key in stream}
    return case


def main() -> None:
    for factor in (1, 10):
        ideal, real = (example(name, factor) for name in ("expansion", "expansion_nitrogen"))
        design = synthesize(ideal, steps=STEPS)
        on_nitrogen = rate(real, design).rating
        (period,) = on_nitrogen.periods.values()
        redesign = synthesize(real, steps=STEPS).summary
        print(f"At {factor} times the paper's pressures:")
        print(f"  ideal-gas design, power as designed  {design.summary['work']:8.2f} kW")
        print(f"  the same on nitrogen, power          {on_nitrogen.work:8.2f} kW")
        print(f"  the same on nitrogen, H1 leaves at   {period.outlets['H1'].temperature:8.2f} K")
        print(f"  the same on nitrogen, approach       {on_nitrogen.min_approach:8.2f} K")
        print(f"  target for nitrogen, exergy          {target(real).to_dict()['exergy']:8.2f} kW")
        print(f"  design for nitrogen, exergy          {redesign['exergy']:8.2f} kW")


if __name__ == "__main__":
    main()
