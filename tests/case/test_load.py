"""Cases from TOML and dicts."""

import math
import pickle
from pathlib import Path

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from idaes_hen import HenError, InputError, InputWarning, load_case
from idaes_hen.case import units
from idaes_hen.case.schema import figure
from tests import strategies

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "case_format_1.toml"
HOT = {"name": "H1", "t_in": 400, "t_out": 300, "fcp": 2}
COLD = {"name": "C1", "t_in": 300, "t_out": 350, "duty": 100}
STEAM = {"name": "Steam", "kind": "hot", "t_in": 450}


def test_a_case_of_format_1_opens():
    case = load_case(FORMAT_1)
    duties = {name: stream.duty for name, stream in case.streams.items()}
    assert duties == pytest.approx(
        {
            "Oil": 100 + 0.01 * (500**2 - 400**2),
            "Vapour": 1600,
            "Feed": 1000,
            "Reboiler": 600,
            "Flue": 450,
            "Gas": 60,
            "Condensate": 2256.5,  # steam tables, at 1 atm
        },
        rel=1e-4,
    )
    assert [period.weight for period in case.periods] == [0.75, 0.25]
    assert (case.dt_min, case.t_ambient, case.max_units) == pytest.approx((10, 288.15, 12))
    assert case.costs.heater.yearly(4) == pytest.approx(0.2 * (2000 + 100 * 2))
    assert case.costs.expander.yearly(4) == pytest.approx(0.2 * (500 + 40))
    condensate = case.streams["Condensate"]
    assert (condensate.kind, condensate.t_in) == ("hot", pytest.approx(373.124, abs=1e-3))
    assert case.streams["Gas"].pressure.p_in == 500
    assert pickle.loads(pickle.dumps(case)) == case


def test_a_newer_format_is_refused_before_its_keys():
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        load_case({"format": 2, "invented_later": 1})


@pytest.mark.parametrize(
    ("text", "dimension", "value"),
    [
        ("2.5 MW", units.POWER, 2500),
        ("350 degF", units.TEMPERATURE, 449.81667),
        ("-40 °C", units.TEMPERATURE, 233.15),
        ("18 °F", units.DIFFERENCE, 10),
        ("12 t/h", units.MASS_FLOW, 3.33333),
        ("500 W/m2K", units.FILM, 0.5),
        ("100 Btu/hr-ft²-°F", units.FILM, 0.567826),
        ("1 kJ/(h·m²·°C)", units.FILM, 1 / 3600),
        ("1 Btu/lb F", units.MASS_CAPACITY, 4.1868),
        ("4.2 kJ/kgK", units.MASS_CAPACITY, 4.2),
        ("3 barg", units.PRESSURE, 401.325),
        ("0 psig", units.PRESSURE, 101.325),
        ("10 €/MWh", units.PRICE, 87.6),
        ("80 $/kW", units.PRICE, 80),
        ("2 megawatt", units.POWER, 2000),
        ("1 horsepower", units.POWER, 0.7457),
    ],
)
def test_quantities(text, dimension, value):
    assert figure(text, dimension) == pytest.approx(value, rel=1e-5)


def test_the_everyday_units_agree_with_pint():
    registry = pint.UnitRegistry()
    pairs = {
        units.POWER: ["W", "MW", "GW", "mW", "kJ/h", "GJ/day", "MWh/min", "Btu/s", "kcal/h"],
        units.PRESSURE: ["Pa", "MPa", "bar", "mbar", "atm", "psi"],
        units.MASS_FLOW: ["g/s", "lb/h", "tonne/day"],
        units.MOLE_FLOW: ["mol/s", "kmol/h"],
    }
    for dimension, spellings in pairs.items():
        for unit in spellings:
            expected = registry.Quantity(1.0, unit).to(dimension.unit).magnitude
            assert figure(f"1 {unit}", dimension) == pytest.approx(expected, rel=1e-6), unit


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"t_inn": 1}, "t_inn: unknown key. Did you mean 't_in'"),
        ({"t_in": math.nan}, "t_in: nan is not a finite number"),
        ({"fcp": math.inf}, "fcp: inf is not a finite number"),
        ({"fcp": -2}, "fcp: -2 must be zero or more"),
        ({"fcp": True}, "fcp: True is not a number"),
        ({"fcp": "2 kW"}, "not a unit of heat capacity flow"),
        ({"fcp": [10, -0.03]}, "heat capacity is -2 kW/K at 400 K"),
        ({"fcp": None}, "its heat is missing"),
        ({"h": 0}, "h: 0 must be above zero"),
        ({"duty": 150}, "duty: is 150 kW, but .* give 200 kW"),
        ({"kind": "cold"}, "kind: says cold, but the temperature falls"),
        ({"kind": "warm"}, "kind: 'warm' should be 'hot' or 'cold'"),
        ({"t_out": 400}, "duty: is needed at one temperature"),
        ({"t_out": {"min": 1, "max": 2}}, r"A range needs an \[mhex\] table"),
        ({"fcp": None, "cp_mass": 2}, "flow_mass: is missing"),
        ({"cp_mol": 30, "flow_mol": 1}, "states the heat capacity again"),
        ({"segments": [{"t_out": 300, "fcp": 1}]}, "fcp: belongs in the segments"),
        ({"fcp": None, "segments": [{"t_out": 300, "cp": 1}]}, "segment 1: cp: unknown key"),
        (
            {"fcp": None, "segments": [{"t_out": 410, "fcp": 1}, {"t_out": 300, "fcp": 1}]},
            "both rise and fall",
        ),
        ({"p_out": 100}, "p_in: is missing"),
        ({"p_in": 300, "p_out": 100}, "kappa"),
        ({"kappa": 1.4}, "has no effect without p_out"),
        ({"vapor_out": 0}, "needs a fluid"),
        ({"fluid": {"Water": 1}}, "fcp: follows from the fluid"),
        ({"fcp": None, "fluid": {"Water": 0.5}, "p_in": 1, "flow_mol": 1}, "sum to 0.5"),
        ({"fcp": None, "fluid": {"Watter": 1}, "p_in": 1, "flow_mol": 1}, "Watter"),
    ],
)
def test_bad_streams_are_named(change, message):
    with pytest.raises(InputError, match=f"^stream H1: .*{message}"):
        load_case({"streams": [HOT | change]})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"dtmin": 5}, "Did you mean 'dt_min'"),
        ({"dt_min": -1}, "dt_min: -1 must be zero or more"),
        ({"temperature_unit": "Réaumur"}, "should be K, degC or degF"),
        ({"streams": []}, "no streams"),
        ({"periods": []}, "both streams and periods"),
        ({"objective": "exergy"}, "t_ambient: is missing"),
        ({"max_units": 2.5}, "whole number"),
        ({"cost": {"heater": {"aera": 1}}}, r"\[cost.heater\]: aera: .* 'area'"),
        ({"utilities": [STEAM | {"price": -1}]}, "utility Steam: price"),
        ({"utilities": [STEAM, STEAM]}, "two utilities have this name"),
        ({"utilities": [STEAM | {"name": "H1"}]}, "both a stream and a utility"),
        ({"forbidden": [["H1", "C11"]]}, "no stream or utility 'C11'. Did you mean 'C1'"),
        ({"forbidden": [["C1", "H1"]]}, r"\[hot, cold\]"),
        ({"forbidden": [["H1", "C1"]], "required": [["H1", "C1"]]}, "both forbidden and required"),
    ],
)
def test_bad_cases(keys, message):
    with pytest.raises(InputError, match=message):
        load_case({"streams": [HOT, COLD]} | keys)


def test_bad_files(tmp_path):
    (tmp_path / "a.toml").write_text("dt_min = \n")
    with pytest.raises(InputError, match=r"a.toml: it is not valid TOML.*line 1"):
        load_case(tmp_path / "a.toml")
    with pytest.raises(InputError, match="Did you mean 'isothermal_4'"):
        load_case("isothermal4")
    with pytest.raises(InputError, match="cannot be read"):
        load_case(tmp_path)


def test_a_stream_keeps_its_kind_in_every_period():
    periods = [{"name": "a", "streams": [HOT]}, {"name": "b", "streams": [COLD | {"name": "H1"}]}]
    with pytest.raises(InputError, match="H1 is cold in period b"):
        load_case({"periods": periods})


def test_keywords_complete_a_source_or_a_case():
    case = load_case({"temperature_unit": "degC", "streams": [HOT, COLD]})
    assert load_case(case) is case
    amended = load_case(case, dt_min=5, utilities=[STEAM], cost={"area": 2}, splits=False)
    assert (amended.dt_min, amended.utilities[0].t_in, amended.splits) == (5, 723.15, False)
    assert amended.costs.cooler.yearly(3) == 6
    assert load_case(case, temperature_unit="degF").streams == case.streams
    assert list(load_case(amended, streams=[COLD]).streams) == ["C1"]
    with pytest.raises(InputError, match="Did you mean 'max_units'"):
        load_case(case, maxunits=3)


def test_overriding_a_stated_temperature_unit_warns():
    with pytest.warns(InputWarning, match="read in degC"):
        case = load_case({"temperature_unit": "K", "streams": [HOT]}, temperature_unit="degC")
    assert case.streams["H1"].t_in == 673.15


def test_a_gas_may_change_pressure_alone():
    gas = HOT | {"t_out": 400, "p_in": 300, "p_out": 100, "kappa": 1.4}
    stream = load_case({"streams": [gas]}).streams["H1"]
    assert (stream.duty, stream.curve.slope.tolist()) == (0, [0.5])


JUNK = st.sampled_from([None, "", "x", -1, 0, 1e300, 10**400, math.nan, [], [[]], {}, True, "1 m"])


@given(strategies.cases(), st.data())
def test_any_one_spoilt_value_is_read_or_refused_plainly(keys, data):
    homes = [keys, keys["streams"][0]]
    home = data.draw(st.sampled_from(homes))
    home[data.draw(st.sampled_from(sorted(home)))] = data.draw(JUNK)
    try:
        case = load_case(keys)
    except HenError:
        return
    assert all(0 < stream.duty < math.inf for stream in case.streams.values())
