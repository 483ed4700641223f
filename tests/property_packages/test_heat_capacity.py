import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from idaes.core import FlowsheetBlock
from idaes.core.scaling import get_scaling_factor
from idaes.core.util import from_json, to_json
from idaes.core.util.exceptions import ConfigurationError, InitializationError
from idaes.models.properties.tests import test_harness
from idaes.models.unit_models import Heater, HeatExchanger, Mixer, Separator
from idaes.models.unit_models.separator import EnergySplittingType
from pyomo.util.check_units import assert_units_consistent

from idaes_hen.case.streams import RealFluid, Segment, Stream
from idaes_hen.property_packages import HeatCapacityParameterBlock
from idaes_hen.property_packages.heat_capacity.law import stream_law

OIL = {"cp_mass": [1000.0, 3.0]}
CRUDE = {"cp_mass": 2000.0, "boiling_range": (450, 650), "latent_heat": 2e5, "cp_vapor": 1000.0}
WATER = {"cp_mol": 75.0, "boiling_range": 373.15, "latent_heat": 40e3, "cp_vapor": 35.0}


class TestPolynomial(test_harness.PropertyTestHarness):
    options = OIL

    def configure(self):
        self.prop_pack, self.param_args = HeatCapacityParameterBlock, self.options
        self.has_density_terms = False


class TestBoilingRange(TestPolynomial):
    options = CRUDE


class TestBoilingPoint(TestPolynomial):
    options = WATER


def flowsheet(**options):
    model = pyo.ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False)
    model.fs.fluid = HeatCapacityParameterBlock(**options)
    return model, model.fs


def feed(port, fluid, flow, temperature):
    for name, variable in port.vars.items():
        given = {"pressure": 1e5, "temperature": temperature}.get(name, flow)
        variable.fix(fluid.enthalpy(temperature) if name.startswith("enth") else given)


@pytest.mark.parametrize("legacy", [False, True])
@pytest.mark.parametrize(
    ("options", "heat", "t_out", "vapor"),
    [
        (OIL, 1000 * 100 + 1.5 * (400**2 - 300**2), 400, None),
        (CRUDE, 2000 * 150 + 1750 * 100 + 1e5, 550, 0.5),
        (CRUDE, 2000 * 150 + 1500 * 200 + 2e5 + 1000 * 30, 680, 1),
        (WATER, 75 * 50, 350, 0),
        (WATER, 75 * 73.15 + 10e3, 373.15, 0.25),
        (WATER, 75 * 73.15 + 40e3 + 35 * 26.85, 400, 1),
    ],
)
def test_stock_heater_follows_a_hand_calculation(options, heat, t_out, vapor, legacy):
    _, fs = flowsheet(**options)
    fs.heater = Heater(property_package=fs.fluid)
    feed(fs.heater.inlet, fs.fluid, 2.0, 300)
    fs.heater.heat_duty.fix(2 * heat)
    if legacy:
        fs.heater.initialize()
    else:
        fs.heater.default_initializer().initialize(fs.heater)
    outlet = fs.heater.control_volume.properties_out[0]
    assert outlet.temperature.value == pytest.approx(t_out, abs=1e-3)
    if vapor is not None:
        assert pyo.value(outlet.vapor_frac) == pytest.approx(vapor, abs=1e-4)


def test_stock_exchanger_condenses_steam_against_oil(capsys):
    model, fs = flowsheet(**WATER)
    fs.oil = HeatCapacityParameterBlock(cp_mass=2000)
    fs.unit = HeatExchanger(
        hot_side={"property_package": fs.fluid}, cold_side={"property_package": fs.oil}
    )
    feed(fs.unit.hot_side_inlet, fs.fluid, 10, 373.15)
    fs.unit.hot_side_inlet.enth_mol.fix(fs.fluid.enthalpy(373.15, vapor=0.9))
    feed(fs.unit.cold_side_inlet, fs.oil, 1, 300)
    fs.unit.area.fix(4)
    fs.unit.overall_heat_transfer_coefficient.fix(500)
    assert_units_consistent(model)
    fs.unit.default_scaler().scale_model(fs.unit)
    fs.unit.default_initializer().initialize(fs.unit)
    outlet = fs.unit.cold_side.properties_out[0].temperature
    one_transfer_unit = 373.15 - 73.15 / 2.718281828
    assert outlet.value == pytest.approx(one_transfer_unit, abs=1e-3)
    assert get_scaling_factor(outlet) == 1e-2
    fs.unit.report()
    assert "temperature" in capsys.readouterr().out
    saved = to_json(model, return_dict=True)
    outlet.set_value(200)
    from_json(model, sd=saved)
    assert outlet.value == pytest.approx(one_transfer_unit, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "t_mixed"),
    [
        (OIL, (-1000 + (1e6 + 3 * (810e3 + 1.5 * (300**2 + 510**2))) ** 0.5) / 3),
        (CRUDE, 300 + (2000 * 150 + 1850 * 60 + 0.3 * 2e5) / 2 / 2000),
        (WATER, 373.15),
    ],
)
def test_stock_mixer_mixes_by_enthalpy(options, t_mixed):
    _, fs = flowsheet(**options)
    fs.mixer = Mixer(property_package=fs.fluid)
    feed(fs.mixer.inlet_1, fs.fluid, 1, 300)
    feed(fs.mixer.inlet_2, fs.fluid, 1, 510)
    fs.mixer.default_initializer().initialize(fs.mixer)
    assert fs.mixer.mixed_state[0].temperature.value == pytest.approx(t_mixed, abs=1e-3)


@pytest.mark.parametrize("options", [OIL, WATER])
def test_stock_separator_keeps_the_state(options):
    _, fs = flowsheet(**options)
    rule = "equal_molar_enthalpy" if options is WATER else "equal_temperature"
    fs.split = Separator(property_package=fs.fluid, energy_split_basis=EnergySplittingType[rule])
    feed(fs.split.inlet, fs.fluid, 4, 390)
    fs.split.split_fraction[0, "outlet_1"].fix(0.25)
    fs.split.default_initializer().initialize(fs.split)
    outlet = fs.split.outlet_2_state[0]
    assert outlet.flow.value == pytest.approx(3)
    assert outlet.temperature.value == pytest.approx(390, abs=1e-3)


@st.composite
def streams(draw):
    sign = draw(st.sampled_from([-1, 1]))
    temperature, segments = 500.0, []
    for kind in draw(st.lists(st.sampled_from("clnp"), min_size=1, max_size=4)):
        size = draw(st.floats(1, 50))
        temperature += sign * {"l": 0, "n": 0.2}.get(kind, draw(st.floats(5, 60)))
        law = {"c": {"fcp": (size,)}, "p": {"fcp": (size, 0.02, 1e-5)}}
        segments.append(Segment(temperature, **law.get(kind, {"duty": 40 * size})))
    return Stream("S", "hot" if sign < 0 else "cold", 500.0, tuple(segments))


@given(streams(), st.floats(-0.05, 1.05) | st.sampled_from([0.0, 1.0]))
def test_a_table_stream_follows_its_curve(stream, share):
    law, enthalpy = stream_law(stream, 0.01), share * stream.duty
    expected = float(stream.curve.temperature_at(enthalpy))
    assert law.temperature(1e3 * enthalpy, 500.0) == pytest.approx(expected, abs=0.015)


STEAM = Stream("S", "hot", 400, (Segment(380),), fluid=RealFluid({"water": 1}, 1, 100))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one of"),
        ({"cp_mol": 1, "cp_mass": 1}, "exactly one of"),
        ({"cp_mol": 1, "basis": "mass"}, "is cp_mass"),
        ({"cp_mol": [3, -1]}, "not positive"),
        ({"cp_mol": 1, "latent_heat": 5}, "both boiling_range and latent_heat"),
        (CRUDE | {"boiling_range": (650, 450)}, "bubble point and then"),
        ({"stream": STEAM}, "RealFluidParameterBlock"),
        ({"stream": STEAM, "latent_heat": 1}, "Remove latent_heat"),
    ],
)
def test_bad_options_name_the_block(options, message):
    with pytest.raises(ConfigurationError, match=f"fs.fluid: .*{message}"):
        flowsheet(**options)


def test_an_impossible_enthalpy_fails_and_leaves_nothing_fixed():
    _, fs = flowsheet(**WATER)
    fs.state = fs.fluid.build_state_block([0], defined_state=True)
    with pytest.raises(InitializationError, match="no temperature"):
        fs.state.initialize(state_args={"flow_mol": 1, "enth_mol": -1e9, "pressure": 1e5})
    assert not fs.state[0].enth_mol.fixed
