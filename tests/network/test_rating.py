import json
import math
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from idaes_hen import InputError, rate
from idaes_hen.cli import main
from idaes_hen.network.exchanger import correction_factor

# Ponce-Ortega, Jimenez-Gutierrez and Grossmann (2008), example 4: the published design.
PUBLISHED = Path(__file__).parents[1] / "fixtures" / "isothermal_4_published.json"
HOT = {"name": "H", "t_in": 400, "t_out": 320, "fcp": 10, "h": 1}
COLD = {"name": "C", "t_in": 300, "t_out": 340, "fcp": 20, "h": 1}
UTILITIES = [
    {"name": "steam", "kind": "hot", "t_in": 500, "t_out": 500, "h": 1, "price": 100},
    {"name": "water", "kind": "cold", "t_in": 280, "t_out": 280, "h": 1, "price": 10},
]


def case_of(*streams, **keys):
    return {"dt_min": 10, "streams": list(streams), "utilities": UTILITIES} | keys


def network_of(*units, paths=None, fractions=None, **hardware):
    """Each unit is (hot, cold, duty); by default a stream meets its units in the order given."""
    named = {f"E{k}": unit for k, unit in enumerate(units, start=1)}
    sides = {side for unit in units for side in unit[:2]} - {"steam", "water"}
    duties = {name: unit[2] for name, unit in named.items()}
    return {
        "units": [{"name": n, "hot": u[0], "cold": u[1]} | hardware for n, u in named.items()],
        "paths": {s: [n for n, u in named.items() if s in u] for s in sides} | (paths or {}),
        "periods": {"base": {"duties": duties, "fractions": fractions or {}}},
    }


def test_one_exchanger_by_hand():
    cost = {"fixed": 100, "area": 10, "exponent": 0.5, "annualization": 0.2}
    summary = rate(case_of(HOT, COLD, cost=cost), network_of(("H", "C", 800))).summary
    area = 800 / 0.5 / (40 / math.log(60 / 20))
    assert summary["feasible"]
    assert summary["min_approach"] == pytest.approx(20)
    assert summary["area"] == pytest.approx(area)
    assert summary["tac"] == pytest.approx(0.2 * (100 + 10 * area**0.5))


def test_the_published_design_with_phase_changes():
    result = rate("isothermal_4", PUBLISHED)
    assert result.summary["tac"] == pytest.approx(452_479, abs=1)
    assert result.rating.areas["E4"] == pytest.approx(1211.84, abs=0.01)
    assert result.summary["hot_utility_target"] == pytest.approx(1428.51, abs=0.01)
    assert result.summary["heat_across_pinch"] == pytest.approx(0, abs=0.01)


def test_a_cross_at_the_dew_point_is_found_though_both_ends_are_clear():
    segments = [{"t_out": 373, "fcp": 2}, {"t_out": 373, "duty": 2256}, {"t_out": 350, "fcp": 4.2}]
    vapour = {"name": "H", "t_in": 450, "segments": segments, "h": 1}
    water = {"name": "C", "t_in": 330, "t_out": 420, "duty": 2506.6, "h": 1}
    result = rate(case_of(vapour, water), network_of(("H", "C", 2506.6)))
    assert not result.ok
    assert result.summary["min_approach"] == pytest.approx(373 - (420 - 90 * 154 / 2506.6))
    assert "H at 373.00 K" in result.summary["faults"][0]
    assert result.summary["area"] is None


@pytest.mark.parametrize(("area_model", "area"), [("zones", 13.74), ("ends", 6.7)])
def test_a_supercritical_pinch_lies_at_no_end(area_model, area):
    co2 = {"name": "H", "fluid": {"CarbonDioxide": 1}, "p_in": 1e4, "flow_mass": 1, "h": 2}
    water = {"name": "C", "t_in": 293, "t_out": 348, "duty": 243.734, "h": 4}
    case = case_of(co2 | {"t_in": 393, "t_out": 308}, water, dt_min=1, area_model=area_model)
    summary = rate(case, network_of(("H", "C", 243.734))).summary
    assert summary["min_approach"] == pytest.approx(8.21, abs=0.01)
    assert summary["area"] == pytest.approx(area, abs=0.02)


def test_branches_mix_by_enthalpy_and_may_pass_their_target():
    bypass = {"C": [{"split": "S", "branches": [["E1"], []]}]}
    network = network_of(("H", "C", 800), paths=bypass, fractions={"S": [0.5, 0.5]})
    result = rate(case_of(HOT, COLD), network)
    assert result.ok
    assert result.tables["exchangers"].cold_out[0] == pytest.approx(380)
    assert result.summary["area"] == pytest.approx(800 / 0.5 / 20)


def test_a_branch_holds_only_its_share_of_latent_heat():
    steam = {"name": "H", "kind": "hot", "t_in": 400, "t_out": 400, "duty": 800}
    bypass = {"H": [{"split": "S", "branches": [["E1"], []]}]}
    network = network_of(("H", "C", 800), paths=bypass, fractions={"S": [0.5, 0.5]})
    assert "more latent heat" in rate(case_of(steam, COLD), network).summary["faults"][0]


@given(st.floats(0, 0.99))
def test_heat_across_the_pinch_is_the_excess_over_the_target(share):
    """The pinch is at 400 / 390 K. Heat that the match does not recover is made up by steam."""
    hot = {"name": "H", "t_in": 450, "t_out": 350, "fcp": 10}
    cold = {"name": "C", "t_in": 390, "t_out": 440, "fcp": 20}
    recovered = 500 * share
    units = [
        ("H", "C", recovered),
        ("H", "water", 1000 - recovered),
        ("steam", "C", 1000 - recovered),
    ]
    summary = rate(case_of(hot, cold), network_of(*units)).summary
    assert summary["hot_utility_target"] == pytest.approx(500)
    assert summary["heat_across_pinch"] == pytest.approx(500 - recovered, abs=1e-3)


def test_periods_share_the_largest_area_and_average_their_loads():
    periods = [
        {"name": "full", "weight": 3, "streams": [HOT, COLD]},
        {"name": "alone", "weight": 1, "streams": [HOT]},
    ]
    network = network_of(("H", "C", 0), ("H", "water", 0))
    network["periods"] = {"full": {"duties": {"E1": 800}}, "alone": {"duties": {"E2": 800}}}
    case = {"dt_min": 10, "periods": periods, "utilities": UTILITIES}
    summary = rate(case, network).summary
    assert summary["cold_utility"] == pytest.approx(200)
    assert summary["area"] == pytest.approx(1600 * math.log(3) * (1 / 40 + 1 / 80))
    network["periods"]["alone"]["duties"] = {"E1": 800}
    assert "absent (period alone)" in rate(case, network).summary["faults"][0]


@pytest.mark.parametrize(
    ("keys", "duty", "hardware", "fault"),
    [
        ({}, 700, {}, "misses its target of 320.00 K by 100 kW"),
        ({"dt_min": 21}, 800, {}, "approach 20.000 K where 21 K is needed"),
        ({"forbidden": [["H", "C"]]}, 800, {}, "forbidden"),
        ({"required": [["H", "water"]]}, 800, {}, "required match of H with water is missing"),
        ({}, 800, {"area": 40.0}, "needs 43.944 m² but has 40.000 m²"),
        ({"ft_min": 0.8}, 800, {"tube_passes": 2}, "FT"),
    ],
)
def test_each_broken_limit_is_a_fault(keys, duty, hardware, fault):
    result = rate(case_of(HOT, COLD, **keys), network_of(("H", "C", duty), **hardware))
    assert any(fault in text for text in result.summary["faults"])


def test_a_soft_stream_may_stop_short():
    assert rate(case_of(HOT | {"soft": True, "t_out": 305}, COLD), network_of(("H", "C", 800))).ok


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (network_of(("H", "X", 800)), "path for X, which is no process stream"),
        (network_of(("H", "C", 800), paths={"C": []}), "E1 is not on the path of C"),
        (network_of(("H", "C", 800), paths={"C": ["E9"]}), "E9, which is no unit"),
        (network_of(("water", "C", 800)), "water on its hot side"),
        (network_of(("H", "C", 800)) | {"periods": {}}, "its periods are"),
    ],
)
def test_a_network_that_does_not_fit_its_case_is_bad_input(network, message):
    with pytest.raises(InputError, match=message):
        rate(case_of(HOT, COLD), network)


def test_ft_against_the_formula_for_equal_heat_capacities():
    p, root = 0.4, math.sqrt(2)
    expected = root * p / (1 - p) / math.log((2 - p * (2 - root)) / (2 - p * (2 + root)))
    assert correction_factor(400, 360, 300, 340) == pytest.approx(expected, rel=1e-6)
    assert correction_factor(400, 310, 300, 390) == 0
    assert correction_factor(400, 400, 300, 340) == 1


@pytest.mark.parametrize(
    ("arguments", "status"), [([], 0), (["--dt-min", "6"], 1), (["-o", "result.pdf"], 2)]
)
def test_the_exit_status_tells_done_from_infeasible_from_bad_input(arguments, status):
    run = CliRunner().invoke(main, ["rate", "isothermal_4", str(PUBLISHED), "--json", *arguments])
    assert run.exit_code == status
    if status < 2:
        assert {"feasible", "faults", "min_approach", "area", "tac"} <= set(json.loads(run.stdout))
    else:
        assert (run.stdout, "result.pdf" in run.stderr) == ("", True)
