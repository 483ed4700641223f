"""Why a case has no network: found before the search where possible, or else after it."""

from __future__ import annotations

from collections.abc import Iterator

from idaes_hen.case.buying import LIMIT_KEYS, stated_keys
from idaes_hen.case.model import Case, Period
from idaes_hen.case.rules import LEAST_APPROACH, LOWEST_DESIGN_FT, least_approach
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
    curves = [(s.name, s.curve) for s in streams] + [(u.name, u.curve()) for u in case.utilities]
    filmless = [name for name, curve in curves if not (curve.film > 0).all()]
    if case.min_area or (case.max_shell_area and case.exchanger_type == "shell_and_tube"):
        for name in (name for name in filmless if name in case.streams):
            yield f"{name} has no film coefficient `h`, which the limits on area need. Give it one."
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
    for name in filmless:
        yield f"{name} has no film coefficient `h`, which areas need. Give it one, {otherwise}"


def _in(case: Case, period: Period) -> str:
    return f" in period {period.name}" if len(case.periods) > 1 else ""


def _can_meet(case: Case, period: Period, hot: str, cold: str) -> bool:
    sides: dict[str, Stream | Utility] = {s.name: s for s in period.streams} | dict(case.utility)
    if hot not in sides or cold not in sides:
        return False
    gap = sides[hot].t_in - sides[cold].t_in
    return gap + ROUNDING >= least_approach(case.margin(sides[hot]), case.margin(sides[cold]))


def _largest_area(case: Case, hot: str, cold: str) -> float:
    """No unit between two streams needs more: all its duty at the least approach and FT."""
    ft = max(case.ft_min, LOWEST_DESIGN_FT) if case.exchanger_type == "shell_and_tube" else 1.0
    areas = [0.0]
    for period in case.periods:
        pair = [stream for stream in period.streams if stream.name in (hot, cold)]
        if _can_meet(case, period, hot, cold):
            resistance = sum(1 / stream.curve.film.min() for stream in pair)
            approach = least_approach(*map(case.margin, pair))
            areas.append(min(stream.duty for stream in pair) * resistance / (approach * ft))
    return max(areas)


def _below_min_area(case: Case) -> Iterator[str]:
    limit = f"but min_area is {case.min_area:g} m². Lower it"
    for hot, cold in (pair for pair in case.required if case.streams.keys() >= set(pair)):
        if (area := _largest_area(case, hot, cold)) < case.min_area:
            yield f"the required match of {hot} with {cold} needs at most {area:.3g} m², {limit}."
    for name, stream in case.streams.items():
        order = 1 if stream.kind == "hot" else -1
        served = any(
            u.kind != stream.kind and order * (stream.t_out - u.t_in) >= 0 for u in case.utilities
        )
        if not (served or stream.soft):
            others = (other.name for other in case.streams.values() if other.kind != stream.kind)
            area = max((_largest_area(case, *(name, o)[::order]) for o in others), default=0.0)
            if 0 < area < case.min_area:
                yield (
                    f"no utility can finish {name}, and an exchanger on it needs at most "
                    f"{area:.3g} m², {limit}, or add a utility."
                )


def _dead_ends(case: Case) -> Iterator[str]:
    for hot, cold in case.required:
        if (hot, cold) in case.forbidden:
            yield f"the match of {hot} with {cold} is both required and forbidden. Drop one."
        if not any(_can_meet(case, period, hot, cold) for period in case.periods):
            yield f"{hot} is never warm enough to heat {cold}, but that match is required. Drop it."
    if case.min_area:
        yield from _below_min_area(case)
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
        if lost := nearest.missing_kept(problem):
            reasons.append(f"the kept {', '.join(lost)} did not fit")
    if problem.kept_names:
        remedy = f"Keep fewer units. {remedy}"
    because = f": at best, {'; '.join(reasons[:5])}" if reasons else ""
    return InfeasibleError(f"{case.name}: no feasible network was found{because}. {remedy}")


def _remedy(case: Case) -> str:
    """More time is advised only where nothing is known that could rule every network out."""
    limits = {
        "splits = false": not case.splits,
        "max_units": case.max_units is not None,
        "required": case.required,
        "ft_min": case.ft_min and case.exchanger_type == "shell_and_tube",
        "max_shells_in_series": case.max_shells_in_series,
    } | {key: key in stated_keys(case) for key in LIMIT_KEYS if key != "exchanger_type"}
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
