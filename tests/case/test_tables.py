"""Stream tables as people save them. Most tables here are one plant, written another way."""

import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from idaes_hen import InputError, InputWarning, load_case
from idaes_hen.case.input_file import MOST_BYTES, MOST_STREAMS

# Supply and target in K, and duty in kW.
PLANT = [(523.15, 313.15, 3150), (473.15, 353.15, 3060), (293.15, 453.15, 3200)]
HEADER = "name,t_in (°C),t_out (°C),fcp (kW/K)\n"
ROWS = "H1,250,40,15\nH2,200,80,25.5\nC1,20,180,20\n"
CLEAN = HEADER + ROWS
CELLS = [["H1", 250, 40, 15], ["H2", 200, 80, 25.5], ["C1", 20, 180, 20]]
HEADER_CELLS = HEADER.strip().split(",")

pytestmark = pytest.mark.filterwarnings("error::idaes_hen.InputWarning")


@pytest.fixture
def csv(tmp_path):
    def load(text, encoding="utf-8", **overrides):
        path = tmp_path / "plant.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return load_case(path, **overrides)

    return load


@pytest.fixture
def workbook(tmp_path):
    def save(sheets, hidden=()):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title in hidden else "visible"
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "plant.xlsx")
        return tmp_path / "plant.xlsx"

    return save


def assert_is_plant(case, period=0):
    found = [(s.t_in, s.t_out, s.duty) for s in case.periods[period].streams]
    assert sorted(found) == [pytest.approx(stream, rel=1e-5) for stream in sorted(PLANT)]


@pytest.mark.parametrize(
    "header",
    [
        "Stream,Supply Temperature (°C),Target Temperature (°C),Heat Capacity Flowrate (kW/K)",
        "STREAM NAME,TS [C],TT [C],CP [kW/C]",
        "No.,Tin/°C,Tout/°C,FCp/(kW/K)",
        "id,T_supply_C,T_target_C,mCp_kW_per_K",
        "name,t_in_degC,t_out_degC,fcp_kW_K",
        "Tag,Inlet T (oC),Outlet T (oC),MCp (kW/oC)",
        "Name,Inlet Temp. (deg C),Outlet Temp. (deg. C),m·cp (kW K⁻¹)",
        "Label,Start temperature in °C,End temperature in °C,Heat capacity flow in kW/K",
        'Stream ID,"T supply, ℃","T target, ℃","CP, kW/℃"',
        "#,Ti (ºC),Tf (ºC),W·Cp (kJ/s·K)",
        "Description,SupplyTemp (Celsius),TargetTemp (Celsius),HeatCapacityRate (kW/K)",
        "Stream,Supply temperature Ts (°C),Target temperature (Tt) [°C],CP",
        "Strom,Eintrittstemperatur [°C],Austrittstemperatur [°C],Wärmekapazitätsstrom [kW/K]",
        "Courant,Température d'entrée (°C),Température de sortie (°C),Débit calorifique (kW/K)",
        "Stream,Ts,Tt,CP\n,°C,°C,kW/K",
        "Stream,Ts,Tt,CP\n[-],[°C],[°C],[kW/K]",
        "Stream,Supply,Target,Heat capacity\n,temperature,temperature,flowrate\n,(°C),(°C),(kW/K)",
        "Stream,Temperature (°C),,CP (kW/K)\n,Supply,Target,",
        'Stream,"Supply\ntemperature\n(°C)","Target\ntemperature\n(°C)","CP\n(kW/K)"',
        "Site study,,,\nDate,2024,,\n,,,\n\nStream,Ts (°C),Tt (°C),CP (kW/K)\n,,,",
        "# exported, rev 3\nStream,Ts (°C),Tt (°C),CP (kW/K)",
    ],
)
def test_headers(csv, header):
    case = csv(f"{header}\n{ROWS}")
    assert_is_plant(case)
    assert list(case.streams) == ["H1", "H2", "C1"]
    assert case.temperature_unit == "degC"


LAYOUTS = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "quoted decimal comma": CLEAN.replace("25.5", '"25,5"'),
    "markdown": "|Stream|Ts (°C)|Tt (°C)|CP|\n|--|--|--|--|\n"
    + "".join(f"|{row.replace(',', ' | ')}|\n" for row in ROWS.split()),
    "aligned": "name   Ts (°C)   Tt (°C)   CP\n" + ROWS.replace(",", "    "),
    "single spaces": "name Ts[C] Tt[C] CP\n" + ROWS.replace(",", " "),
    "indented": "".join(f",,{line},,\n" for line in CLEAN.splitlines()),
    "repeated header": CLEAN.replace("C1,", HEADER + "C1,"),
    "sections": HEADER + "Hot streams\n" + ROWS.replace("C1", "\nCold streams,,,\nC1"),
    "two tables": f"Hot streams\n{CLEAN}".replace("C1", f"\nCold streams\n{HEADER}C1"),
    "side by side": "Hot stream,Ts (°C),Tt (°C),CP,,Cold stream,Ts (°C),Tt (°C),CP\n"
    "H1,250,40,15,,C1,20,180,20\nH2,200,80,25.5,,,,,\n",
    "transposed": "Stream,H1,H2,C1\nTs (°C),250,200,20\nTt (°C),40,80,180\nCP,15,25.5,20\n",
    "no names": "CP,Tsupply (C),Ttarget (C)\n15,250,40\n25.5,200,80\n20,20,180\n",
    "units in cells": "name,t_in,t_out,duty\nH1,250 °C,40 °C,3.15 MW\nH2,473.15 K,176 °F,3060 kW\n"
    "C1,20°C,180°C,3200kW\n",
    "US units": "Stream,Ts (°F),Tt (°F),Duty (MMBtu/hr)\nH1,482,104,10.74825\n"
    "H2,392,176,10.44115\nC1,68,356,10.91885\n",
    "US heat capacity": 'Stream,Ts (F),Tt (F),FCp (Btu/hr-F)\nH1,482,104,"28,434.5"\n'
    'H2,392,176,"48,338.7"\nC1,68,356,"37,912.7"\n',
    "power of ten": "n,Ts (C),Tt (C),Q (10^6 W)\nH1,250,40,3.15\nH2,200,80,3.06\nC1,20,180,3.2\n",
    "thousands": "n;Ts (C);Tt (C);Q\nH1;250,0;40;3.150\nH2;200;80;3 060\nC1;20;180;3.200,0\n",
    "hot is negative": "n,Ts (C),Tt (C),ΔH\nH1,250,40,-3150\nH2,200,80,−3060\nC1,20,180,3200\n",
    "cold is negative": "n,Ts (C),Tt (C),CP,Q\nH1,250,40,15,3150\nH2,200,80,,3060\n"
    "C1,20,180,20,(3200)\n",
    "flow and specific heat": "n,Ts (C),Tt (C),Flow (t/h),Cp (kJ/kg K)\nH1,250,40,27,2\n"
    "H2,200,80,36,2.55\nC1,20,180,18,4\n",
    "molar": "n,Ts (C),Tt (C),F (kmol/h),Cp (kJ/(kmol K))\nH1,250,40,1800,30\n"
    "H2,200,80,3600,25.5\nC1,20,180,1800,40\n",
    "other columns": "Stream,From,To,Fluid,Pressure (bar),Ts (C),Tt (C),Ts* (C),Tt* (C),ΔT (K),CP\n"
    "H1,R-1,V-2,crude,3,250,40,245,35,210,15\nH2,C-1,T-2,gas oil,2,200,80,195,75,120,25.5\n"
    "C1,P-1,R-1,naphtha,9,20,180,25,185,160,20\n",
    "two temperature units": "n,Ts (C),Tt (C),Ts (K),Tt (K),CP\nH1,250,40,523,313,15\n"
    "H2,200,80,473,353,25.5\nC1,20,180,293,453,20\n",
    "enthalpy at each end": "n,T in (C),T out (C),H in (kW),H out (kW)\nH1,250,40,3150,0\n"
    "H2,200,80,4060,1000\nC1,20,180,0,3200\n",
    "specific enthalpies": "n,Ts (C),Tt (C),m (kg/s),h_in (kJ/kg),h_out (kJ/kg)\n"
    "H1,250,40,10,415,100\nH2,200,80,10,306,0\nC1,20,180,2,0,1600\n",
    "simulator export": "Name,Inlet T [C],Outlet T [C],MCp [kJ/C-h],Flowrate [kg/h],DT Cont. [C]\n"
    "H1,250,40,5.4e+004,---,Global\nH2,200,80,91800,---,Global\nC1,20,180,72000,---,Global\n",
    "no heat capacity": "n,Ts (C),Tt (C),CP,Q\nH1,250,40,#DIV/0!,3150\nH2,200,80,25.5,\n"
    "C1,20,180,20,3200\n",
    "inactive row": "n,Ts (C),Tt (C),CP,Active\nH1,250,40,15,yes\nH2,200,80,25.5,1\n"
    "H3,99,30,1,no\nC1,20,180,20,\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(csv, layout):
    assert_is_plant(csv(LAYOUTS[layout]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings(csv, encoding):
    case = csv(CLEAN.replace("H1", "Kühler 冷却").replace("\n", "\r\n"), encoding)
    assert_is_plant(case)
    assert "Kühler 冷却" in case.streams


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "mac_roman", "gbk"])
def test_legacy_code_pages_are_read_with_a_warning(csv, encoding):
    with pytest.warns(InputWarning, match=encoding):
        case = csv(CLEAN.replace("H1", "Kühler"), encoding)
    assert_is_plant(case)
    assert "Kühler" in case.streams


def test_one_stray_byte_does_not_garble_the_rest(csv):
    with pytest.warns(InputWarning, match="not valid UTF-8"):
        case = csv(CLEAN.replace("H1", "Kühler").encode().replace(b"H2", b"H\xe9"))
    assert "Kühler" in case.streams


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (CLEAN + "Total,,,60.5\n", r"row 5 \('Total'\)"),
        (CLEAN + "\nHot utility,450,kW\n", "row 6"),
        (CLEAN + "Checked against the data sheets\n", "row 5"),
        (CLEAN + "4,,,0\n5,,,\n", "Skipped"),
        ("物流,初温 (°C),终温 (°C),热容流率 (kW/K)\n" + ROWS, "first temperature"),
        (LAYOUTS["flow and specific heat"].replace(" (kJ/kg K)", ""), "read in kJ/kg K"),
        ('n,Ts (C),Tt (C),Q\nH1,250,40,"3,150"\nH2,200,80,3060\nC1,20,180,3200\n', "as 1234"),
        (
            "n,Ts (C),Tt (C),CP (MW/K),Q\nH1,250,40,0.015,3150\nH2,200,80,0.026,3060\n"
            "C1,20,180,0.02,3200\n",
            "rounding",
        ),
    ],
)
def test_guesses_come_with_a_warning(csv, text, doubt):
    with pytest.warns(InputWarning, match=doubt):
        assert_is_plant(csv(text))


@pytest.mark.parametrize("unit", ["", " [C or K]"])
def test_an_unstated_temperature_unit_is_said_and_can_be_given(csv, unit):
    text = CLEAN.replace(" (°C)", unit)
    with pytest.warns(InputWarning, match="ambiguous.*--temperature-unit degC"):
        assert csv(text).streams["H1"].t_in == 250
    assert_is_plant(csv(text, temperature_unit="degC"))


def test_a_stated_unit_outranks_the_option(csv):
    case = csv(CLEAN, temperature_unit="degF")
    assert_is_plant(case)
    assert case.temperature_unit == "degF"


def test_notes_say_how_columns_were_understood(csv):
    (note,) = csv(LAYOUTS["other columns"]).notes
    assert "'Ts (C)' as t_in in C" in note
    assert "'CP' as fcp in kW/K" in note
    assert "Not used: 'From', 'To', 'Fluid', 'Pressure (bar)'" in note


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no streams"),
        (HEADER, "no streams"),
        (ROWS, "no column was found for the supply temperature"),
        (CLEAN.replace("fcp (kW/K)", "colour"), r"no column was found for the heat.*'colour'"),
        (CLEAN.replace("25.5", "25,5"), "row 3 has more cells than the header"),
        (CLEAN.replace("25.5", "about 25"), r"row 3 \(H2\), column 'fcp \(kW/K\)'.*not a number"),
        (CLEAN.replace("25.5", "20-25"), "not a number"),
        (CLEAN.replace("25.5", "inf"), "not a number"),
        (CLEAN.replace("25.5", "1e999"), "not a finite number"),
        (CLEAN.replace("25.5", "-25.5"), r"row 3 \(H2\).*zero or more"),
        (CLEAN.replace("25.5", ""), r"row 3 \(H2\): its heat is missing"),
        (CLEAN.replace("200,80,25.5", "tbd,tbd,tbd"), r"row 3 \(H2\).*not a number"),
        (CLEAN.replace("200,80", ","), r"row 3 \(H2\).*no temperature"),
        (CLEAN.replace("H2,200,80,25.5", "\nH2,,,25.5"), r"row 4 \(H2\).*no temperature"),
        (CLEAN.replace("H2,200,80", "Total condenser,200,"), "no temperature"),
        (CLEAN.replace("H2", '"H2'), "row 3 opens a quote"),
        (CLEAN.replace("kW/K", "kW/m"), "not a unit of heat capacity flow"),
        (CLEAN.replace("kW/K", "MBtu/h F"), "thousand or a million"),
        (CLEAN.replace("kW/K", "kW/K or MW/K"), "offers different units"),
        ("n,Ts,Tt,CP\n,°C,°C,zork\n" + ROWS, "'zork' is not a unit"),
        ("n,Ts (C),Tt (C),CP,h (zork)\nH1,250,40,15,1\n", "'zork' is not a unit"),
        ("n;Ts (C);Tt (C);Q\nH1;250;40;3.150\n", "3.150 may be a decimal or 3150"),
        ("n,Ts (C),Tt (C),Q,Q\nH1,250,40,1,2\n", "both look like duty"),
        ("n,Ts (C),Tt (C),CP,Q\nH1,250,40,15,2000\n", "is 2000 kW, but .* give 3150 kW"),
        ("n,Ts (C),Tt (C),Q\nA,9,5,-1\nB,9,5,-1\nC,9,5,1\n", r"row 4 \(C\).*sign disagrees"),
        ("n,Ts (C),Tt (C),Q\nA,99,99,100\n", "whether it is hot or cold"),
        ("n,Type,Ts (C),Tt (C),Q\nA,cold,99,50,100\n", "column 'Type': says cold"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not text"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as plain .xlsx"),
        (b"PK\x03\x04 cut short", "cannot be opened as a workbook"),
    ],
)
def test_refusals_name_the_file_and_the_cause(csv, text, message):
    with pytest.raises(InputError, match=f"plant.csv: .*{message}"):
        csv(text)


def test_signs_tell_the_kind_of_latent_heat(csv):
    case = csv("n,Ts (C),Tt (C),Q\nH1,250,40,-3150\nCond,99,99,-10\nReb,80,80,10\n")
    assert [stream.kind for stream in case.streams.values()] == ["hot", "hot", "cold"]


def test_rows_that_follow_on_are_segments(csv):
    case = csv("n,Ts (C),Tt (C),Q,h\nV,150,100,50,0.5\n,100,100,900,2\n,100,60,80,1\nW,20,30,9,1\n")
    curve = case.streams["V"].curve
    assert curve.enthalpy.tolist() == [0, 80, 980, 1030]
    assert curve.film.tolist() == [1, 2, 0.5]
    assert list(case.streams) == ["V", "W"]


def test_utilities_matches_and_settings_among_the_rows(csv):
    case = csv(
        "ΔTmin (°F),18\n"
        "Stream,Type,Ts (C),Tt (C),CP,HTC (W/m²K),Cost ($/kW),Forbidden matches\n"
        "H1,H,250,40,15,800,,\nH2,H,200,80,25.5,800,,\nC1,C,20,180,20,800,,H2; Steam\n"
        "Steam,HU,300,299,,5000,120,\nWater,Cold utility,10,20,,2000,10,\n"
    )
    assert_is_plant(case)
    assert case.dt_min == pytest.approx(10)
    assert case.forbidden == (("H2", "C1"), ("Steam", "C1"))
    assert [(u.kind, u.h, u.price) for u in case.utilities] == [("hot", 5, 120), ("cold", 2, 10)]


def test_utilities_listed_below_the_streams_as_in_a_paper(csv):
    text = "Stream,Tin (C),Tout (C),F,h,Cost\n" + ROWS + "Steam,300,300,-,5,80\nCU,10,20,-,1,\n"
    with pytest.warns(InputWarning, match="taken as a utility"):
        case = csv(text)
    assert_is_plant(case)
    assert [(u.kind, u.price) for u in case.utilities] == [("hot", 80), ("cold", None)]


def test_a_period_column_with_weights(csv):
    case = csv(
        "Period,Hours,n,Ts (C),Tt (C),CP\nsummer,6000,H1,250,40,15\n,,C1,20,180,20\n"
        "winter,2000,H1,240,40,15\n"
    )
    found = [(p.name, p.weight, len(p.streams)) for p in case.periods]
    assert found == [("summer", 0.75, 2), ("winter", 0.25, 1)]


def test_a_sheet_per_period_with_utilities_and_settings(workbook):
    table = [["Preheat train"], [], HEADER_CELLS, *CELLS]
    utilities = [
        ["Utility", "Type", "Ts", "Tt", "Price"],
        [None, None, "°C", "°C", "$/MWh"],
        ["LP", "Both", 140, 139, 10],
    ]
    settings = [["dt_min", 12], ["cost.fixed", 8000], ["area", 500], ["splits", "no"]]
    sheets = {"Light": table, "Heavy": table, "Old": table, "Utilities": utilities}
    case = load_case(workbook(sheets | {"Settings": settings}, hidden=["Old"]))
    assert [period.name for period in case.periods] == ["Light", "Heavy"]
    assert_is_plant(case, 1)
    found = [(u.name, u.kind, u.t_in, u.price) for u in case.utilities]
    assert found == [
        ("LP", "hot", 413.15, pytest.approx(87.6)),
        ("LP (cooling)", "cold", 412.15, pytest.approx(87.6)),
    ]
    assert (case.dt_min, case.splits, case.costs.heater.yearly(2)) == (12, False, 9000)
    assert "Sheet Old is hidden and was not read." in case.notes


def test_hot_and_cold_sheets_are_one_period(workbook):
    sheets = {"Hot streams": [HEADER_CELLS, *CELLS[:2]], "Cold": [HEADER_CELLS, CELLS[2]]}
    assert_is_plant(load_case(workbook(sheets)))


def test_a_misspelt_setting_is_pointed_out(workbook):
    path = workbook({"Streams": [HEADER_CELLS, *CELLS], "Settings": [["cost.exponant", 0.6]]})
    with pytest.warns(InputWarning, match="Did you mean 'cost.exponent'"):
        assert load_case(path).costs is None


@pytest.mark.parametrize(
    ("cell", "message"),
    [("=5*3", "formula with no saved result"), (datetime.date(2024, 5, 1), "holds a date")],
)
def test_cells_that_a_spreadsheet_has_spoilt(workbook, cell, message):
    with pytest.raises(InputError, match=rf"sheet S, row 2 \(H1\), column 'fcp.*{message}"):
        load_case(workbook({"S": [HEADER_CELLS, ["H1", 250, 40, cell]]}))


def test_a_toml_case_gives_a_workbook_its_cost_law(workbook, tmp_path):
    table = [[*HEADER_CELLS, "type"], *CELLS, ["Steam", 300, 300, None, "HU"]]
    workbook({"A": table, "B": table})
    (tmp_path / "case.toml").write_text('streams = "plant.xlsx"\ndt_min = 5\n[cost]\narea = 70\n')
    case = load_case(tmp_path / "case.toml")
    assert (len(case.periods), list(case.utility), case.temperature_unit) == (2, ["Steam"], "degC")
    assert case.costs.exchanger.yearly(10) == 700


def test_each_period_may_name_its_own_table(tmp_path):
    (tmp_path / "a.csv").write_text(CLEAN, encoding="utf-8")
    case = load_case({"periods": [{"name": "A", "streams": tmp_path / "a.csv"}]})
    assert_is_plant(case)


def test_data_frames():
    frame = pd.read_csv(io.StringIO(CLEAN))
    levels = pd.read_csv(io.StringIO("Stream,Ts,Tt,CP\n,°C,°C,kW/K\n" + ROWS), header=[0, 1])
    named = frame.set_index("name").rename_axis(None)
    for source in (frame, levels, named, frame.convert_dtypes(), {"streams": frame}):
        assert_is_plant(load_case(source))
        assert list(load_case(source).streams) == ["H1", "H2", "C1"]
    assert len(load_case({"day": frame, "night": frame}).periods) == 2
    frame.iloc[1, 2] = None
    with pytest.raises(InputError, match=r"row 1 \(H2\), column 't_out"):
        load_case(frame)


def test_limits_on_size(csv, tmp_path):
    with pytest.raises(InputError, match="limit of 200,000 streams"):
        csv(HEADER + "H,9,5,1\n" * (MOST_STREAMS + 2000))
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(InputError, match="limit of 50 MB"):
        load_case(tmp_path / "large.csv")
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, True, 1) as archive:
        for part in range(5):
            archive.writestr(f"xl/worksheets/sheet{part}.xml", bytes(MOST_BYTES))
    with pytest.raises(InputError, match="unpacked, it is over the limit"):
        load_case(tmp_path / "packed.xlsx")
