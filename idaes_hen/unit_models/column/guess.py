"""A first temperature profile, as if the column split its feed sharply into its products."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq

from idaes_hen.curve import Floats
from idaes_hen.errors import InfeasibleError
from idaes_hen.unit_models.column.layout import MAIN
from idaes_hen.unit_models.column.task import ColumnTask

# With steam, the oils have about this share of the pressure, and stripping cools them this much.
OIL_PRESSURE, STRIPPING_DROP = 0.7, 15.0


def _products(task: ColumnTask) -> list[str]:
    """From the top down."""
    draws = task.layout.draws
    side = [name for name in draws if draws[name].kind != "pumparound"]
    top = "distillate" if task.layout.condenser else "top"
    return [top, *sorted(side, key=lambda name: draws[name].source), "bottom"]


def _sharp_split(task: ColumnTask, oils: Floats) -> dict[str, Floats]:
    equation, names = task.equation, _products(task)
    order = np.argsort(-equation.wilson(0.7 * oils @ equation.t_critical / oils.sum(), 100.0))
    moles = np.concatenate([[0], np.cumsum(oils[order])])
    volume = np.concatenate([[0], np.cumsum((oils * task.volumes)[order])])

    def across(name: str, start: float, sign: int) -> float | None:
        """Where a product that starts at so many moles ends, going up or down."""
        if flow := task.specified.get(("flow", name)):
            return start + sign * flow
        if flow := task.specified.get(("volume", name)):
            end = np.interp(start, moles, volume) + sign * flow
            return float(np.interp(end, volume, moles, left=-1, right=2 * moles[-1]))
        return None

    edges = np.full(len(names) + 1, np.nan)
    edges[[0, -1]] = 0, moles[-1]
    for k, name in enumerate(names[:-1]):
        if not np.isnan(edges[k]):
            edges[k + 1] = across(name, edges[k], 1) or np.nan
    for k in range(len(names) - 1, 0, -1):
        if np.isnan(edges[k]) and not np.isnan(edges[k + 1]):
            edges[k] = across(names[k], edges[k + 1], -1) or np.nan
    known = np.flatnonzero(~np.isnan(edges))
    edges = np.interp(range(len(edges)), known, edges[known])
    if (np.diff(edges) <= 0).any():
        raise InfeasibleError("Its products add up to more than its feeds. Lower their flows.")
    taken = np.diff(edges[:, None].clip(moles[:-1], moles[1:]), axis=0)
    return dict(zip(names, taken[:, np.argsort(order)], strict=True))


def _saturation(task: ColumnTask, amounts: Floats, p: float, side: int) -> float:
    """By Wilson's K-values: the bubble point for `side` 1, and the dew point for −1."""

    def excess(t: float) -> float:
        k = np.exp((side * task.equation.wilson(t, p)).clip(-200, 200))
        return float(np.log(k @ amounts / amounts.sum()))

    return float(np.clip(brentq(excess, 1.0, 1e4), *task.t_bounds))


def first_temperatures(task: ColumnTask, t_feed: float) -> Floats:
    """`t_feed` is that of the largest feed, at its tray's pressure."""
    layout, fed = task.layout, task.fed.copy()
    if task.steam is not None:
        fed[:, task.steam] = 0
    place = {stage: k for k, stage in enumerate(layout.stages)}
    share = OIL_PRESSURE if fed.sum() < 0.99 * task.fed.sum() else 1.0
    products = _sharp_split(task, fed.sum(axis=0))
    top, *side, bottom = products.values()
    known = {1: _saturation(task, top, share * task.pressures[0], -1)}
    for name, amounts in zip(list(products)[1:-1], side, strict=True):
        stage = layout.draws[name].source
        known[stage[1]] = _saturation(task, amounts, share * task.pressures[place[stage]], 1)
    if task.heat[layout.trays - 1] == 0:
        known[layout.trays] = t_feed - STRIPPING_DROP
        known[int(fed[: layout.trays].sum(axis=1).argmax()) + 1] = t_feed
    else:
        known[layout.trays] = _saturation(task, bottom, task.pressures[layout.trays - 1], 1)
    profile = np.interp(range(1, layout.trays + 1), *np.transpose(sorted(known.items())))
    profiles = [profile]
    for name, end in layout.ends.items():
        if end[0] != MAIN:
            drawn = profile[place[layout.draws[name].source]]
            rise = STRIPPING_DROP if task.heat[place[end]] != 0 else -STRIPPING_DROP
            profiles.append(drawn + rise * np.linspace(0.3, 1, end[1]))
    return np.concatenate(profiles)
