import pyomo.environ as pyo
import pytest
from idaes.models.properties.modular_properties import GenericParameterBlock
from idaes.models.properties.modular_properties.examples.BT_ideal import configuration as BT_IDEAL
from idaes.models.unit_models import CSTR, Flash, Heater, HeatExchanger, HeatExchanger1D
from idaes.models.unit_models.heat_exchanger import HeatExchangerFlowPattern
from pyomo.network import Arc

from idaes_hen import (
    InputError,
    MultiStreamHeatExchanger,
    extract_case,
    initialize_flowsheet,
    target,
)
from idaes_hen.flowsheets import example_process
from idaes_hen.property_packages import HeatCapacityParameterBlock, RealFluidParameterBlock
from idaes_hen.solvers import solve_nlp
from tests.unit_models.exchangers import fix, flowsheet, inlet, outlet, simple_exchanger


def ends(case):
    return {name: (s.kind, s.t_in, s.t_out, s.duty) for name, s in case.streams.items()}


def approx(kind, *figures):
    return (kind, *(pytest.approx(figure, rel=1e-4) for figure in figures))


def test_stock_units_become_streams_with_the_given_settings():
    model = example_process.build()
    reactor = model.fs.reactor.outlet.temperature[0].value
    case = extract_case(model, h={"heater": 2.0}, dt_min=3, utilities=example_process.UTILITIES)
    assert ends(case) == {
        "heater": approx("cold", 300, 310, model.fs.heater.heat_duty[0].value / 1e3),
        "cooler": approx("hot", reactor, 303, -model.fs.cooler.heat_duty[0].value / 1e3),
    }
    assert (case.streams["heater"].h, len(case.streams["heater"].segments)) == (2.0, 1)
    heating = case.streams["heater"].duty / 10 * (313 - reactor)
    assert target(case).to_dict()["hot_utility"] == pytest.approx(heating, rel=1e-4)


def test_a_flash_keeps_its_bubble_point():
    model, fs = flowsheet()
    fs.bt = GenericParameterBlock(**BT_IDEAL)
    fs.flash = Flash(property_package=fs.bt)
    feed, half = fs.flash.control_volume.properties_in[0], {"benzene": 0.5, "toluene": 0.5}
    fix(feed, flow_mol=1, temperature=340, pressure=101325, mole_frac_comp=half)
    fs.flash.heat_duty.fix(15e3)
    fs.flash.deltaP.fix(0)
    fs.flash.initialize()
    stream = extract_case(model, dt_min=10).streams["flash"]
    assert stream.duty == pytest.approx(15, rel=1e-5)
    assert any(segment.t_out == pytest.approx(365.35, abs=0.1) for segment in stream.segments)


@pytest.mark.parametrize("kind", [HeatExchanger, HeatExchanger1D])
def test_both_sides_of_an_exchanger_count_unless_excluded(kind):
    _, fs = flowsheet()
    fs.oil = HeatCapacityParameterBlock(cp_mol=1000.0)
    side = {"property_package": fs.oil}
    options = (
        {"flow_type": HeatExchangerFlowPattern.countercurrent} if kind is HeatExchanger1D else {}
    )
    fs.e = kind(hot_side=side, cold_side=side, **options)
    for port, flow, t in ((fs.e.hot_side_inlet, 2, 400), (fs.e.cold_side_inlet, 4, 300)):
        for name, value in {"flow_mol": flow, "temperature": t, "pressure": 1e5}.items():
            getattr(port, name).fix(value)
    fs.e.area.fix(2)
    if options:
        fs.e.length.fix(1)
    (fs.e.heat_transfer_coefficient if options else fs.e.overall_heat_transfer_coefficient).fix(1e3)
    fs.e.initialize()
    duty = 2 * (400 - fs.e.hot_side_outlet.temperature[0].value)
    assert ends(extract_case(fs, dt_min=1)) == {
        "e.hot_side": approx("hot", 400, 400 - duty / 2, duty),
        "e.cold_side": approx("cold", 300, 300 + duty / 4, duty),
    }
    assert list(extract_case(fs, dt_min=1, exclude=[fs.e.hot_side]).streams) == ["e.cold_side"]


def test_a_reactors_duty_lies_at_its_temperature():
    fs = example_process.build().fs
    fs.cooled = CSTR(
        property_package=fs.properties,
        reaction_package=fs.reactions,
        has_heat_of_reaction=True,
        has_heat_transfer=True,
    )
    for name, variables in fs.reactor.inlet.vars.items():
        for index, variable in variables.items():
            fs.cooled.inlet.vars[name][index].fix(variable.value)
    fs.cooled.volume.fix(0.01)
    fs.cooled.heat_duty.fix(-20e3)
    fs.cooled.initialize()
    case, t = extract_case(fs, dt_min=3), fs.cooled.outlet.temperature[0].value
    assert ends(case)["cooled"] == approx("hot", t, t, 20)
    assert any("cooled does more than heat or cool" in note for note in case.notes)


def test_real_fluids_stay_real_fluids():
    model, fs = flowsheet()
    fs.water = RealFluidParameterBlock(components=["Water"])
    fs.oil = HeatCapacityParameterBlock(cp_mol=1000.0)
    streams = {
        "steam": {"kind": "hot", "property_package": fs.water, "pieces": 2},
        "oil": {"kind": "cold", "property_package": fs.oil},
    }
    fs.mhex = unit = MultiStreamHeatExchanger(streams=streams, area_model=None)
    fix(
        inlet(unit, "steam"), flow_mol=1, temperature=420, pressure=1e5, mole_frac_comp={"Water": 1}
    )
    fix(inlet(unit, "oil"), flow_mol=1, temperature=300, pressure=1e5)
    outlet(unit, "oil").temperature.fix(330)
    unit.initialize()
    steam = extract_case(model, dt_min=10).streams["mhex.steam"]
    assert steam.fluid.composition == {"Water": 1.0}
    assert steam.fluid.vapor_out == pytest.approx(outlet(unit, "steam").vapor_frac.value, abs=1e-5)
    assert steam.duty == pytest.approx(30, rel=1e-5)


def test_a_networks_streams_are_taken_from_port_to_port():
    model = example_process.build_with_network()
    assert ends(extract_case(model, dt_min=3))["network.feed"][:3] == approx("cold", 300, 310)


def test_time_points_become_periods():
    model, unit = simple_exchanger({"H": ("hot", 2, 400), "C": ("cold", 3, 300)}, time_set=(0, 1))
    for time, duty in ((0, 1e5), (1, 5e4)):
        unit.heat_duty[time].fix(duty)
    unit.initialize()
    periods = extract_case(model, dt_min=10).periods
    assert [period.streams[0].duty for period in periods] == pytest.approx([100, 50])


def test_bad_input_is_explained():
    model, fs = flowsheet()
    fs.oil = HeatCapacityParameterBlock(cp_mol=1000.0)
    fs.heater = Heater(property_package=fs.oil)
    with pytest.raises(InputError, match="Solve it first"):
        extract_case(model)
    with pytest.raises(InputError, match="an IDAES flowsheet"):
        extract_case(pyo.ConcreteModel())
    fs.heater.inlet.fix()
    fs.heater.heat_duty.fix(1e3)
    assert solve_nlp(model).solved
    with pytest.raises(InputError, match="h names 'haeter', but the streams are: heater"):
        extract_case(model, h={"haeter": 1.0}, dt_min=10)


@pytest.mark.parametrize("last", [380, 360])
def test_units_in_series_are_noted_or_joined(last):
    """With 360 K the heater is idle, and the stream passes through it to the next."""
    model, unit = simple_exchanger({"H": ("hot", 2, 400), "C": ("cold", 3, 300)})
    fs = model.fs
    fs.heater, fs.oven, fs.cooler = (Heater(property_package=fs.oil) for _ in range(3))
    fs.one = Arc(source=unit.C_outlet, destination=fs.heater.inlet)
    fs.two = Arc(source=fs.heater.outlet, destination=fs.oven.inlet)
    fs.three = Arc(source=fs.oven.outlet, destination=fs.cooler.inlet)
    for port, t in (
        (unit.C_outlet, 360),
        (fs.heater.outlet, last),
        (fs.oven.outlet, 450),
        (fs.cooler.outlet, 440),
    ):
        port.temperature.fix(t)
    initialize_flowsheet(fs)
    apart = extract_case(fs, dt_min=10)
    assert apart.streams["mhex.C"].t_out == pytest.approx(360)
    assert any("oven are one stream" in note and "join=True" in note for note in apart.notes)
    assert ends(extract_case(fs, dt_min=10, join=True)) == {
        "mhex.H": approx("hot", 400, 310, 180),
        "mhex.C": approx("cold", 300, 450, 450),
        "cooler": approx("hot", 450, 440, 30),
    }
