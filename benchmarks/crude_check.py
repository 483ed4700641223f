"""The check of Tangnanthanakan and Siemanond, automated.

A crude preheat train is designed with constant heat capacities, simulated on the rigorous
properties, repaired, and then solved as an IDAES flowsheet for each crude.
"""

from __future__ import annotations

from collections import Counter

from idaes_hen import export_flowsheet, repair, simulate, synthesize
from idaes_hen.flowsheets.crude_preheat import rigorous_case

STEPS = 30_000


def main() -> None:
    design, case = synthesize("crude_preheat", steps=STEPS), rigorous_case()
    print(f"Designed with constant CP: {design.summary['tac']:,.0f} a year")
    repaired = repair(case, design)
    for miss in repaired.before.misses:
        print(f"  {miss.stream}, {miss.period} crude: {miss.miss:+.2f} K, {miss.heat:+.0f} kW")
    changes = Counter(change.change for change in repaired.changes)
    counts = ", ".join(f"{number} {word}" for word, number in changes.items())
    print(f"Repaired ({counts}): {repaired.summary['tac']:,.0f} a year")
    simulated = simulate(case, repaired)
    print(f"Simulated again, the worst miss is {simulated.worst_target_miss:.4f} K")
    for period, outlets in simulated.to_dict()["outlets"].items():
        products = export_flowsheet(case, simulated, period=period).fs.product
        worst = max(
            abs(products[s].properties[0].temperature.value - t) for s, t in outlets.items()
        )
        print(f"  {period} crude: IDAES differs by at most {worst:.4f} K")


if __name__ == "__main__":
    main()
