"""Initializing a multistream exchanger: curves first, and a solver only at the end."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from idaes.core.util.exceptions import InitializationError
from idaes.core.util.model_statistics import degrees_of_freedom
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from idaes_hen.errors import HenError
from idaes_hen.network.multistream import MultistreamPassage, MultistreamRating
from idaes_hen.network.multistream.check import Validation
from idaes_hen.property_packages.guess import offer
from idaes_hen.solvers import KEEP_THE_START
from idaes_hen.unit_models.base import OpenUnitInitializer
from idaes_hen.unit_models.mhex.core import ExchangerCore
from idaes_hen.unit_models.mhex.guess import guess_heats
from idaes_hen.unit_models.streams.medium import kelvin
from idaes_hen.unit_models.streams.path import StreamPath

# Without a specification, the approach is this share of the span between the inlets.
DEFAULT_APPROACH = 0.05


class MultiStreamInitializer(OpenUnitInitializer):
    """Guesses open outlets, cuts every stream's true curve, and solves the unit.

    A square specification is solved as it stands. If it leaves degrees of freedom, the guessed
    outlets are held instead. If it has too few, inlet flows that were free stay free.
    """

    CONFIG = OpenUnitInitializer.CONFIG()

    def __init__(self, **options: Any) -> None:
        given = options.pop("solver_options", {})
        super().__init__(solver_options=KEEP_THE_START | dict(given), **options)

    def fix_initialization_states(self, model: Any) -> None:
        self._free_flows = [
            variable
            for path in _paths(model)
            for variable in path.medium.carried(path.inlet)
            if not variable.fixed and variable.local_name in ("flow_mol", "flow_mass", "flow_vol")
        ]
        model.fix_initialization_states()

    def precheck(self, model: Any) -> None:
        """The degrees of freedom are closed later, once there are guesses to hold."""

    def initialize_main_model(self, model: Any) -> Any:
        try:
            ratings = [self._start(model, t, core) for t, core in model.cores.items()]
        except HenError as error:
            raise InitializationError(f"{model.name} failed to initialize. {error}") from error
        held = self._make_square(model)
        try:
            with _unbounded(held):
                return self.solve(model)
        except InitializationError as error:
            faults = [fault for rating in ratings for fault in Validation(rating, 0.0).faults()]
            raise InitializationError(" ".join([str(error), *faults])) from None

    def _start(self, model: Any, t: float, core: ExchangerCore) -> MultistreamRating:
        for path in core.paths:
            path.medium.settle(path.inlet)
            _set_outlet_pressure(path, model.component(f"{path.name}_deltaP"), t)
        known = {}
        for path in core.paths:
            if path.medium.is_specified(path.outlet):
                path.medium.settle(path.outlet)
                known[path.name] = path.passage()
        duty = core.duty.value if core.duty.fixed else None
        guess_outlets(core.paths, known, duty, core)
        return core.start_from([known.get(path.name) or path.passage() for path in core.paths])

    def _make_square(self, model: Any) -> list[StreamPath]:
        """Returns the streams whose outlets are only guesses, for lack of specifications."""
        for core in model.cores.values():
            core.block.pinch.limit.deactivate()
            if (multi_m := core.block.component("multi_m")) is not None:
                multi_m.deactivate()
        freedom = degrees_of_freedom(model)
        guessed = []
        if freedom > 0:
            guessed = [path for core in model.cores.values() for path in _hold_outlets(core)]
            freedom = degrees_of_freedom(model)
        if -len(self._free_flows) <= freedom < 0:
            for variable in self._free_flows[freedom:]:
                variable.unfix()
            freedom = 0
        self._update_summary(model, "DoF", freedom)
        if freedom:
            raise InitializationError(
                f"{model.name} has {freedom} degrees of freedom once its inlets are fixed. Of its "
                "outlet states, heat_duty, approach and ua, fix one fewer than it has streams."
            )
        return guessed


@contextmanager
def _unbounded(paths: list[StreamPath]) -> Iterator[None]:
    """Bounds meant for an optimisation may leave a mere guess no way to close its balance."""
    variables = [path.outlet.temperature for path in paths]
    saved = [(v, v.lower, v.upper) for v in variables if v.is_variable_type()]
    for variable, _, _ in saved:
        variable.bounds = (0, None)
    try:
        yield
    finally:
        for variable, *bounds in saved:
            variable.bounds = bounds


def _paths(model: Any) -> list[StreamPath]:
    return [path for core in model.cores.values() for path in core.paths]


def _set_outlet_pressure(path: StreamPath, change: Any, t: float) -> None:
    p_in, p_out = path.inlet.pressure, path.outlet.pressure
    if change is not None and p_out.fixed:
        offer(change[t], p_out.value - p_in.value)
    elif change is not None:
        change[t].fix()
    offer(p_out, p_in.value + (0.0 if change is None else change[t].value))


def guess_outlets(
    paths: Sequence[Any],
    known: dict[str, MultistreamPassage],
    duty: float | None,
    core: ExchangerCore | None,
) -> None:
    """Load the outlets that are not `known`, by the duty in W, or the core's UA or approach."""
    if len(known) == len(paths):
        return
    inlets = {path: pyo.value(kelvin(path.inlet)) for path in paths}
    warmest = max(t for path, t in inlets.items() if path.kind == "hot")
    coldest = min(t for path, t in inlets.items() if path.kind == "cold")
    if warmest <= coldest:
        raise HenError(f"Its hot streams enter below {coldest:.2f} K, where the cold ones do.")
    ends, widest = {}, {}
    for path, t_in in inlets.items():
        if path.name not in known:
            low, high = compute_bounds_on_expr(kelvin(path.outlet))
            limit = max(warmest, t_in) if path.kind == "cold" else min(coldest, t_in)
            limit = min(max(limit, low or 0.0), high or math.inf)
            pressure = path.outlet.pressure.value
            ends[path] = path.medium.thermal_at(limit, pressure)
            widest[path] = path.medium.passage(path.name, path.kind, ends[path], pressure)

    def too_much(rating: MultistreamRating) -> bool:
        if core and core.ua is not None and core.ua.fixed:
            return bool(rating.ua() > core.ua.value / 1e3)
        wanted = (
            core.approach.value
            if core and core.approach.fixed
            else DEFAULT_APPROACH * (warmest - coldest)
        )
        return bool(rating.approach < wanted)

    duty = None if duty is None else duty / 1e3
    heats = guess_heats(list(known.values()), list(widest.values()), duty, too_much)
    for path, passage in widest.items():
        thermal = ends[path]
        if path.name in heats:
            position = np.array([heats[path.name] / passage.duty])
            (thermal,) = path.medium.thermals_along(passage, position, thermal)
        path.medium.load([path.outlet], [thermal], [path.outlet.pressure.value])


def _hold_outlets(core: ExchangerCore) -> list[StreamPath]:
    """Hold every open outlet but the largest, in place of what the guess has already met."""
    core.duty.unfix()
    if core.ua is not None:
        core.ua.unfix()
    if core.block.pinch.touching.active:
        core.approach.unfix()
    open_paths = [path for path in core.paths if not path.medium.is_specified(path.outlet)]
    for path in sorted(open_paths, key=lambda path: pyo.value(path.block.heat))[:-1]:
        path.medium.thermal(path.outlet).fix()
    return open_paths
