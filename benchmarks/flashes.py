"""Seeded flashes beside thermo's `FlashVL` and CoolProp's own: Gibbs energy and CPU time.

python -m benchmarks.flashes thermo 5000
python -m benchmarks.flashes coolprop 500
"""

from __future__ import annotations

import functools
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from idaes_hen.errors import HenError
from idaes_hen.fluids import Fluid, make_fluid

LIGHT = ("Hydrogen", "Nitrogen", "CO2", "H2S", "Methane", "Ethane")
HEAVY = (
    "Propane",
    "IsoButane",
    *(f"n-{x}ane" for x in ["But", "Pent", "Hex", "Hept", "Oct", "Non", "Dec"]),
)
TOLERANCE = 0.01  # J/mol


class Conditions(NamedTuple):
    fluid: Fluid
    p: float
    t: float


class Comparison(NamedTuple):
    """`excess` is our Gibbs energy less the library's, in J/mol; NaN if that one failed."""

    conditions: Conditions
    phases: int
    excess: float
    ours: float
    theirs: float


def seeded_states(count: int, properties: str, seed: int = 0) -> Iterator[Conditions]:
    """Two to eight components, from 1 to 300 bar. Every fifth lies in the critical region."""
    random = np.random.default_rng(seed)
    for number in range(count):
        size = int(random.integers(2, 9))
        light = int(random.integers(1, min(size, len(LIGHT) + 1)))
        names = [*random.choice(LIGHT, light, False), *random.choice(HEAVY, size - light, False)]
        shares = random.dirichlet([2.0] * light + [random.choice([0.3, 1.0])] * (size - light))
        shares = (shares + 1e-6) / (shares + 1e-6).sum()
        kij = "thermo" if properties == "pr" and number % 2 else None
        fluid = make_fluid(dict(zip(map(str, names), shares, strict=True)), properties, kij=kij)
        p = random.uniform(100, 30000) if number % 3 else 100 * 300 ** random.uniform()
        t = random.uniform(max(150.0, fluid.equation.t_triple.max()), 620.0)
        if number % 5 == 4 and (critical := _near_critical(fluid)):
            spread = 10 ** random.uniform(-4, -1.3)
            p, t = np.array(critical) * (1 + spread * random.normal(size=2))
        yield Conditions(fluid, float(p), float(t))


def _near_critical(fluid: Fluid) -> tuple[float, float] | None:
    """Where the dew line ends, or the bubble line: whichever has the more alike phases."""
    ends = [line.end() for line in fluid.lines]
    ends = [end for end in ends if end and end.p < 30000 and end.t > fluid.equation.t_triple.max()]
    end = min(ends, key=lambda state: np.abs(state.ln_k).max(), default=None)
    return end and (end.p, end.t)


@functools.cache
def _thermo_data(cas: str) -> tuple[float, float, float, float, Any]:
    import chemicals
    import thermo

    constants = (chemicals.MW, chemicals.Tc, chemicals.Pc, chemicals.omega)
    return *(each(cas) for each in constants), thermo.HeatCapacityGas(CASRN=cas)


def thermo_flasher(fluid: Fluid, liquids: int = 1) -> Any:
    import thermo

    numbers = [each.cas for each in fluid.equation.substances]
    mw, tc, pc, omega, cp = map(list, zip(*map(_thermo_data, numbers), strict=True))
    constants = thermo.ChemicalConstantsPackage(MWs=mw, Tcs=tc, Pcs=pc, omegas=omega, CASs=numbers)
    data = thermo.PropertyCorrelationsPackage(constants, HeatCapacityGases=cp, skip_missing=True)
    form = {"pr": thermo.PRMIX, "srk": thermo.SRKMIX}[fluid.properties]
    given = {"Tcs": tc, "Pcs": pc, "omegas": omega, "kijs": [list(row) for row in fluid.kij]}
    gas, liquid = (
        x(form, given, HeatCapacityGases=cp) for x in (thermo.CEOSGas, thermo.CEOSLiquid)
    )
    if liquids > 1:
        return thermo.FlashVLN(constants, data, gas=gas, liquids=[liquid] * liquids)
    return thermo.FlashVL(constants, data, gas=gas, liquid=liquid)


def _timed(call: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return call(), time.process_time() - start


def beside_thermo(conditions: Conditions) -> Comparison:
    """Both answers are priced by thermo's own phases, so no datum can differ."""
    fluid, p, t = conditions
    flasher, at = thermo_flasher(fluid), {"T": t, "P": 1e3 * p}
    state, ours = _timed(lambda: fluid.flash(p, t=t, warn=False))
    gibbs = sum(
        share * min(x.to(zs=phase.x.tolist(), **at).G() for x in (flasher.gas, flasher.liquid))
        for share, phase in state.parts
    )
    try:
        expected, theirs = _timed(lambda: flasher.flash(zs=fluid.z.tolist(), **at))
    except Exception:  # thermo fails in many ways
        return Comparison(conditions, len(state.parts), np.nan, ours, np.nan)
    return Comparison(conditions, len(state.parts), gibbs - expected.G(), ours, theirs)


def beside_coolprop(conditions: Conditions) -> Comparison:
    import CoolProp.CoolProp as coolprop

    fluid, p, t = conditions
    other = coolprop.AbstractState("HEOS", "&".join(x.name for x in fluid.equation.substances))
    other.set_mole_fractions(fluid.z.tolist())
    state, ours = _timed(lambda: fluid.flash(p, t=t, warn=False))
    try:
        theirs = _timed(lambda: other.update(coolprop.PT_INPUTS, 1e3 * p, t))[1]
        excess = state.h - t * state.s - (other.hmolar() - t * other.smolar())
    except ValueError:
        excess = theirs = np.nan
    return Comparison(conditions, len(state.parts), excess, ours, theirs)


def main(library: str = "thermo", count: str = "5000", seed: str = "0") -> None:
    properties, compare = (
        ("pr", beside_thermo) if library == "thermo" else (library, beside_coolprop)
    )
    done, failed = [], 0
    for conditions in seeded_states(int(count), properties, int(seed)):
        # A fresh fluid, so that nothing is left in a cache from choosing the state.
        fresh = Fluid(
            conditions.fluid.composition,
            conditions.fluid.equation,
            conditions.fluid.kij,
            conditions.fluid.equation.substances,
        )
        try:
            comparison = compare(conditions._replace(fluid=fresh))
        except HenError:
            failed += 1
            print("failed:", conditions)
            continue
        if comparison.excess > TOLERANCE:
            print(f"{comparison.excess:.3g} J/mol above:", conditions)
        done.append(comparison[1:])
    phases, excess, ours, theirs = np.array(done).T
    print(f"{count} states; with 1, 2, 3 phases: {np.bincount(phases.astype(int))[1:]}")
    print(f"failed: {failed} here, {np.isnan(excess).sum()} in {library}")
    print(f"Gibbs energy above {library}'s by more than {TOLERANCE}: {(excess > TOLERANCE).sum()}")
    print(f"below it by more than that: {(excess < -TOLERANCE).sum()}")
    print(f"largest excess: {np.nanmax(excess):.2g} J/mol")
    for name, average in (("median", np.nanmedian), ("mean", np.nanmean)):
        print(
            f"{name}: {1e3 * average(ours):.2f} ms here, {1e3 * average(theirs):.2f} in {library}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
