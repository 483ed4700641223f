"""An existing plant given as tables."""

import pytest
from openpyxl import Workbook

from idaes_hen import InputError, InputWarning, load_case, retrofit
from idaes_hen.case.hardware import Split
from tests.retrofitting.plants import one_match

HEADER = "name,hot,cold,area,u,hot position,cold position,cold fraction\n"
TRIMS = "cooler,H,CU,,,,,\nheater,HU,C,,,,,\n"


def from_csv(tmp_path, text, **keys):
    (tmp_path / "plant.csv").write_text(text, encoding="utf-8")
    return load_case(one_match() | {"existing": {"units": tmp_path / "plant.csv"} | keys}).existing


def test_a_workbook_holds_a_whole_retrofit(tmp_path):
    book = Workbook()
    sheets = {
        "Streams": [
            ["name", "t_in (°C)", "t_out (°C)", "fcp (kW/K)"],
            ["H", 230, 30, 10],
            ["C", 30, 230, 10],
        ],
        "Utilities": [
            ["name", "kind", "t_in (°C)", "t_out (°C)", "price"],
            ["HU", "hot", 300, 300, 100],
            ["CU", "cold", 5, 15, 10],
        ],
        "Exchangers": [
            ["Unit 12, as built"],
            ["Tag", "Hot stream", "Cold stream", "Area", "Overall U", "Tube passes", "Hot out"],
            [None, None, None, "ft²", "[W/m²K]", None, "°C"],
            ["=1+1 Kühler", "H", "C", 215.2782, 500, 1, 130],
            ["cooler", "H", "CU"],
            ["heater", "HU", "C"],
            ["Total", None, None, 215.2782],
        ],
        "Options": [
            ["Exchanger", "Enhanced", "U max (W/m²K)", "Cost"],
            ["=1+1 Kühler", "yes", 1000, 10000],
        ],
        "Settings": [["dt_min", 10], ["existing.budget", 20000]],
    }
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["A"]:
            cell.data_type = "s"
    book.save(tmp_path / "plant.xlsx")
    result = retrofit(tmp_path / "plant.xlsx")
    assert result.plan["units"] == ["=1+1 Kühler"]
    assert result.plan["hot_utility"] == pytest.approx(2000 / 3, abs=0.01)
    assert result.rating.case.existing.scope.budget == 20000
    (reading,) = result.existing.findings["measurements"]
    assert reading["simulated"] == pytest.approx(reading["measured"], abs=0.01)


def test_positions_give_nested_splits_and_a_bypass(tmp_path):
    rows = [
        "A,H,C,10,1,4,1a,0.5",
        "B,H,C,10,1,3,1b1,0.3",
        "D,H,C,10,1,2,1B 2a,",
        "E,H,C,10,1,1.0,1b2b,",
    ]
    plant = from_csv(tmp_path, HEADER + "\n".join(rows) + "\n" + TRIMS)
    inner = Split("C 1b2", (("D",), ("E",)))
    assert plant.paths == {
        "H": ("E", "D", "B", "A", "cooler"),
        "C": (Split("C 1", (("A",), ("B", inner), ())), "heater"),
    }
    assert plant.fractions == {"C 1": pytest.approx((0.5, 0.3, 0.2))}


def test_inlet_temperatures_give_the_order(tmp_path):
    text = "name;hot;cold;area;Hot in (K);Cold in (K)\nA;H;C;10,5;450;300\nB;H;C;10;500;350\n"
    plant = from_csv(tmp_path, text)
    assert plant.paths == {"H": ("B", "A"), "C": ("A", "B")}
    assert plant.units[0].area == 10.5


def test_stated_paths_need_no_positions(tmp_path):
    paths = {"H": ["A", "B"], "C": ["B", "A"]}
    plant = from_csv(tmp_path, "name,hot,cold,area\nA,H,C,10\nB,H,C,10\n", paths=paths)
    assert plant.paths["C"] == ("B", "A")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,H,C,-5,1,,,", r"row 2 \(A\), column 'area': .* above zero"),
        ("A,H,C,big,1,,,", r"row 2 \(A\), column 'area': 'big' is not a number"),
        ("A,H,,5,1,,,", r"row 2 \(A\), column 'cold': is empty"),
        ("A,H,C,5,1,,,\nB,H,C,5,1,,,", "the order on H is not clear"),
        ("A,H,C,5,1,1,1,\nB,H,C,5,1,1,2,", "write 1a and 1b"),
        ("A,H,C,5,1,first,1,", "'first' is no position"),
        ("A,H,C,5,1,1,1,\nA,H,C,5,1,2,2,", "row 3 .* two exchangers have this name"),
        ("A,H,C,5,1,1,1a,0.7\nB,H,C,5,1,2,1b,0.7", "sum to 1 at most"),
    ],
)
def test_a_bad_row_is_named(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        from_csv(tmp_path, f"{HEADER}{rows}\n{TRIMS}")


def test_a_u_that_looks_like_watts_is_doubted(tmp_path):
    with pytest.warns(InputWarning, match="is read in kW/m²K"):
        from_csv(tmp_path, f"{HEADER}A,H,C,5,500,,,\n{TRIMS}")
