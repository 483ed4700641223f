"""Solving a column from its specification alone, by the inside-out method.

After Boston and Sullivan, Can. J. Chem. Eng. 52 (1974) 52. With simple properties, each component's
flows follow from one linear system, so only each stage's temperature and V/L and each draw's ratio
are unknown. The properties are then fitted to the equation of state again, until nothing moves.
"""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from idaes_hen.curve import Floats
from idaes_hen.fluids.equation import NoRootError
from idaes_hen.unit_models.column.guess import first_temperatures
from idaes_hen.unit_models.column.simple_properties import PropertyFitter
from idaes_hen.unit_models.column.task import REFLUX, ColumnTask, Figure

MOST_FITS, MOST_STEPS, MOST_FAILURES = 30, 30, 3
SETTLED, SOLVED, STEP = 2e-3, 1e-6, 1e-6
TEMPERATURE_SCALE = 50.0  # K


class StageFlows(NamedTuple):
    """By stage: what it passes on of each component, after its draws. There may be a batch axis.

    `ratios` are each draw's flow over that passed on, and last the reflux ratio. `condensed` is
    the share of each component of the overhead that ends in the drum's oil.
    """

    t: Floats
    liquid: Floats
    vapor: Floats
    ratios: Floats
    drops: Floats
    condensed: Floats


class InsideOut:
    def __init__(self, task: ColumnTask, t_feed: float) -> None:
        self.task, self.layout, self.fitter = task, task.layout, PropertyFitter(task)
        self.place = {stage: k for k, stage in enumerate(self.layout.stages)}
        self.size, self.loops = len(self.place), self.layout.named("pumparound")
        self.t_feed = t_feed
        self._connect()
        t = first_temperatures(task, t_feed)
        self.properties = self.fitter.estimated(t)
        self.flow_scale = float(task.fed.sum())
        self.heat_scale = self.flow_scale * 4 * 8.314 * float(t.mean())
        ratios = [1.0 if x.kind == "pumparound" else 0.5 for x in self.layout.draws.values()]
        if self.layout.condenser:
            ratios.append(task.specified.get(REFLUX, 3.0))
        drops = [task.specified.get(("drop", name), 30.0) for name in self.loops]
        # The last is the drum's gas over its oil, or if negative, its subcooling.
        parts = [t / TEMPERATURE_SCALE, 0 * t, np.log([*ratios, *drops]), np.zeros(1)]
        self.unknowns: Floats = np.concatenate(parts)

    def _connect(self) -> None:
        """The matrices that say where liquid and vapour go, before any draw."""
        layout, place, eye = self.layout, self.place, np.eye(self.size)
        self.falls, self.rises, passed = eye.copy(), eye.copy(), eye.copy()
        for stage, below in layout.below.items():
            self.falls[place[below], place[stage]] = -1
            passed[place[stage], place[below]] = -layout.bypass.get(stage, 0.0)
        rising = np.linalg.inv(passed)
        for stage, above in layout.above.items():
            missed = layout.bypass.get(above, 0.0) if layout.below.get(above) == stage else 0.0
            self.rises[place[above]] -= (1 - missed) * rising[place[stage]]
        self.to_top = rising[0]

    def _unpacked(self, u: Floats) -> StageFlows:
        """Per unit of each component's liquid."""
        n = self.size
        t = (TEMPERATURE_SCALE * u[..., :n]).clip(*self.task.t_bounds)
        logs = np.exp(u[..., n:-1].clip(-25, 25))
        last = logs.shape[-1] - len(self.loops)
        stripping = self.properties.k_values(t) * logs[..., :n, None]
        condensed = self.properties.drum.condensed(u[..., -1:].clip(0))
        return StageFlows(t, np.ones(1), stripping, logs[..., n:last], logs[..., last:], condensed)

    def _net_outflow(self, liquid: Floats, vapor: Floats, ratios: Floats) -> Floats:
        """What leaves each stage less what comes from others, of anything that the phases carry."""
        net = self.falls @ liquid + self.rises @ vapor
        for k, draw in enumerate(self.layout.draws.values()):
            source = self.place[draw.source]
            drawn = (
                ratios[..., k, None] * (liquid if draw.phase == "Liq" else vapor)[..., source, :]
            )
            net[..., source, :] += drawn
            if draw.target:
                net[..., self.place[draw.target], :] -= drawn
        return net

    def _returned(self, at: StageFlows) -> Floats:
        """The share of each component in the overhead that comes back as reflux."""
        if not self.layout.condenser:
            return np.zeros(1)
        return at.condensed * at.ratios[..., -1:] / (1 + at.ratios[..., -1:])

    def _solved(self, u: Floats) -> tuple[StageFlows, Floats]:
        """The flows that close every component's balance, and the inverses of those balances."""
        at, eye = self._unpacked(u), np.eye(self.size)
        by_liquid, by_vapor = (self._net_outflow(a * eye, (1 - a) * eye, at.ratios) for a in (1, 0))
        matrices = by_liquid + by_vapor * at.vapor.T[:, None, :]
        matrices[:, 0] -= self._returned(at)[:, None] * self.to_top * at.vapor.T
        inverses = np.linalg.inv(matrices).astype(float, copy=False)
        liquid = np.einsum("ijk,ki->ji", inverses, self.task.fed).clip(1e-200)
        return at._replace(liquid=liquid, vapor=at.vapor * liquid), inverses

    @property
    def profile(self) -> StageFlows:
        return self._solved(self.unknowns)[0]

    def _product(self, at: StageFlows, name: str) -> Floats:
        if name in ("top", "distillate"):
            overhead = self.to_top @ at.vapor
            if name == "top":
                return overhead
            return overhead * at.condensed / (1 + at.ratios[..., -1:])
        if name in self.layout.ends:
            return at.liquid[..., self.place[self.layout.ends[name]], :]
        return self._drawn(at, name)

    def _drawn(self, at: StageFlows, name: str) -> Floats:
        draw, k = self.layout.draws[name], list(self.layout.draws).index(name)
        flows = at.liquid if draw.phase == "Liq" else at.vapor
        return at.ratios[..., k, None] * flows[..., self.place[draw.source], :]

    def figure(self, at: StageFlows, figure: Figure) -> Floats:
        match figure:
            case "flow", name:
                return self._product(at, name).sum(-1)
            case "volume", "distillate" if self.task.counts_gas:
                return (1 - self._returned(at)) * (self.to_top @ at.vapor) @ self.task.volumes
            case "volume", name:
                return self._product(at, name) @ self.task.volumes
            case "draw", name:
                return self._drawn(at, name).sum(-1)
            case "drop", name:
                return at.drops[..., self.loops.index(name)]
            case "duty", name:
                k = self.loops.index(name)
                return self._drawn(at, name) @ self.properties.cooling[k] * at.drops[..., k]
            case "temperature", stage:
                return at.t[..., self.place[stage]]
            case "reflux", _:
                return at.ratios[..., -1]
            case "condenser", _:
                overhead, drum = self.to_top @ at.vapor, self.properties.drum
                left = drum.state.h * overhead.sum(-1) if drum.state else overhead @ drum.enthalpy
                return self.properties.enthalpy(at.t, at.vapor, False) @ self.to_top - left
        raise KeyError(figure)

    def wetting(self, at: StageFlows) -> Floats:
        """The liquid that each stage passes on, and last any reflux, as shares of the feed."""
        flows = at.liquid.sum(-1)
        if self.layout.condenser:
            reflux = self._product(at, "distillate").sum(-1) * at.ratios[..., -1]
            flows = np.concatenate([flows, reflux[..., None]], axis=-1)
        return (flows / self.flow_scale).clip(1e-30)

    def heat_needed(self, at: StageFlows) -> Floats:
        """What must be added to each stage to close its energy balance, in W."""
        own = self.properties
        carried = own.enthalpy(at.t, at.liquid, True), own.enthalpy(at.t, at.vapor, False)
        heat = self._net_outflow(carried[0][..., None], carried[1][..., None], at.ratios)[..., 0]
        heat[..., 0] -= (self._returned(at) * (self.to_top @ at.vapor)) @ own.drum.enthalpy
        for name in self.loops:
            target = self.layout.draws[name].target
            assert target is not None
            heat[..., self.place[target]] += self.figure(at, ("duty", name))
        return heat - self.task.fed_enthalpy

    def _misses(self, u: Floats, at: StageFlows) -> Floats:
        ratio = np.log(at.vapor.sum(-1) / at.liquid.sum(-1)) - u[..., self.size : 2 * self.size]
        energy = (self.heat_needed(at) - self.task.heat)[..., ~np.isnan(self.task.heat)]
        specified = [
            np.log(np.abs(self.figure(at, figure) / value) + 1e-300)[..., None]
            * (10 if figure[0] == "temperature" else 1)
            for figure, value in self.task.specified.items()
        ]
        drum = u[..., -1:]
        if self.layout.condenser == "partial":
            oil, own = at.condensed * (self.to_top @ at.vapor), self.properties.drum
            drum = np.log(oil @ own.k / oil.sum(-1) + own.steam)[..., None] - drum.clip(None, 0)
        return np.concatenate([ratio, energy / self.heat_scale, *specified, drum], axis=-1)

    def _jacobian(self, u: Floats) -> Floats:
        """By differences, all at once. The flows follow each step through the known inverses."""
        (here, inverses), steps = self._solved(u), u + STEP * np.vstack([0 * u, np.eye(len(u))])
        at = self._unpacked(steps)
        vapor = at.vapor * here.liquid
        excess = self._net_outflow(np.broadcast_to(here.liquid, vapor.shape), vapor, at.ratios)
        excess[:, 0] -= self._returned(at) * (self.to_top @ vapor)
        liquid = here.liquid - (inverses @ np.ascontiguousarray((excess - excess[0]).T)).T
        misses = self._misses(steps, at._replace(liquid=liquid, vapor=at.vapor * liquid))
        return np.nan_to_num((misses[1:] - misses[0]).T / STEP, posinf=0, neginf=0)

    def _solve_inside(self) -> bool:
        start = self.unknowns
        found = least_squares(
            lambda step: self._misses(start + step, self._solved(start + step)[0]),
            0 * start,
            lambda step: self._jacobian(start + step),
            max_nfev=MOST_STEPS,
            ftol=1e-4,
            gtol=1e-10,
        )
        self.unknowns = start + found.x
        return bool(np.abs(found.fun).max() < SOLVED)

    def refit(self) -> None:
        at = self.profile
        x, y, overhead = (
            (flows / flows.sum(-1, keepdims=True)).clip(1e-100)
            for flows in (at.liquid, at.vapor, self.to_top @ at.vapor)
        )
        self.properties = self.fitter.fitted(at.t, x, y, at.drops, overhead)

    def solve(self) -> bool:
        """After a failure, the profile is the nearest that was found."""
        try:
            return self._solve_outside()
        except (NoRootError, np.linalg.LinAlgError, ValueError):
            return False

    @np.errstate(all="ignore")
    def _solve_outside(self) -> bool:
        failures = 0
        for number in range(MOST_FITS):
            before, is_solved = self.unknowns, self._solve_inside()
            if is_solved and number and np.abs(self.unknowns - before).max() < SETTLED:
                return True
            if not is_solved and (failures := failures + 1) == MOST_FAILURES:
                return False
            self.refit()
            if not is_solved:
                self.unknowns = self._wetted()
        return is_solved

    def _wetted(self) -> Floats:
        """A stage that has all but dried out would take many steps to come back."""
        unknowns, ratios = self.unknowns.copy(), slice(self.size, -1 - len(self.loops))
        unknowns[ratios] = unknowns[ratios].clip(-4, 4)
        return unknowns

    def respecified(self, specified: dict[Figure, float]) -> InsideOut:
        """The same column with other specifications, to start from where this one is."""
        other = copy.copy(self)
        other.task = replace(self.task, specified=specified)
        return other
