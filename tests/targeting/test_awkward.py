"""Small inputs that pinch tools are known to get wrong."""

import json

import pytest
from click.testing import CliRunner

from idaes_hen import InfeasibleError, InputError, InputWarning, load_case, target
from idaes_hen.cli import main
from idaes_hen.targeting.utilities import check_reachable

STEAM = {"name": "Steam", "kind": "hot", "t_in": 600, "price": 100}
WATER = {"name": "Water", "kind": "cold", "t_in": 290, "t_out": 300, "price": 10}


def case_of(*rows, **keys):
    """Each row is supply, target, duty and perhaps a kind."""
    streams = [
        dict(zip(("name", "t_in", "t_out", "duty", "kind"), (f"S{n}", *row), strict=False))
        for n, row in enumerate(rows, 1)
    ]
    return {"dt_min": 10, "streams": streams} | keys


@pytest.mark.parametrize(
    ("rows", "hot", "cold"),
    [
        pytest.param([(500, 350, 3000), (340, 400, 600)], 0, 2400, id="threshold"),
        pytest.param([(300, 400, 1000)], 1000, 0, id="one cold stream"),
        pytest.param([(400, 300, 1000)], 0, 1000, id="one hot stream"),
        pytest.param([(380, 350, 300), (400, 450, 500)], 500, 300, id="no overlap"),
        pytest.param([(420.2, 420, 1000), (350, 450, 1000)], 398, 398, id="narrow glide"),
        pytest.param(
            [(409.5, 409.5, 1000, "hot"), (400, 400, 1000, "cold")], 1000, 1000, id="too close"
        ),
        pytest.param([(410, 410, 1000, "hot"), (400, 400, 1000, "cold")], 0, 0, id="just dt_min"),
        pytest.param(
            [(110.3, 110.3, 1000, "hot"), (100.3, 100.3, 1000, "cold")], 0, 0, id="inexact floats"
        ),
    ],
)
def test_least_utilities(rows, hot, cold):
    result = target(case_of(*rows))
    assert (result.hot_utility, result.cold_utility) == pytest.approx((hot, cold))
    assert result.plot().axes
    assert str(result).startswith("Targets for")


def test_a_threshold_problem_has_no_pinch():
    assert target(case_of((500, 350, 3000), (340, 400, 600))).pinches == ()


@pytest.mark.parametrize(
    "rows", [[(300, 400, 1000)], [(410, 410, 1000, "hot"), (400, 400, 1000, "cold")]]
)
def test_one_unit_is_enough(rows):
    assert target(case_of(*rows)).units == 1


def test_both_pinches_are_listed():
    rows = [(500, 520, 200), (510, 485, 250), (450, 475, 250), (460, 400, 600)]
    for ordered in (rows, rows[::-1]):
        result = target(case_of(*ordered))
        assert (result.hot_utility, result.cold_utility) == pytest.approx((200, 600))
        assert [(pinch.hot, pinch.cold) for pinch in result.pinches] == [(510, 500), (460, 450)]


def test_a_stream_of_zero_duty_is_left_out_with_a_warning():
    with pytest.warns(InputWarning, match="zero duty: S3"):
        result = target(case_of((380, 350, 300), (400, 450, 500), (700, 700, 0)))
    assert (result.hot_utility, result.cold_utility) == (500, 300)


def test_two_streams_of_one_name_both_count():
    keys = case_of((380, 350, 300), (400, 450, 500))
    keys["streams"][1]["name"] = "S1"
    with pytest.warns(InputWarning, match="share a name: S1"):
        result = target(keys)
    assert (result.hot_utility, result.cold_utility) == (500, 300)
    assert list(result.case.streams) == ["S1", "S1 (2)"]


@pytest.mark.parametrize("cell", ["", "NaN"])
def test_a_missing_temperature_names_its_row_and_column(tmp_path, cell):
    (tmp_path / "a.csv").write_text(f"name,Ts (K),Tt (K),Q\nH,500,350,9\nC,340,{cell},6\n")
    with pytest.raises(InputError, match=r"row 3 \(C\), column 'Tt \(K\)'"):
        load_case(tmp_path / "a.csv")


def test_negative_kelvin_suggests_celsius(tmp_path):
    (tmp_path / "a.csv").write_text("name,Ts (K),Tt (K),Q\nH,-20,-60,9\n")
    with pytest.raises(InputError, match=r"row 2 .* absolute zero.*°C"):
        load_case(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(500, 650, 1500), (550, 400, 900)], "S1 .* 650 K: 600 kW .* hot utility at 660 K"),
        ([(500, 650, 150), (700, 660, 20)], "S1 .* hot utility at 640 K or above"),
        ([(400, 280, 120)], "S1 .* 20 kW of cooling .* cold utility at 270 K or below"),
    ],
)
def test_a_stream_that_nothing_can_finish_is_named(rows, message):
    case = load_case(case_of(*rows, utilities=[STEAM, WATER]))
    for study in (target, check_reachable):
        with pytest.raises(InfeasibleError, match=message):
            study(case)


def test_a_process_stream_may_finish_what_steam_cannot():
    result = target(case_of((500, 650, 150), (700, 660, 60), utilities=[STEAM]))
    assert result.to_dict()["utilities"] == {"Steam": pytest.approx(90)}


def test_a_design_needs_utilities_though_a_target_does_not():
    with pytest.raises(InfeasibleError, match="hot utility at 410 K or above, and the case has no"):
        check_reachable(load_case(case_of((300, 400, 1000))))


def test_flue_gas_that_may_be_vented_needs_no_cooler():
    keys = case_of((600, 350, 2500), (300, 400, 1000), utilities=[STEAM, WATER])
    keys["streams"][0]["soft"] = True
    data = target(keys).to_dict()
    assert (data["cold_utility"], data["utility_cost"], data["units"]) == (0, 0, 1)


def test_the_command_keeps_its_contract(tmp_path):
    table = tmp_path / "a.csv"
    table.write_text("name,t_in,t_out,duty\nH,420.2,420,1000\nC,350,450,1000\n")
    done = CliRunner().invoke(main, ["target", str(table), "--dt-min", "10", "--json"])
    data = json.loads(done.stdout)
    assert (done.exit_code, data["hot_utility"]) == (0, pytest.approx(398))
    assert data["pinches"] == [pytest.approx({"hot": 420.2, "cold": 410.2, "shifted": 415.2})]
    assert "Warning: The temperature unit is ambiguous" in done.stderr
    lacking = CliRunner().invoke(main, ["target", str(table)])
    assert (lacking.exit_code, "--dt-min" in lacking.stderr) == (2, True)
    assert CliRunner().invoke(main, ["target", "09sp_aromatics", "--dt-min", "30"]).exit_code == 1
    assert CliRunner().invoke(main, ["target", "asu_mhex"]).exit_code == 2
