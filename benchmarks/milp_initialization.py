"""What the MILP of average log means does to the MINLP's time and result.

Tangnanthanakan and Siemanond report over 70 % less time and a slightly better network. Neither run
here uses the search. The run without the MILP stops once it is as good as the MILP's first design.
"""

from __future__ import annotations

import argparse
import time

from idaes_hen import load_case
from idaes_hen.budget import Budget
from idaes_hen.formulations.isothermal.solve import StagewiseSolver
from idaes_hen.formulations.superstructure import Superstructure
from idaes_hen.solvers import register_nlp_solver
from idaes_hen.studies.synthesize.stagewise import ONLY_START_SHARE, polish


def report(label: str, solver: StagewiseSolver, seconds: float) -> None:
    if solver.best is None:
        print(f"  {label:<22}{seconds:7.1f} s  no design")
        return
    rating = polish(solver.structure.case, solver.best.network, Budget())
    rated = f"{rating.tac:,.0f} with {len(rating.network.units)} units" if rating else "infeasible"
    print(f"  {label:<22}{seconds:7.1f} s  model {solver.best.objective:,.0f}, polished {rated}")


def compare(name: str, time_limit: float) -> None:
    structure = Superstructure.of(load_case(name))
    print(f"{name}: {structure.stages} stages, {len(structure.matches)} matches")
    initialized, plain = StagewiseSolver(structure), StagewiseSolver(structure)

    began = time.monotonic()
    initialized.start_from_milp(ONLY_START_SHARE * time_limit)
    first, with_milp = initialized.best, time.monotonic() - began
    report("MILP and NLP", initialized, with_milp)
    began = time.monotonic()
    initialized.solve(time_limit - with_milp)
    report("and then SCIP", initialized, with_milp + time.monotonic() - began)

    began = time.monotonic()
    plain.solve(time_limit, good_enough=first.objective if first else None)
    without = time.monotonic() - began
    report("SCIP alone", plain, without)
    if first is None:
        return
    reached = plain.best is not None and plain.best.objective <= first.objective
    if reached:
        again, began = StagewiseSolver(structure), time.monotonic()
        again.solve(time_limit)
        report("SCIP alone, in full", again, time.monotonic() - began)
    share = f"{'' if reached else 'under '}{100 * with_milp / without:.0f} %"
    print(f"  The MILP's design took {share} of the time that SCIP alone needs to match it.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["vgo_hydrotreater", "crude_preheat"])
    parser.add_argument("--time-limit", type=float, default=60.0, help="seconds for each run")
    arguments = parser.parse_args()
    register_nlp_solver()
    for name in arguments.cases:
        compare(name, arguments.time_limit)


if __name__ == "__main__":
    main()
