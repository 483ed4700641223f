import io

import pyomo.environ as pyo
import pytest
from CoolProp.CoolProp import PropsSI
from idaes.core import FlowsheetBlock
from idaes.core.scaling.util import list_unscaled_constraints, list_unscaled_variables
from idaes.core.util import DiagnosticsToolbox, from_json, to_json
from idaes.core.util.exceptions import ConfigurationError
from pyomo.util.check_units import assert_units_consistent

from idaes_hen.property_packages import RealFluidParameterBlock
from idaes_hen.unit_models.column import TrayColumn

AIR = {"Nitrogen": 0.79, "Oxygen": 0.21}


def flowsheet(state_vars="FPhx"):
    model = pyo.ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False)
    model.fs.air = RealFluidParameterBlock(components=list(AIR), state_vars=state_vars)
    return model


def stripper():
    model = flowsheet()
    model.fs.column = column = TrayColumn(property_package=model.fs.air, trays=4, feeds={"air": 1})
    column.air_inlet.flow_mol.fix(10)
    column.air_inlet.pressure.fix(1.3e5)
    for name, share in AIR.items():
        column.air_inlet.mole_frac_comp[0, name].fix(share)
    liquid = model.fs.air.enthalpy(pressure=1.3e5, vapor_frac=0, composition=AIR)
    column.air_inlet.enth_mol.fix(liquid)
    column.top_pressure.fix(1.3e5)
    column.heat[0, 4].unfix()
    column.bottom_outlet.flow_mol.fix(1.5)
    return model, column


@pytest.fixture(scope="module")
def solved():
    model, column = stripper()
    column.initialize()
    return model, column


def test_every_stage_is_in_equilibrium_by_coolprop(solved):
    _, column = solved
    for tray in column.tray.values():
        for vapor, phase in enumerate(("Liq", "Vap")):
            oxygen = pyo.value(tray.mole_frac_phase_comp[phase, "Oxygen"])
            name = f"Nitrogen[{1 - oxygen}]&Oxygen[{oxygen}]"
            expected = PropsSI("T", "P", 1.3e5, "Q", vapor, name)
            assert tray.temperature.value == pytest.approx(expected, abs=1e-4)


def test_it_strips_nitrogen_and_closes_its_balances(solved):
    _, column = solved
    top, bottom = column.top_outlet, column.bottom_outlet
    assert bottom.flow_mol[0].fixed
    assert not column.heat[0, 4].fixed
    oxygen = [port.mole_frac_comp[0, "Oxygen"].value for port in (top, bottom)]
    assert oxygen[1] > 0.8
    assert 8.5 * oxygen[0] + 1.5 * oxygen[1] == pytest.approx(2.1)
    leaving = 8.5 * top.enth_mol[0].value + 1.5 * bottom.enth_mol[0].value
    entering = 10 * column.air_inlet.enth_mol[0].value + column.heat[0, 4].value
    assert leaving == pytest.approx(entering)


def test_what_idaes_users_expect(solved):
    model, column = solved
    assert_units_consistent(model)
    DiagnosticsToolbox(model).assert_no_structural_warnings(ignore_evaluation_errors=True)
    column.report(ostream=(text := io.StringIO()))
    assert "Reboiler Duty" in text.getvalue()
    other, twin = stripper()
    from_json(other, sd=to_json(model, return_dict=True))
    assert twin.heat[0, 4].value == column.heat[0, 4].value > 0
    twin.default_scaler().scale_model(twin)
    assert not list_unscaled_variables(twin)
    assert not list_unscaled_constraints(twin)


@pytest.mark.parametrize(
    ("state_vars", "feeds", "message"),
    [("FTPx", {"air": 1}, "FPhx"), ("FPhx", {"air": 5}, "from 1 to 4"), ("FPhx", {}, "feeds")],
)
def test_a_bad_configuration_names_the_block(state_vars, feeds, message):
    fs = (model := flowsheet(state_vars)).fs
    with pytest.raises(ConfigurationError, match=rf"fs\.column: .*{message}"):
        model.fs.column = TrayColumn(property_package=fs.air, trays=4, feeds=feeds)
