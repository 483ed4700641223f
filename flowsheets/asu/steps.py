"""The public steps from the plant's inputs to its validated optimum."""

from __future__ import annotations

import logging
from typing import Any

import pyomo.environ as pyo
from idaes.core import FlowsheetBlock

from idaes_hen.errors import ConvergenceError, InfeasibleError, InputError
from idaes_hen.flowsheets.asu.estimate import estimate_plant
from idaes_hen.flowsheets.asu.inputs import LEAST_RECOVERY, AsuInputs
from idaes_hen.flowsheets.asu.layout import lay_out, stream_state
from idaes_hen.flowsheets.asu.readout import read_plant
from idaes_hen.flowsheets.asu.result import AsuResult, DecisionValue
from idaes_hen.flowsheets.asu.solver import PlantSolver
from idaes_hen.flowsheets.asu.specification import decisions, hold_purity, specify
from idaes_hen.unit_models.validated_solve import solve_validated

_log = logging.getLogger(__name__)

# The first estimate is made for at most this purity. Beyond it, the columns' limit is found first.
EASY_PURITY = 0.995


def build(
    *,
    properties: str = AsuInputs.properties,
    feed_flow: float = AsuInputs.feed_flow,
    t_ambient: float = AsuInputs.t_ambient,
    purity: float = AsuInputs.purity,
    product_pressure: float = AsuInputs.product_pressure,
) -> Any:
    """The plant with its base design's pressures and temperatures fixed.

    Parameters
    ----------
    properties : {"coolprop", "srk", "pr"}, default "coolprop"
        The property model.
    feed_flow : float, default 0.8
        Air, in kmol/s.
    t_ambient : float, default 293.15
        The air's temperature, in K.
    purity : float, default 0.95
        The least mole fraction of O₂ in the product.
    product_pressure : float, default 8500
        The oxygen's pressure, in kPa.

    Returns
    -------
    ConcreteModel
        An ordinary IDAES model in SI units, whose flowsheet is `fs`.

    Examples
    --------
    >>> model = build(properties="srk", purity=0.97)  # doctest: +SKIP
    >>> build(purity=97)
    Traceback (most recent call last):
    idaes_hen.errors.InputError: purity is 97. Give it from 0.8 to 1 as a mole fraction.
    """
    inputs = AsuInputs(
        properties=properties,
        feed_flow=feed_flow,
        t_ambient=t_ambient,
        purity=purity,
        product_pressure=product_pressure,
    )
    _log.info("Building the plant on %s", properties)
    model = pyo.ConcreteModel("Air separation unit")
    model.inputs = inputs
    model.fs = FlowsheetBlock(dynamic=False)
    lay_out(model.fs, inputs)
    specify(model.fs, inputs)
    return model


def initialize(model: Any) -> None:
    """Solve the base design from cold: the flows of least power at the fixed decisions.

    Parameters
    ----------
    model : ConcreteModel
        From `build`.

    Raises
    ------
    InfeasibleError
        If the columns cannot reach the purity.

    Examples
    --------
    >>> model.fs.main_air_warm.source.pressure.fix(580e3)  # doctest: +SKIP
    >>> initialize(model)  # doctest: +SKIP
    """
    fs, inputs = model.fs, model.inputs
    for decision in decisions(fs):
        if not decision.variable.fixed:
            decision.hold_at_base()
    hold_purity(fs, exactly=inputs.admits_nitrogen)
    _log.info("Estimating every stream and stage from flashes")
    estimate_plant(fs, inputs, min(inputs.purity, EASY_PURITY))
    if inputs.purity > EASY_PURITY:
        _reach_purity(model)
    _log.info("Solving the base design")
    solve_validated(model, solve=PlantSolver())
    fs.base_specific_power = read_plant(fs, inputs).specific_power
    _log.info("Base design: %.2f kWh per tonne of oxygen", fs.base_specific_power.value)


def _reach_purity(model: Any) -> None:
    """Raise the purity as far as is asked, or say where the columns fall short."""
    fs, wanted = model.fs, model.inputs.purity
    _log.info("Checking that the columns can reach %.6g %% oxygen", 100 * wanted)
    reached = fs.purity
    fs.objective.deactivate()
    # The shortfall outweighs any power, and power keeps the other flows determined.
    fs.shortfall = pyo.Objective(expr=fs.specific_power - 1e6 * reached)
    reached.unfix()
    reached.bounds = (EASY_PURITY - 0.01, wanted)
    reached.set_value(EASY_PURITY)
    try:
        outcome, best = PlantSolver()(model), reached.value
    finally:
        fs.del_component("shortfall")
        fs.objective.activate()
        reached.bounds = (None, None)
        reached.fix(wanted)
    if not outcome.solved:
        raise ConvergenceError(f"The solver stopped while raising the purity: {outcome.message}.")
    if best < wanted - 1e-6:
        sump = fs.low_column.tray[0, fs.low_column.trays.last()]
        argon = stream_state(fs, "liquid_oxygen").mole_frac_comp["Argon"].value
        raise InfeasibleError(
            f"An oxygen purity of {100 * wanted:.6g} % cannot be met. The liquid oxygen that "
            f"leaves the low-pressure column at {sump.temperature.value:.2f} K reaches "
            f"{100 * best:.3f} % at best, with {100 * argon:.3f} % of argon that these columns "
            f"cannot strip out while recovering {100 * LEAST_RECOVERY:g} % of the oxygen. Ask for "
            "a lower purity."
        )


def optimize(model: Any) -> None:
    """Minimise power per tonne of oxygen over flows, pressures and temperatures at once.

    Parameters
    ----------
    model : ConcreteModel
        From `build`. It is initialized first, if it has not been.

    Examples
    --------
    >>> optimize(model)  # doctest: +SKIP
    >>> pyo.value(model.fs.specific_power)  # kWh/t  # doctest: +SKIP
    """
    if not model.fs.base_specific_power.value:
        initialize(model)
    for decision in decisions(model.fs):
        decision.variable.unfix()
    hold_purity(model.fs, exactly=False)
    _log.info("Optimising flows, pressures and temperatures")
    solve_validated(model, solve=PlantSolver())


def validate(model: Any) -> AsuResult:
    """Re-rate the present solution with the backend's own flashes, and report it.

    Parameters
    ----------
    model : ConcreteModel
        From `build`, after `initialize` or `optimize`.

    Returns
    -------
    Result
        With `specific_power` and `base_specific_power` in kWh per tonne of O₂, `oxygen_purity`,
        `mhex`, `subcooler` and `rerate(properties)`.

    Examples
    --------
    >>> validate(model).save("plant.html")  # doctest: +SKIP
    """
    fs, inputs = model.fs, model.inputs
    if not fs.base_specific_power.value:
        raise InputError("The plant has not been solved. Call initialize or optimize first.")
    _log.info("Validating")
    choices = [DecisionValue(x.label, x.unit, x.base, x.value) for x in decisions(fs)]
    return AsuResult(read_plant(fs, inputs), fs.base_specific_power.value, choices)


def run(
    *,
    properties: str = AsuInputs.properties,
    feed_flow: float = AsuInputs.feed_flow,
    t_ambient: float = AsuInputs.t_ambient,
    purity: float = AsuInputs.purity,
    product_pressure: float = AsuInputs.product_pressure,
) -> AsuResult:
    """Build, initialize, optimise and validate the plant.

    Parameters
    ----------
    properties : {"coolprop", "srk", "pr"}, default "coolprop"
        The property model.
    feed_flow : float, default 0.8
        Air, in kmol/s.
    t_ambient : float, default 293.15
        The air's temperature, in K.
    purity : float, default 0.95
        The least mole fraction of O₂ in the product.
    product_pressure : float, default 8500
        The oxygen's pressure, in kPa.

    Returns
    -------
    Result
        As from `validate`.

    Examples
    --------
    >>> print(run(properties="srk", product_pressure=6000))  # doctest: +SKIP
    >>> run(t_ambient=20)
    Traceback (most recent call last):
    idaes_hen.errors.InputError: t_ambient is 20. Give it from 230 to 330 K.
    """
    model = build(
        properties=properties,
        feed_flow=feed_flow,
        t_ambient=t_ambient,
        purity=purity,
        product_pressure=product_pressure,
    )
    initialize(model)
    optimize(model)
    return validate(model)
