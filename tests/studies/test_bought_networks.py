"""The keys for networks that can be bought, in the rating, targets, simulation and files."""

import pytest

import idaes_hen
from idaes_hen import InputError, load_case, rate, save_case, simulate, target
from idaes_hen.case.save import same_case

HOT = {"name": "H", "t_in": 430, "t_out": 330, "fcp": 10, "h": 1}
COLD = {"name": "C", "t_in": 300, "t_out": 420, "fcp": 10, "h": 1}
GAS = {"name": "gas", "kind": "hot", "t_in": 600, "h": 1, "price": 200}
CASE = {
    "dt_min": 30,
    "streams": [HOT, COLD],
    "utilities": [GAS | {"efficiency": 0.8, "co2": 0.2}],
    "cost": {"fixed": 5000, "area": 400, "exponent": 0.6},
}
SHELLS = {"exchanger_type": "shell_and_tube", "ft_min": 0.8}


def network(fraction=None, **internals):
    units = [{"name": "E", "hot": "H", "cold": "C", **internals}]
    units.append({"name": "F", "hot": "gas", "cold": "C"})
    cold, operation = ["E", "F"], {"duties": {"E": 1000, "F": 200}}
    if fraction:
        cold = [{"split": "S", "branches": [["E"], ["F"], []]}]
        operation["fractions"] = {"S": [1 - fraction, fraction, 0]}
    return {"units": units, "paths": {"H": ["E"], "C": cold}, "periods": {"base": operation}}


@pytest.mark.parametrize(
    ("keys", "built", "fault"),
    [
        (SHELLS, network(), "E: is counter-current"),
        (SHELLS, network(tube_passes=2, shell_passes=2), "E: its FT"),
        (
            SHELLS | {"max_shells_in_series": 3},
            network(tube_passes=2, shell_passes=4),
            "4 shells in series",
        ),
        (
            SHELLS | {"max_shell_area": 9},
            network(tube_passes=2, shell_passes=4, parallel=2),
            "max_shell_area is 9",
        ),
        ({"min_area": 70}, network(), "has 66.67 m², but min_area is 70"),
        ({"max_branches": 1, "dt_min": 1}, network(0.1), "splits C in 2"),
        ({"min_branch_fraction": 0.2, "dt_min": 1}, network(0.1), "0.1000 of C"),
        ({"utilities": [GAS | {"capacity": 150}]}, network(), "200.0 kW, but its capacity"),
    ],
)
def test_each_limit_is_one_fault(keys, built, fault):
    (found,) = rate(CASE | keys, built).summary["faults"]
    assert fault in found


def test_fuel_and_co2_are_in_every_report():
    case = load_case(CASE, hours=8000, co2_price=50)
    tonnes = 200 / 0.8 * 8000 / 1000 * 0.2
    for result in (rate(case, network()), simulate(case, network()), target(case)):
        figures = getattr(result, "summary", None) or result.to_dict()
        assert (figures["fuel"], figures["co2"]) == pytest.approx((250, tonnes))
        assert figures["utility_cost"] == pytest.approx(200 * 200 + 50 * tonnes)
        assert "t per year" in str(result)


def test_a_price_of_energy_is_charged_for_the_stated_hours():
    case = load_case(CASE | {"utilities": [GAS | {"price": "30 $/MWh"}], "hours": 8000})
    assert case.utilities[0].price == pytest.approx(240)


def test_the_target_of_one_match_has_its_shells_and_its_ft():
    pair = CASE | SHELLS | {"streams": [HOT, COLD | {"t_out": 400}], "max_units": 1}
    targets, built = target(pair).to_dict(), idaes_hen.synthesize(pair, steps=200).summary
    for key in ("area", "shells", "tac"):
        assert targets[key] == pytest.approx(built[key], rel=1e-6)
    assert target(pair, max_shell_area=10).to_dict()["shells"] >= 8


def test_the_target_fills_a_capacity_first():
    steam = GAS | {"name": "steam", "price": 50, "capacity": 120}
    loads = target(CASE | {"utilities": [GAS, steam]}).to_dict()["utilities"]
    assert loads == pytest.approx({"gas": 80, "steam": 120})


def test_a_simulation_misses_the_target_that_a_capacity_cannot_reach():
    result = simulate(CASE | {"utilities": [GAS | {"capacity": 150}]}, network(area=1000 / 15))
    (miss,) = result.misses
    assert (miss.stream, miss.heat) == ("C", pytest.approx(-50, abs=0.01))


def test_a_simulation_keeps_the_least_branch_fraction():
    case = CASE | {"dt_min": 1, "min_branch_fraction": 0.15}
    result = simulate(case, network(0.05, area=400))
    assert result.ok
    assert result.network.periods["base"].fractions["S"][1] >= 0.15 - 1e-9


def test_every_key_survives_a_file(tmp_path):
    limits = SHELLS | {"max_shell_area": "5000 ft2", "max_shells_in_series": 4, "min_area": 3}
    limits |= {"max_branches": 3, "min_branch_fraction": 0.1, "hours": 8000, "co2_price": 60}
    settings = load_case(CASE | limits | {"utilities": [GAS]}, temperature_unit="degC")
    save_case(settings, tmp_path / "case.xlsx")
    assert same_case(settings, load_case(tmp_path / "case.xlsx"))

    hot = HOT | {"cost_factor": 2, "vary": {"t_in": [-5, 5], "fcp": [0, 1]}, "tolerance": [-9, 0]}
    keys = {"streams": [hot, COLD], "match_costs": [{"hot": "H", "cold": "C", "fixed": 9}]}
    keys["utilities"] = [CASE["utilities"][0] | {"capacity": "2 MW"}]
    case = load_case(load_case(CASE | limits | keys), temperature_unit="degF")
    save_case(case, tmp_path / "case.toml")
    assert same_case(case, load_case(tmp_path / "case.toml"))
    assert case.streams["H"].vary.t_in == (-5, 5)
    with pytest.raises(InputError, match="cannot hold match_costs, cost_factor"):
        save_case(case, tmp_path / "case.xlsx")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"exchanger_type": "plate"}, "counter_current"),
        ({"match_costs": [{"hot": "C", "cold": "H", "fixed": 1}]}, "match_costs: C is cold"),
        ({"match_costs": [{"hot": "H", "cold": "C"}]}, "entry 1: fixed: is missing"),
        ({"streams": [HOT | {"cost_factor": 0}]}, "stream H: cost_factor"),
        ({"streams": [HOT | {"vary": {"t_in": [420, 440]}}]}, "stream H: vary: t_in.*deviations"),
        ({"streams": [HOT | {"vary": {"fcp": [-10, 0]}}]}, "leaves no flow"),
        ({"utilities": [GAS | {"efficiency": 85}]}, "utility gas: efficiency"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        load_case(CASE | keys)
