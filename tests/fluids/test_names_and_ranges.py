import subprocess
import sys
import warnings
from pathlib import Path

import CoolProp.CoolProp as coolprop
import pytest

import idaes_hen
from idaes_hen.errors import InputError, InputWarning
from idaes_hen.fluids import make_fluid
from idaes_hen.fluids.catalogue import listed_fluids
from idaes_hen.fluids.names import SYNONYMS

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize(
    ("file", "cooling", "note"),
    [
        ("c1_is_methane.toml", 1532, "C1 is methane (74-82-8)"),
        ("formula_of_isomers.toml", 4801, "C2H5OH is ethanol (64-17-5)"),
    ],
)
def test_a_report_says_what_each_name_became(file, cooling, note):
    result = idaes_hen.target(CASES / file)
    assert result.cold_utility == pytest.approx(cooling, abs=1)
    assert note in " ".join(str(result).split())


@pytest.mark.parametrize("properties", ["coolprop", "pr"])
def test_the_trades_names_are_the_normal_alkanes(properties):
    for carbons in range(1, 11):
        fluid = make_fluid({f"C{carbons}": 1}, properties)
        assert fluid.molar_mass == pytest.approx(14.027 * carbons + 2.016, abs=0.01)
    butanes = make_fluid({"C4": 0.5, "i-C4": 0.5}, properties).substances.values()
    assert [each.cas for each in butanes] == ["106-97-8", "75-28-5"]


def test_every_synonym_is_a_substance():
    assert all(make_fluid({name: 1}, "pr").molar_mass > 1 for name in SYNONYMS)


@pytest.mark.parametrize(
    ("name", "cas"),
    [
        ("styrene", "100-42-5"),
        ("108-87-2", "108-87-2"),
        ("2-propanol", "67-63-0"),
        ("isopropyl alcohol", "67-63-0"),
        ("CHCl3", "67-66-3"),
        ("NO", "10102-43-9"),
        ("Hydrogen sulphide", "7783-06-4"),
    ],
)
def test_a_name_of_one_meaning_is_accepted(name, cas):
    assert make_fluid({name: 1}, "pr").substances[name].cas == cas


@pytest.mark.parametrize("properties", ["coolprop", "pr"])
@pytest.mark.parametrize(
    ("name", "advice"),
    [
        *((name, "mixture.*mole fractions") for name in ("NG", "LPG", "flue gas", "natural gas")),
        ("C7+", "mixture.*tb and sg"),
        ("C6H12", "several substances: 'cyclohexane'"),
        ("C2H6O", "'ethanol', 'dimethyl ether'"),
        ("C4H10", "several substances.*isobutane"),
        ("xylene", "Did you mean.*p-Xylene"),
        ("DEA", "not the exact name"),
        ("CCO", "not the exact name"),
    ],
)
def test_any_other_name_is_refused_with_advice(name, advice, properties):
    with pytest.raises(InputError, match=advice):
        make_fluid({name: 1}, properties)


def test_the_catalogue_agrees_with_coolprop():
    for cas, fluid in listed_fluids().items():
        assert coolprop.get_fluid_param_string(fluid.name, "CAS") == cas
        assert fluid.t_triple <= coolprop.PropsSI("Ttriple", fluid.name) + 1e-6


def test_a_cubic_fluid_does_not_wait_for_coolprop():
    script = (
        "import sys; from idaes_hen.fluids import make_fluid;"
        "make_fluid({'C1': 0.5, 'n-Butane': 0.5}, 'pr').flash(500, t=120);"
        "sys.exit('CoolProp' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


@pytest.mark.parametrize(
    ("name", "t", "janaf"),
    [
        ("methane", 1500, 86.6),
        ("methane", 1000, 71.8),
        ("ethylene", 1500, 110.0),
        ("ammonia", 1500, 66.6),
        ("H2S", 1500, 51.5),
        ("CO", 1500, 35.2),
        ("CO2", 3000, 62.2),
        ("water", 3000, 55.7),
    ],
)
def test_ideal_gas_heat_capacities_hold_when_hot(name, t, janaf):
    assert make_fluid({name: 1}, "pr").flash(1, t=t).gas.cp == pytest.approx(janaf, rel=0.03)


@pytest.mark.parametrize(
    ("composition", "properties", "p", "t", "doubt"),
    [
        ({"CO2": 1}, "coolprop", 20000, 217, "would freeze"),
        ({"CO2": 1}, "pr", 20000, 217, "would freeze"),
        ({"benzene": 1}, "pr", 50000, 283, "would freeze"),
        ({"C1": 0.95, "CO2": 0.05}, "pr", 4000, 150, "carbon dioxide would freeze"),
        ({"N2": 0.99, "H2O": 0.01}, "coolprop", 100, 250, "Water would freeze"),
        ({"N2": 0.99, "H2O": 0.01}, "coolprop", 100, 200, "Water would freeze"),
        ({"R134a": 1}, "coolprop", 100, 1500, "ends at 455 K"),
        ({"R134a": 1}, "coolprop", 90000, 400, "ends at 70,000 kPa"),
        ({"DiethylEther": 1}, "coolprop", 100, 200, "starts at 270 K"),
        ({"R1234yf": 1}, "pr", 100, 900, "heat capacity of .* ends at"),
    ],
)
def test_a_solid_or_an_extrapolation_is_warned_of(composition, properties, p, t, doubt):
    with pytest.warns(InputWarning, match=doubt):
        make_fluid(composition, properties).flash(p, t=t)


@pytest.mark.parametrize("properties", ["coolprop", "pr"])
@pytest.mark.parametrize(
    ("composition", "p", "t"),
    [
        ({"CO2": 1}, 20000, 222),
        ({"Water": 1}, 101.325, 273.15),
        ({"Air": 1}, 101.325, 78),
        ({"C1": 0.9, "C3": 0.05, "C4": 0.04999, "CO2": 1e-5}, 200, 112),
        # Ice has a vapour pressure of 76 Pa at 250 K.
        ({"N2": 0.9996, "H2O": 0.0004}, 100, 250),
    ],
)
def test_a_sound_state_is_not_warned_of(composition, p, t, properties):
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        assert make_fluid(composition, properties).flash(p, t=t).t == t


@pytest.mark.parametrize("properties", ["coolprop", "pr"])
def test_diethyl_ether_freezes_at_157_kelvin(properties):
    with pytest.raises(InputError, match=r"freezing at 156\.9 K"):
        make_fluid({"diethyl ether": 1}, properties).flash(100, t=150)


def test_a_case_notes_a_frozen_end_by_its_stream():
    stream = {"name": "S", "fluid": {"CO2": 1}, "p_in": 2e4, "flow_mol": 1}
    with pytest.warns(InputWarning, match="fluid of S.*would freeze"):
        case = idaes_hen.load_case({"streams": [stream | {"t_in": 300, "t_out": 217}]})
    assert any("would freeze" in note for note in case.notes)


def test_the_lng_exchanger_keeps_its_design():
    """The figures are those of release 0.1.0, which flashed each point on its own."""
    result = idaes_hen.design_mhex(CASES / "lng_mhex.toml")
    assert result.ok
    assert result.duty == pytest.approx(74477.75, abs=0.01)
    assert result.area == pytest.approx(10080.8, rel=1e-4)
    assert result.to_dict()["substances"]["n-Butane"] == "butane (106-97-8)"
    assert "Methane is methane" in " ".join(str(result).split())
