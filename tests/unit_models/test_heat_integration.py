import pyomo.environ as pyo
import pytest
from idaes.core.util import from_json, to_json
from idaes.core.util.exceptions import ConfigurationError, InitializationError
from idaes.core.util.model_statistics import large_residuals_set
from idaes.models.unit_models import Heater
from pyomo.util.check_units import assert_units_consistent

from idaes_hen import HeatIntegration, solve_validated
from idaes_hen.flowsheets import example_process
from idaes_hen.property_packages import HeatCapacityParameterBlock, RealFluidParameterBlock
from idaes_hen.solvers import solve_nlp
from tests.unit_models.exchangers import fix, flowsheet


def utility(name, kind, t_in, t_out=None, price=1.0):
    return {"name": name, "kind": kind, "t_in": t_in, "t_out": t_out or t_in, "price": price}


FAR = [utility("steam", "hot", 700, price=10), utility("water", "cold", 200, 210)]
# Problem 4SP of Linnhoff's user guide, in K: 20 and 60 kW at 10 K, pinched at 363 and 353 K.
FOUR = {"C1": (2, 293, 408), "H2": (3, 443, 333), "C3": (4, 353, 413), "H4": (1.5, 423, 303)}


def add_heater(fs, name, package, inlet, outlet):
    fs.add_component(name, unit := Heater(property_package=package))
    fix(unit.control_volume.properties_in[0], pressure=1e5, **inlet)
    fix(unit.control_volume.properties_out[0], **outlet)
    assert solve_nlp(unit).solved
    return unit


def integrate(model, units, utilities, dt_min=10):
    heaters = [unit for unit in units if unit.local_name.startswith("C")]
    coolers = [unit for unit in units if unit.local_name.startswith("H")]
    model.fs.integration = block = HeatIntegration(
        heaters=heaters, coolers=coolers, utilities=utilities, dt_min=dt_min
    )
    model.cost = pyo.Objective(expr=block.utility_cost)
    return block


def plant(streams, utilities=FAR):
    model, fs = flowsheet()
    fs.oil = HeatCapacityParameterBlock(cp_mol=1000.0)
    units = [
        add_heater(fs, name, fs.oil, {"flow_mol": fcp, "temperature": t_in}, {"temperature": t_out})
        for name, (fcp, t_in, t_out) in streams.items()
    ]
    return model, integrate(model, units, utilities)


def loads(block):
    return [duty.value / 1e3 for duty in block.utility_duty.values()]


@pytest.mark.parametrize(
    ("streams", "expected"),
    [
        (FOUR, [20, 60]),
        ({"H": (20, 500, 350), "C": (10, 340, 400)}, [0, 2400]),
        ({"H": (10, 380, 350), "C": (10, 400, 450)}, [500, 300]),
        ({"H": (5000, 420.2, 420), "C": (10, 350, 450)}, [398, 398]),
        ({"H": (1e5, 409.5, 409.49), "C": (1e5, 400, 400.01)}, [1000, 1000]),
        ({"H": (1e5, 410.02, 410.01), "C": (1e5, 400, 400.01)}, [0, 0]),
        ({"C": (10, 300, 400)}, [1000, 0]),
    ],
)
def test_targets_of_fixed_streams(streams, expected):
    model, block = plant(streams)
    block.initialize()
    assert loads(block) == pytest.approx(expected, abs=1e-3)
    assert solve_validated(model)["fs.integration"].holds
    assert loads(block) == pytest.approx(expected, abs=0.5)


def test_cheap_steam_is_used_as_far_as_it_reaches():
    """The grand composite curve has 2.5 kW/K above the pinch, so 368 K steam serves 12.5 kW."""
    model, block = plant(FOUR, [utility("low", "hot", 368, price=3), *FAR])
    block.initialize()
    check = solve_validated(model)["fs.integration"]
    assert loads(block) == pytest.approx([7.5, 12.5, 60], abs=0.05)
    assert [(pinch.hot, pinch.cold) for pinch in check.pinches] == [pytest.approx((363, 353))]


def test_a_boilers_flow_is_optimised_up_to_its_bubble_point():
    model, fs = flowsheet()
    fs.gas, fs.water = (
        HeatCapacityParameterBlock(cp_mol=30),
        RealFluidParameterBlock(components=["H2O"]),
    )
    gas = add_heater(fs, "H", fs.gas, {"flow_mol": 100, "temperature": 600}, {"temperature": 320})
    fs.C = Heater(property_package=fs.water)
    cold, warm = fs.C.control_volume.properties_in[0], fs.C.control_volume.properties_out[0]
    fix(cold, flow_mol=5, pressure=1e5, temperature=300, mole_frac_comp={"H2O": 1})
    fix(warm, temperature=450)
    warm.flow_mol.value, warm.pressure.value = 5, 1e5
    for state in (cold, warm):
        state.flash()
    fs.C.heat_duty[0].value = 5 * (warm.enth_mol.value - cold.enth_mol.value)
    block = integrate(model, [gas, fs.C], FAR)
    block.initialize()
    cold.flow_mol.unfix()
    solve_validated(model)
    # From the steam tables at 1 bar: boiling at 372.76 K and 417.5 kJ/kg, and 2,829.7 at 450 K.
    most = 3 * (600 - 382.76) / (2829.7 - 417.5) / 0.018015
    assert cold.flow_mol.value == pytest.approx(most, rel=1e-3)
    assert loads(block)[0] == pytest.approx(0, abs=0.3)


def test_optimising_together_beats_integrating_afterwards():
    model = example_process.build()
    fs = model.fs
    example_process.optimize(model, fs.utility_cost)
    fs.integration = HeatIntegration(
        heaters=[fs.heater],
        coolers=[fs.cooler],
        utilities=example_process.UTILITIES,
        dt_min=example_process.DT_MIN,
    )
    fs.integration.initialize()
    afterwards = pyo.value(fs.revenue - fs.integration.utility_cost)
    first = fs.reactor_feed_temperature[0].value
    model.loss.expr = fs.integration.utility_cost - fs.revenue
    check = solve_validated(model)["fs.integration"]
    exact = sum(u["price"] * check.exact_loads[u["name"]] for u in example_process.UTILITIES)
    assert fs.reactor_feed_temperature[0].value > first + 5
    assert pyo.value(fs.revenue) - exact > 1.05 * afterwards
    assert pyo.value(fs.integration.utility_cost) == pytest.approx(exact, rel=2e-3)


def test_what_idaes_users_expect(capsys):
    model, block = plant(FOUR)
    block.utility_duty[0, "steam"].fix(30e3)
    block.default_initializer().initialize(block)
    assert block.utility_duty[0, "steam"].value == 30e3
    assert_units_consistent(model)
    block.default_scaler().scale_model(block)
    solve_validated(model)
    assert pyo.value(block.cold_utility[0]) == pytest.approx(70e3)
    block.report()
    assert "H4" in capsys.readouterr().out
    fresh, _ = plant(FOUR)
    from_json(fresh, sd=to_json(model, return_dict=True))
    assert not large_residuals_set(fresh, 1e-4)


def test_a_utility_that_is_too_cold_names_the_stream():
    _, block = plant({"C": (10, 300, 650)}, [utility("steam", "hot", 600), FAR[1]])
    with pytest.raises(InitializationError, match=r"C.*6[56]0"):
        block.initialize()


def test_a_heater_that_cools_is_refused():
    _, block = plant({"C": (10, 400, 300)})
    with pytest.raises(InitializationError, match=r"C is declared cold, but goes from 400.00 K"):
        block.initialize()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda fs: {"dt_min": None}, "give dt_min"),
        (lambda fs: {"utilities": FAR[:1]}, "one hot and one cold utility"),
        (lambda fs: {"coolers": [fs.heater]}, "heater is listed twice"),
        (lambda fs: {"coolers": [fs.reactor]}, "does more than heat or cool"),
        (lambda fs: {"coolers": ["cooler"]}, "no single inlet and outlet"),
    ],
)
def test_bad_configuration_names_the_block(change, message, process):
    options = {"heaters": [process.fs.heater], "utilities": FAR, "dt_min": 10}
    process.fs.del_component("integration")
    with pytest.raises(ConfigurationError, match=f"fs.integration: .*{message}"):
        process.fs.integration = HeatIntegration(**options | change(process.fs))


@pytest.fixture(scope="module")
def process():
    return example_process.build()
