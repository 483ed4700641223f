import pickle

import pytest
from CoolProp.CoolProp import PropsSI

import idaes_hen
from benchmarks.flashes import thermo_flasher
from idaes_hen.case.save import same_case
from idaes_hen.errors import InputError, InputWarning
from idaes_hen.fluids import make_fluid

MINE = {"tc": 369.89, "pc": 4251.2, "omega": 0.1521, "mw": 44.096, "cp": [10.0, 0.2]}
CUT = {"tb": 450.0, "sg": 0.78}


def case(fluid, **keys):
    gas = {"name": "gas", "fluid": fluid, "p_in": 3000, "flow_mol": 1, "t_in": 320, "t_out": 230}
    return {"dt_min": 5, "properties": "pr", "streams": [gas], **keys}


@pytest.mark.parametrize(
    ("name", "sg"), [("Hexane", 0.664), ("Octane", 0.707), ("Decane", 0.734), ("Toluene", 0.872)]
)
def test_a_cut_with_the_boiling_point_and_gravity_of_a_hydrocarbon_resembles_it(name, sg):
    tb = PropsSI("T", "P", 101325, "Q", 0, name)
    fluid = make_fluid({"cut": 1}, "pr", components={"cut": {"tb": tb, "sg": sg}})
    cut = fluid.substances["cut"]
    assert cut.t_critical == pytest.approx(PropsSI("Tcrit", name), rel=0.01)
    assert 1e3 * cut.p_critical == pytest.approx(PropsSI("pcrit", name), rel=0.08)
    assert cut.acentric == pytest.approx(PropsSI("acentric", name), abs=0.03)
    assert cut.molar_mass == pytest.approx(1e3 * PropsSI("M", name), rel=0.08)
    assert fluid.bubble_point(101.325).t == pytest.approx(tb, abs=1)
    for t in (350, 600):
        per_kg = fluid.flash(0.01, t=t).gas.cp / cut.molar_mass
        assert 1e3 * per_kg == pytest.approx(PropsSI("Cp0mass", "T", t, "P", 1, name), rel=0.06)


def test_given_constants_are_used_as_they_are():
    mine, propane = make_fluid({"X": 1}, "pr", components={"X": MINE}), make_fluid({"C3": 1}, "pr")
    assert mine.dew_point(1000).t == pytest.approx(propane.dew_point(1000).t, abs=0.01)
    heat = mine.flash(1e-3, t=500).h - mine.flash(1e-3, t=300).h
    assert heat == pytest.approx(10 * 200 + 0.1 * (500**2 - 300**2), abs=0.01)
    assert pickle.loads(pickle.dumps(mine)).substances == mine.substances
    assert mine.under("srk").components == mine.components


def test_a_cases_kij_reach_its_streams_by_any_of_their_names():
    loaded = idaes_hen.load_case(case({"C1": 0.5, "CO2": 0.5}, kij=[["CO2", "methane", 0.12]]))
    fluid = make_fluid({"C1": 0.5, "CO2": 0.5}, "pr", kij=[[0, 0.12], [0.12, 0]])
    warm, cold = (thermo_flasher(fluid).flash(T=t, P=3e6, zs=[0.5, 0.5]).H() for t in (320, 230))
    assert loaded.streams["gas"].duty == pytest.approx(warm - cold, abs=0.05)
    assert "C1/CO2 0.12" in loaded.notes[0]
    without = idaes_hen.load_case(loaded, kij=[])
    assert abs(without.streams["gas"].duty - (warm - cold)) > 100
    assert "0.12" not in " ".join(without.notes)


def test_a_listed_pair_overrides_thermos_table():
    shares = {"C1": 0.4, "N2": 0.3, "CO2": 0.3}
    kij = make_fluid(shares, "pr", kij=["thermo", ["N2", "CO2", 0.02]]).kij
    assert kij == ((0, 0.0289, 0.0978), (0.0289, 0, 0.02), (0.0978, 0.02, 0))


@pytest.mark.parametrize("kij", ["thermo", [["cut", "C1", 0.03]]])
def test_a_case_with_its_own_substance_saves_and_loads(kij, tmp_path):
    own = {"cut": {"tb": "176.85 degC", "sg": 0.78}, "X": MINE | {"pc": "42.512 bar"}}
    loaded = idaes_hen.load_case(case({"C1": 0.5, "cut": 0.3, "X": 0.2}, components=own, kij=kij))
    assert loaded.components["X"]["pc"] == pytest.approx(4251.2)
    loaded = idaes_hen.load_case(loaded, temperature_unit="degF")
    idaes_hen.save_case(loaded, tmp_path / "own.toml")
    assert same_case(idaes_hen.load_case(tmp_path / "own.toml"), loaded)
    with pytest.raises(InputError, match="cannot hold components"):
        idaes_hen.save_case(loaded, tmp_path / "own.xlsx")


def test_an_exchanger_is_designed_and_rerated_with_them():
    keys = case({"C1": 0.7, "cut": 0.3}, components={"cut": CUT}, kij=[["cut", "C1", 0.03]])
    duty = idaes_hen.load_case(keys).streams["gas"].duty
    cold = {"name": "cold", "t_in": 200, "t_out": {"min": 201, "max": 300}, "fcp": 200}
    result = idaes_hen.design_mhex(keys | {"streams": [*keys["streams"], cold], "mhex": {"u": 1}})
    assert result.duty == pytest.approx(duty)
    assert result.rerate("srk").to_dict()["kij"] == [[0, 0.03], [0.03, 0]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"components": {"cut": {"tb": 450}}}, "'cut'.*Give tb and sg"),
        ({"components": {"cut": {"tb": 180, "sg": 0.78}}}, "tb is 180"),
        ({"components": {"cut": {"tb": 450, "sg": 780}}}, "sg is 780"),
        ({"components": {"cut": MINE | {"pc": 4.25e6}}}, "pc is .* kPa"),
        ({"components": {"cut": MINE | {"cp": 1.7}}}, r"kJ/\(kmol K\)"),
        ({"components": {"cut": CUT | {"api": 30}}}, "api: unknown key"),
        ({"components": ["cut"]}, "a table for each name"),
        ({"components": {"Cut": CUT}}, "nearly your own 'Cut'"),
        ({"properties": "coolprop"}, "stream gas.*'pr' or 'srk'"),
        ({"kij": [["C1", "cut"]]}, "name, name, value"),
        ({"kij": 0.1}, "name, name, value"),
        ({"kij": [["C1", "cut", 12]]}, "between -1 and 1"),
        ({"kij": [["C1", "CH4", 0.1]]}, "itself"),
        ({"kij": [["C1", "cut", 0.1], ["cut", "CH4", 0.2]]}, "twice"),
        ({"kij": [["Methan", "cut", 0.1]]}, "kij: .*Did you mean"),
        ({"kij": "thermo", "properties": "srk"}, "fitted for 'pr'"),
    ],
)
def test_bad_substances_and_kij_are_explained(keys, message):
    with pytest.raises(InputError, match=message):
        idaes_hen.load_case(case({"C1": 0.5, "cut": 0.5}, components={"cut": CUT}) | keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"components": {"cut": CUT}}, r"\[components.cut\]"),
        ({"kij": [["C1", "N2", 0.03]]}, "C1 and N2"),
        ({"kij": "thermo", "properties": "coolprop"}, "kij"),
    ],
)
def test_what_has_no_effect_says_so(keys, message):
    with pytest.warns(InputWarning, match=f"No effect.*{message}"):
        idaes_hen.load_case(case({"C1": 1}, **keys))
