"""Why a case has no network: found before the search where possible, or else after it."""

from __future__ import annotations

from collections.abc import Iterator

from idaes_hen.case.model import Case, Period
from idaes_hen.case.rules import LEAST_APPROACH, least_approach
from idaes_hen.case.streams import Stream, Utility
from idaes_hen.errors import InfeasibleError, InputError
from idaes_hen.search.archive import Archive
from idaes_hen.targeting.buildable import FLOOR_ADVICE, check_buildable
from idaes_hen.targeting.utilities import check_reachable

ROUNDING = 1e-7  # K
# A utility with a wider range of temperature (K) is a likely reason for a failure.
WIDE_RANGE = 25.0


def check_case(case: Case) -> None:
    """Raise `InputError` for what the search needs and lacks, `InfeasibleError` for a dead end."""
    for problem in _missing_inputs(case):
        raise InputError(f"{case.name}: {problem}")
    for problem in _dead_ends(case):
        raise InfeasibleError(f"{case.name} has no feasible network: {problem}")
    check_reachable(case)
    check_buildable(case, invent=False)


def _missing_inputs(case: Case) -> Iterator[str]:
    if not case.periods:
        yield "its streams have ranges. Fix them, or use `mhex`."
    if not any(stream.duty > 0 for period in case.periods for stream in period.streams):
        yield "no stream has a duty, so there is nothing to design."
    if case.changes_pressure:
        yield "the search alone cannot change a stream's pressure. Use `synthesize`."
    if case.existing is not None:
        yield "the search designs a new network. To keep the existing one, use `retrofit`."
    yield from missing_for_objective(case)


def missing_for_objective(case: Case) -> Iterator[str]:
    """What the case must state before its objective can be worked out."""
    streams = [stream for period in case.periods for stream in period.streams]
    if case.objective == "exergy" and case.t_ambient is None:
        yield "the exergy objective needs `t_ambient`. Add it."
    if case.objective != "cost":
        return
    otherwise = 'or set objective = "hot_utility" to design for the least heating.'
    if case.costs is None:
        yield (
            "there is no cost law. Write a TOML case with `streams` (a list, or the path of your "
            f"table), `utilities` and `[cost]`, {otherwise}"
        )
    for utility in case.utilities:
        if utility.price is None:
            yield f"{utility.name} has no price. Give it one, {otherwise}"
    curves = [(s.name, s.curve) for s in streams] + [(u.name, u.curve()) for u in case.utilities]
    for name, curve in curves:
        if not (curve.film > 0).all():
            yield f"{name} has no film coefficient `h`, which areas need. Give it one, {otherwise}"


def _in(case: Case, period: Period) -> str:
    return f" in period {period.name}" if len(case.periods) > 1 else ""


def _can_meet(case: Case, period: Period, hot: str, cold: str) -> bool:
    sides: dict[str, Stream | Utility] = {s.name: s for s in period.streams} | dict(case.utility)
    if hot not in sides or cold not in sides:
        return False
    gap = sides[hot].t_in - sides[cold].t_in
    return gap + ROUNDING >= least_approach(case.margin(sides[hot]), case.margin(sides[cold]))


def _dead_ends(case: Case) -> Iterator[str]:
    for hot, cold in case.required:
        if (hot, cold) in case.forbidden:
            yield f"the match of {hot} with {cold} is both required and forbidden. Drop one."
        if not any(_can_meet(case, period, hot, cold) for period in case.periods):
            yield f"{hot} is never warm enough to heat {cold}, but that match is required. Drop it."
    for kind in ("hot", "cold"):
        count = sum(s.kind == kind and not s.soft for s in case.streams.values())
        if case.max_units is not None and count > case.max_units:
            yield (
                f"each of its {count} {kind} streams needs a unit, but max_units is "
                f"{case.max_units}. Raise it."
            )


def failure(case: Case, archive: Archive) -> InfeasibleError:
    """What stood in the way of a search that found nothing."""
    problem, nearest = archive.problem, archive.nearest
    reasons, remedy = [], _remedy(case)
    if archive.designs and case.max_units is not None:
        fewest = min(units for units, _ in archive.designs)
        if fewest > case.max_units:
            reasons, remedy = [f"the fewest units were {fewest}"], "Raise max_units."
    if nearest is not None and not reasons:
        for stream, index, share in nearest.shortfalls(problem):
            duty = share * problem.courses["duty"][stream, index]
            where = _in(case, case.periods[index])
            reasons.append(
                f"{problem.names[stream]} stayed {duty:.6g} kW short of its target{where}"
            )
        for code in nearest.missing_matches(problem):
            hot, cold = (problem.names[side] for side in divmod(code, problem.nobody + 1))
            reasons.append(f"the required match of {hot} with {cold} did not fit")
    because = f": at best, {'; '.join(reasons[:5])}" if reasons else ""
    return InfeasibleError(f"{case.name}: no feasible network was found{because}. {remedy}")


def _remedy(case: Case) -> str:
    """More time is advised only where nothing is known that could rule every network out."""
    limits = {
        "splits = false": not case.splits,
        "max_units": case.max_units is not None,
        "required": case.required,
    }
    if stated := [name for name, is_set in limits.items() if is_set]:
        return f"The case's limits may rule out every network. Relax {' or '.join(stated)}."
    sides: list[Stream | Utility] = [*case.streams.values(), *case.utilities]
    margins = [[case.margin(s) for s in sides if s.kind == kind] for kind in ("hot", "cold")]
    if sum(min(each, default=LEAST_APPROACH) for each in margins) < LEAST_APPROACH:
        return f"{FLOOR_ADVICE} Add a hotter or a colder utility."
    wide = [u.name for u in case.utilities if abs(u.t_in - u.t_out) > WIDE_RANGE]
    if wide:
        return (
            f"Each unit takes {' or '.join(wide)} all the way to its outlet. Bring that t_out "
            "closer to its t_in, or add a utility."
        )
    is_sure = check_buildable(case, invent=False) and not case.forbidden
    return "Add a utility, or search for longer." if is_sure else "Allow a match, or add a utility."
