import math

import chemicals
import numpy as np
import openpyxl
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st

from idaes_hen import InputError, InputWarning, load_case, save_case, target
from idaes_hen.case.read.petroleum import read_petroleum
from idaes_hen.case.save import same_case
from idaes_hen.fluids.petroleum.assay import LIGHT_ENDS, PARAFFINS, WATER_DENSITY, slices_of
from idaes_hen.fluids.petroleum.boiling import tbp_from_d86, whole_curve
from idaes_hen.fluids.substances import kesler_lee

# Upper Zakum, from NOAA's ADIOS database (EX00052), which credits ExxonMobil's assay of 2020.
PERCENTS = [0, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100]
CELSIUS = [-43.4, 35.4, 73.1, 135.2, 191.2, 246.5, 303.2, 363.3, 429.3, 506.5, 609.7, 685.1, 794]
TBP = [list(pair) for pair in zip(PERCENTS, CELSIUS, strict=True)]
ZAKUM = {"density": 854.76, "tbp": TBP}
CUT_ENDS = [60, 165, 330, 480, 650, 1000, math.inf]  # °F
CUT_DENSITIES = [562.7, 641.8, 739.3, 801.4, 849.7, 918.3, 1030.5]
CUT_YIELDS = [3.079, 7.039, 15.248, 15.071, 16.327, 26.683, 16.554]
# Less than the whole, because cuts shrink as they mix.
SUM_OF_CUTS = np.dot(CUT_YIELDS, CUT_DENSITIES) / 100
KEROSENE = {"api": 43, "d86": [[10, 177], [30, 193], [50, 207], [70, 223], [90, 243]]}


def oil(keys):
    return read_petroleum(keys, "degC").oil


def case(petroleum, **keys):
    stream = {"name": "Oil", "petroleum": petroleum, "flow_volume": "100000 bbl/d", "p_in": 500}
    stream |= {"t_in": 30, "t_out": 120} | keys
    stream = {key: value for key, value in stream.items() if value is not None}
    return {"temperature_unit": "degC", "dt_min": 10, "streams": [stream]}


def cut_densities(keys):
    slices = slices_of(read_petroleum(keys, "degC").assays[0][1], [])
    light = [(share, *LIGHT_ENDS[name][1:]) for name, share in slices.light.items()]
    volume, tb, sg = np.hstack([np.transpose(light), [slices.volume, slices.tb, slices.sg]])
    cut = np.searchsorted((np.array(CUT_ENDS) + 459.67) / 1.8, tb)
    return WATER_DENSITY * np.bincount(cut, volume * sg) / np.bincount(cut, volume)


def test_the_gravities_of_the_paraffins_are_coolprops():
    names = [*LIGHT_ENDS, "n-Hexane", "n-Heptane", "n-Octane"]
    for name, (tb, sg) in zip(names, PARAFFINS, strict=True):
        fluid = name.replace("Isobutane", "IsoButane")
        assert tb == pytest.approx(PropsSI("T", "P", 101325, "Q", 0, fluid), abs=0.15)
        if name != "Methane":
            density = PropsSI("D", "T", 288.71, "Q", 0, fluid)
            assert sg * WATER_DENSITY == pytest.approx(density, rel=2e-3)


@pytest.mark.parametrize("fluid", ["n-Heptane", "n-Decane", "n-Dodecane", "Toluene", "Cyclohexane"])
def test_the_correlations_hold_for_pure_hydrocarbons(fluid):
    tb = PropsSI("T", "P", 101325, "Q", 0, fluid)
    found = kesler_lee({"tb": tb, "sg": PropsSI("D", "T", 288.71, "Q", 0, fluid) / WATER_DENSITY})
    cas = chemicals.CAS_from_any(fluid)
    assert found["tc"] == pytest.approx(chemicals.Tc(cas), rel=0.02)
    assert found["pc"] == pytest.approx(chemicals.Pc(cas) / 1e3, rel=0.1)
    assert found["mw"] == pytest.approx(chemicals.MW(cas), rel=0.08)


def test_d86_becomes_tbp_as_in_the_api_data_books_example():
    d86 = zip((10, 30, 50, 70, 90), (350, 380, 404, 433, 469), strict=True)
    tbp = tbp_from_d86([(percent, (t + 459.67) / 1.8) for percent, t in d86])
    expected = [316.5, 372.6, 411.2, 451.2, 496.7]
    assert [1.8 * t - 459.67 for _, t in tbp] == pytest.approx(expected, abs=0.1)


def test_the_bulk_density_alone_gives_the_measured_cuts():
    found = cut_densities(ZAKUM)
    assert found[:-1] == pytest.approx(CUT_DENSITIES[:-1], rel=0.025)
    assert found[-1] == pytest.approx(CUT_DENSITIES[-1], rel=0.04)


def test_measured_cuts_are_kept():
    cuts = [{"to": f"{t} degF", "density": x} for t, x in zip(CUT_ENDS, CUT_DENSITIES, strict=True)]
    del cuts[-1]["to"]
    assert cut_densities({"tbp": TBP, "cuts": cuts})[1:] == pytest.approx(CUT_DENSITIES[1:])
    assert oil({"tbp": TBP, "cuts": cuts}).density == pytest.approx(SUM_OF_CUTS, rel=1e-3)
    assert oil(ZAKUM | {"cuts": cuts}).density == pytest.approx(854.76)


def test_a_short_curve_is_completed_near_the_measured_one():
    whole = whole_curve([(percent, t + 273.15) for percent, t in TBP[1:9]])
    assert whole([80, 90, 95]) - 273.15 == pytest.approx(CELSIUS[9:12], abs=20)


def test_a_curve_by_mass_gives_the_same_oil():
    by_volume = oil(ZAKUM)
    masses = np.cumsum([x.volume * x.sg for x in by_volume.components])
    points = [
        [100 * mass / masses[-1], x.t_high - 273.15]
        for mass, x in zip(masses, by_volume.components, strict=True)
        if x.name not in LIGHT_ENDS
    ]
    by_mass = oil({"density": 854.76, "basis": "mass", "tbp": [TBP[0], *points[:-1]]})
    assert by_mass.boiling_points(PERCENTS[2:10]) - 273.15 == pytest.approx(CELSIUS[2:10], abs=3)


def test_light_ends_and_blends_keep_their_shares():
    spiked = oil(ZAKUM | {"light_ends": {"C3": 0.8, "n-butane": 1.5}})
    volumes = {x.name: x.volume for x in spiked.components}
    assert [volumes["Propane"], volumes["n-Butane"]] == pytest.approx([0.008, 0.015])
    assert "Isobutane" not in volumes
    blend = oil({"blend": [ZAKUM | {"share": 75}, KEROSENE | {"share": 25}]})
    assert blend.density == pytest.approx(0.75 * 854.76 + 0.25 * WATER_DENSITY * 141.5 / 174.5)
    assert blend.percent_below(363.3 + 273.15) == pytest.approx(0.75 * 60 + 25, abs=0.3)


@given(st.floats(24, 38), st.floats(0.85, 1.05), st.integers(8, 12))
def test_any_crude_keeps_its_curve_and_its_density(api, stretch, last):
    points = [[percent, stretch * t] for percent, t in TBP[: last + 1]]
    made = oil({"api": api, "tbp": points})
    assert made.density == pytest.approx(WATER_DENSITY * 141.5 / (131.5 + api))
    assert sum(x.volume for x in made.components) == pytest.approx(1)
    wanted = [t + 273.15 for _, t in points[2:8]]
    assert made.boiling_points(PERCENTS[2:8]) == pytest.approx(wanted, abs=2)


def test_a_stream_has_the_heat_of_the_handbook_and_saves(tmp_path):
    loaded = load_case(case(KEROSENE))
    sg = 141.5 / 174.5
    mass = 100000 * 0.158987 / 86400 * sg * WATER_DENSITY
    # Cragoe, Thermal Properties of Petroleum Products (1929): cp at the mean temperature of 167 °F.
    cp = 4.1868 * (0.388 + 0.00045 * 167) / math.sqrt(sg)
    assert target(loaded).to_dict()["hot_utility"] == pytest.approx(mass * cp * 90, rel=0.05)
    by_mass = load_case(case(KEROSENE, flow_volume=None, flow_mass=mass))
    assert by_mass.streams["Oil"].duty == pytest.approx(loaded.streams["Oil"].duty, rel=1e-5)
    save_case(loaded, tmp_path / "oil.toml")
    assert same_case(load_case(tmp_path / "oil.toml"), loaded)
    with pytest.raises(InputError, match="cannot hold a petroleum stream"):
        save_case(loaded, tmp_path / "oil.xlsx")


TABLES = {
    "plain": "Vol %,TBP (°C)\n" + "".join(f"{x},{t}\n" for x, t in TBP),
    "european": "Upper Zakum\n\nTemp;Cum. vol\n°C;%\n"
    + "".join(f"{t};{x}\n" for x, t in TBP).replace(".", ","),
    "sideways": f"% by volume,{','.join(map(str, PERCENTS))}\n°C,{','.join(map(str, CELSIUS))}\n",
    "fahrenheit": "wt%,vol%,BP F\n" + "".join(f"{x / 2},{x},{1.8 * t + 32}\n" for x, t in TBP),
}


@pytest.mark.parametrize("name", [*TABLES, "workbook"])
def test_a_table_gives_the_same_oil(name, tmp_path):
    if name == "workbook":
        book = openpyxl.Workbook()
        for row in [["Distilled, vol %", "Temperature, degC"], *TBP]:
            book.active.append(row)
        book.save(tmp_path / name)
    else:
        (tmp_path / name).write_text(TABLES[name], encoding="utf-8")
    read = load_case(case(ZAKUM | {"tbp": str(tmp_path / name)})).streams["Oil"].fluid
    assert read.composition == pytest.approx(oil(ZAKUM).composition)


def test_a_table_of_cuts(tmp_path):
    rows = zip([*CUT_ENDS[:-1], ""], CUT_YIELDS, CUT_DENSITIES, strict=True)
    text = "End point (°F),Yield (vol %),Density\n" + "".join(f"{t},{x},{d}\n" for t, x, d in rows)
    (tmp_path / "cuts.csv").write_text(text, encoding="utf-8")
    made = load_case(case({"tbp": str(tmp_path / "cuts.csv")})).streams["Oil"].fluid.petroleum.oil
    assert made.density == pytest.approx(SUM_OF_CUTS, rel=1e-3)
    assert made.boiling_points([50])[0] - 273.15 == pytest.approx(303.2, abs=3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tbp": [[0, 20], [30, 220], [50, 200]]}, r"tbp: the curve falls from 220.0 °C at 30 %"),
        ({"tbp": [[0, 20], [0.5, 220], [1, 400]]}, "not as fractions"),
        ({"tbp": [[20, 0], [220, 30], [400, 70]]}, "per cents from 0 to 100"),
        ({"tbp": "absent.csv"}, "absent.csv: cannot be read"),
        ({"density": 0.85}, "kg/m³ at 15 °C"),
        ({"density": 600}, "it can have only"),
        ({"density": None}, "gravity is missing"),
        ({"api": 30}, "Keep only one"),
        ({"light_ends": {"Benzene": 1}}, "not among"),
        ({"blend": []}, "Move it there"),
    ],
)
def test_a_bad_assay_names_the_stream_and_the_remedy(change, message):
    with pytest.raises(InputError, match=rf"stream Oil.*{message}"):
        load_case(case(ZAKUM | change))


def test_what_is_doubtful_or_misplaced_is_said():
    with pytest.warns(InputWarning, match="50 % of its curve is extrapolated"):
        load_case(case(ZAKUM | {"tbp": TBP[:7]}))
    with pytest.raises(InputError, match="one flow"):
        load_case(case(ZAKUM, flow_mass=3))
    with pytest.raises(InputError, match="flow_volume: is for a petroleum stream"):
        load_case(case(None, fcp=3))
