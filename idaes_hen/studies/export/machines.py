"""The expanders, compressors and valves of an exported flowsheet. Each has its outlet pressure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from idaes.models.unit_models import Compressor

from idaes_hen.case.hardware import Unit
from idaes_hen.case.streams import PressureChange
from idaes_hen.network.pressure import change_pressure
from idaes_hen.studies.export.states import Export
from idaes_hen.unit_models.expander import Expander
from idaes_hen.unit_models.let_down import estimate
from idaes_hen.unit_models.valve import Valve

LARGEST_STEP = 1.5  # pressure ratio of one step of an expander's polytropic path


def _change(export: Export, unit: Unit) -> PressureChange:
    change = export.streams[unit.stream].pressure
    assert change is not None
    return change


def _pressures(export: Export, unit: Unit) -> tuple[float, float]:
    passage = export.rated.passages[unit.name, unit.stream]
    return passage.inlet.pressure or math.nan, passage.outlet.pressure or math.nan


def _added(
    export: Export, block_class: Any, units: Sequence[Unit], options: Sequence[dict[str, Any]]
) -> Iterator[tuple[Unit, Any]]:
    """`fs.expander`, `fs.compressor` or `fs.valve`, at their simulated values."""
    configs = {
        unit.name: {"property_package": export.packages[unit.stream], **own}
        for unit, own in zip(units, options, strict=True)
    }
    blocks = export.add(units[0].type, block_class, configs)
    for unit in units:
        block, (p_in, p_out) = blocks[unit.name], _pressures(export, unit)
        export.start_passage(block.control_volume, unit.name, unit.stream)
        block.outlet.pressure.fix(1e3 * p_out)
        block.ratioP[0].set_value(p_out / p_in)
        block.deltaP[0].set_value(1e3 * (p_out - p_in))
        power = export.rated.passages[unit.name, unit.stream].power
        block.work_mechanical[0].set_value(-1e3 * power)
        export.ports[unit.name, unit.stream] = block.inlet, block.outlet
        yield unit, block


def _start_isentropic(export: Export, unit: Unit, block: Any) -> float:
    """Start the isentropic outlet, and return the actual over the isentropic power."""
    stream, passage = export.streams[unit.stream], export.rated.passages[unit.name, unit.stream]
    perfect = replace(stream, pressure=replace(_change(export, unit), efficiency=1.0))
    outlet, power = change_pressure(perfect, unit.type, passage.inlet, _pressures(export, unit)[1])
    export.start(block.properties_isentropic, unit.stream, [outlet], passage.share)
    block.work_isentropic[0].set_value(-1e3 * power * passage.share)
    return passage.power / (power * passage.share) if power else 1.0


def add_expanders(export: Export, units: Sequence[Unit]) -> None:
    """`fs.expander[name]`, with the stream's polytropic efficiency."""
    options = []
    for unit in units:
        p_in, p_out = _pressures(export, unit)
        steps = math.ceil(math.log(p_in / p_out) / math.log(LARGEST_STEP))
        perfect = _change(export, unit).efficiency == 1
        options.append({"efficiency_model": "polytropic", "steps": 1 if perfect else max(steps, 1)})
    for unit, block in _added(export, Expander, units, options):
        block.efficiency_polytropic.fix(_change(export, unit).efficiency)
        estimate(block)
        export.start_passage(block.control_volume, unit.name, unit.stream)
        block.efficiency_isentropic[0].set_value(_start_isentropic(export, unit, block))


def add_compressors(export: Export, units: Sequence[Unit]) -> None:
    """`fs.compressor[name]`, with the isentropic efficiency that equals the polytropic one."""
    for unit, block in _added(export, Compressor, units, [{}] * len(units)):
        block.efficiency_isentropic.fix(1 / _start_isentropic(export, unit, block))


def add_valves(export: Export, units: Sequence[Unit]) -> None:
    """`fs.valve[name]`. An ideal gas with a Joule-Thomson coefficient follows that instead."""
    for unit, block in _added(export, Valve, units, [{}] * len(units)):
        coefficient, volume = _change(export, unit).joule_thomson, block.control_volume
        if coefficient and export.streams[unit.stream].fluid is None:
            # Its enthalpy does not depend on pressure, so the balance would keep its temperature.
            volume.enthalpy_balances.deactivate()
            rise = volume.properties_out[0].temperature - volume.properties_in[0].temperature
            per_pascal = 1e-6 * coefficient * pyo.units.K / pyo.units.Pa
            block.joule_thomson = pyo.Constraint(expr=rise == per_pascal * block.deltaP[0])
