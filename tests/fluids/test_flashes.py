"""Flashes against the libraries' own, where those work, and against each other where not."""

import pickle

import numpy as np
import pytest
import thermo
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st

from idaes_hen.errors import InputError, InputWarning
from idaes_hen.fluids import PROPERTY_MODELS, make_fluid

AIR = {"Nitrogen": 0.7812, "Argon": 0.0092, "Oxygen": 0.2096}
GAS = {"Methane": 0.9, "Ethane": 0.07, "Propane": 0.03}
FLUE_GAS = {"N2": 0.72, "O2": 0.05, "CO2": 0.1, "H2O": 0.13}


def coolprop_name(composition):
    if len(composition) == 1:
        return next(iter(composition))
    return "&".join(f"{name}[{share}]" for name, share in composition.items())


@pytest.mark.parametrize(
    ("composition", "p", "t"),
    [
        *((AIR, p, t) for p in (130, 500, 6350) for t in (75, 97, 135, 300)),
        *(({"CO2": 1}, p, t) for p in (100, 6000, 7400, 10000) for t in (280, 305, 400)),
        *(({"Water": 1}, p, t) for p in (5, 1000, 25000) for t in (280, 450, 660)),
        (GAS, 3000, 200),
    ],
)
def test_the_reference_flash_agrees_with_coolprop(composition, p, t):
    state = make_fluid(composition).flash(p, t=t)
    outputs = ["Hmolar", "Smolar", "Dmolar"]
    h, s, density = PropsSI(outputs, "T", t, "P", 1e3 * p, coolprop_name(composition))
    assert (state.h, state.s) == pytest.approx((h, s), abs=0.02)
    assert 1e3 * state.density == pytest.approx(density, rel=1e-4)


@pytest.mark.parametrize(("properties", "eos"), [("srk", thermo.SRKMIX), ("pr", thermo.PRMIX)])
def test_the_cubic_flash_agrees_with_thermo(properties, eos):
    kij = [[0, 0.01, -0.02], [0.01, 0, 0.015], [-0.02, 0.015, 0]]
    constants, data = thermo.ChemicalConstantsPackage.from_IDs(list(AIR))
    parameters = {"Tcs": constants.Tcs, "Pcs": constants.Pcs, "omegas": constants.omegas}
    gas, liquid = (
        kind(eos, parameters | {"kijs": kij}, HeatCapacityGases=data.HeatCapacityGases)
        for kind in (thermo.CEOSGas, thermo.CEOSLiquid)
    )
    flasher = thermo.FlashVL(constants, data, gas=gas, liquid=liquid)
    fluid, zs = make_fluid(AIR, properties, kij=kij), list(AIR.values())
    for p in (130, 500, 3000, 6350):
        for t in (75, 82.5, 97.5, 135, 300):
            expected, state = flasher.flash(T=t, P=1e3 * p, zs=zs), fluid.flash(p, t=t)
            assert (state.h, state.s) == pytest.approx((expected.H(), expected.S()), abs=0.05)
    for vapor in (0, 0.4, 1):
        expected = flasher.flash(VF=vapor, P=5e5, zs=zs)
        assert fluid.flash(500, vapor=vapor).t == pytest.approx(expected.T, abs=1e-4)


@pytest.mark.parametrize("properties", PROPERTY_MODELS)
def test_supercritical_air_has_no_dew_point(properties):
    air = make_fluid(AIR, properties)
    assert (air.bubble_point(6350), air.dew_point(6350)) == (None, None)
    assert 131 < air.bubble_point(3700).t < air.dew_point(3700).t < 133
    with pytest.raises(InputError, match="supercritical"):
        air.flash(6350, vapor=1)


@pytest.mark.parametrize("properties", PROPERTY_MODELS)
def test_air_by_name_is_a_mixture_that_can_be_wet(properties):
    air = make_fluid({"air": 1}, properties)
    assert dict(air.composition) == pytest.approx(AIR)
    assert 0.2 < air.flash(500, t=97).vapor < 0.8


def test_blends_join_the_components_that_are_named_beside_them():
    enriched = make_fluid({"Air": 0.5, "O2": 0.5})
    assert enriched.composition["O2"] == pytest.approx(0.6048)
    assert set(make_fluid({"R410A": 1}).composition) == {"R32", "R125"}


def test_flue_gas_has_a_dew_point_but_no_bubble_point():
    gas = make_fluid(FLUE_GAS)
    assert gas.bubble_point(100) is None
    assert gas.dew_point(100).t == pytest.approx(PropsSI("T", "P", 13e3, "Q", 1, "Water"), abs=0.3)
    left = PropsSI("P", "T", 300, "Q", 1, "Water") / 1e5
    assert gas.flash(100, t=300).vapor == pytest.approx(0.87 / (1 - left), abs=1e-3)


@given(
    st.sampled_from([AIR, {"N2": 0.01, "O2": 0.99}, {"N2": 1e-9, "O2": 1 - 1e-9}, {"Argon": 1}]),
    st.sampled_from(PROPERTY_MODELS),
    st.floats(100, 9000),
    st.floats(0.01, 0.99),
)
def test_flashes_invert_each_other(composition, properties, p, share):
    fluid = make_fluid(composition, properties)
    cold, warm = fluid.flash(p, t=85), fluid.flash(p, t=250)
    h = cold.h + share * (warm.h - cold.h)
    state = fluid.flash(p, h=h)
    assert state.h == pytest.approx(h, abs=0.01)
    assert cold.t < state.t < warm.t
    assert fluid.flash(p, s=state.s).h == pytest.approx(h, abs=0.01)


@pytest.mark.parametrize(
    ("composition", "p", "ends"),
    [(AIR, 610, (90, 300)), ({"CO2": 1}, 7500, (280, 390)), ({"Water": 1}, 1000, (300, 600))],
)
@pytest.mark.parametrize("tolerance", [0.005, 0.2])
def test_a_curve_meets_its_tolerance(composition, p, ends, tolerance):
    fluid = make_fluid(composition)
    curve = fluid.curve(*(fluid.flash(p, t=t) for t in reversed(ends)), tolerance)
    assert (np.diff(curve.enthalpy) > 0).all()
    assert (np.diff(curve.temperature) >= 0).all()
    temperatures = np.linspace(*ends, 120)
    enthalpies = PropsSI("Hmolar", "T", temperatures, "P", 1e3 * p, coolprop_name(composition))
    assert np.abs(curve.temperature_at(enthalpies) - temperatures).max() <= tolerance


def test_boiling_with_a_pressure_drop_cools_the_fluid():
    water = make_fluid({"water": 1})
    start, end = water.flash(500, t=400), water.flash(400, t=450)
    curve = water.curve(start, end)
    for h in np.linspace(start.h, end.h, 30):
        p = np.interp(h, (start.h, end.h), (5e5, 4e5))
        assert curve.temperature_at(h) == pytest.approx(
            PropsSI("T", "Hmolar", h, "P", p, "Water"), abs=0.005
        )
    assert (curve.slope < 0).any()


@pytest.mark.parametrize("properties", ["coolprop", "srk"])
@pytest.mark.parametrize(
    ("name", "molar_mass"),
    [("CO", 28.01), ("carbon dioxide", 44.01), ("steam", 18.015), ("R125", 120.02), ("Ar", 39.95)],
)
def test_everyday_names(name, molar_mass, properties):
    assert make_fluid({name: 1}, properties).molar_mass == pytest.approx(molar_mass, abs=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: make_fluid({"Nitrogn": 1}), "Did you mean 'Nitrogen'"),
        (lambda: make_fluid({"N2": 0.5, "Nitrogen": 0.5}), "one substance"),
        (lambda: make_fluid({"N2": 79, "O2": 21}), "sum to 100"),
        (lambda: make_fluid({}), "sum to 0"),
        (lambda: make_fluid({"N2": 1.2, "O2": -0.2}), "'O2' is -0.2"),
        (lambda: make_fluid({"N2": 1}, "ideal"), "coolprop, srk, pr"),
        (lambda: make_fluid({"R134a": 0.5, "Neon": 0.5}), "no mixing parameters"),
        (lambda: make_fluid(AIR, "pr", kij=[[0, 1], [1, 0]]), "3 × 3"),
        (lambda: make_fluid({"Water": 1}).flash(100, t=25), "Check the value and its unit"),
        (lambda: make_fluid({"Water": 1}).flash(100, h=-1e6), "outside the model's range"),
        (lambda: make_fluid({"Water": 1}).flash(0, t=300), "positive, absolute"),
        (lambda: make_fluid({"Water": 1}).flash(100, vapor=2), "from 0 to 1"),
        (lambda: make_fluid({"Water": 1}).flash(100, t=float("nan")), "finite"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_rounded_fractions_are_scaled_with_a_warning():
    with pytest.warns(InputWarning, match="0.99"):
        assert sum(make_fluid({"N2": 0.78, "O2": 0.21}).composition.values()) == pytest.approx(1)


def test_an_absent_component_changes_nothing():
    nitrogen = make_fluid({"N2": 1, "O2": 0})
    assert nitrogen.flash(101.325, vapor=0.5).t == pytest.approx(77.355, abs=1e-3)


def test_a_fluid_survives_pickling():
    fluid = make_fluid({"N2": 0.5, "O2": 0.5}, "pr", kij=[[0, 0.1], [0.1, 0]])
    assert pickle.loads(pickle.dumps(fluid)).kij == ((0, 0.1), (0.1, 0))
