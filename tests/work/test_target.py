import json

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from idaes_hen import InfeasibleError, target
from idaes_hen.cli import main

EXPONENT = 2 / 7


def placed(result):
    return [(b.stream, round(b.fcp, 3), round(b.t_in, 2)) for b in result.branches]


def test_the_papers_case_splits_a_stream_between_two_expanders():
    printed = CliRunner().invoke(main, ["target", "expansion", "--json"])
    data = json.loads(printed.stdout)
    assert (data["exergy"], data["work"]) == pytest.approx((-533.656, 533.656), abs=2e-3)
    branches = [(b["stream"], round(b["fcp"], 3), round(b["t_in"], 2)) for b in data["branches"]]
    assert branches == [("H1", 2.178, 280.64), ("H1", 1.822, 175.0), ("H2", 3.0, 256.0)]
    # Hot streams give 1,922 kW and cold ones take 1,442 kW, so the rest of the work is heating.
    assert (data["hot_utility"], data["cold_utility"]) == pytest.approx((53.656, 0.0), abs=2e-3)
    assert [pinch["hot"] for pinch in data["pinches"]] == pytest.approx([256.0, 175.0])


def test_one_expanding_stream(without_h2):
    result = target(without_h2)
    assert result.exergy == pytest.approx(-269.669, abs=2e-3)
    assert "The least exergy use is -269.67 kW" in str(result)
    assert list(result.tables["branches"]["t_in"]) == pytest.approx([288.0, 175.0])


def test_real_nitrogen_is_near_the_ideal_gas():
    result = target("expansion_nitrogen")
    assert -533.66 < result.exergy < -525
    assert sum(b.flow_mol for b in result.branches) == pytest.approx(0.137454 + 0.103091)


def test_a_lone_compressor_starts_as_cold_as_the_cooling_allows(compression):
    gas = compression["streams"][0] | {"t_in": 320.0}
    result = target(compression | {"streams": [gas]})
    assert placed(result) == [("G", 3.0, 298.0)]
    assert result.exergy == pytest.approx(3 * 298 * (3 ** (EXPONENT / 0.8) - 1))


def test_a_gas_that_expands_straight_to_its_target_needs_nothing_else(paper):
    gas = paper["streams"][0] | {"t_out": 288 * 3**-EXPONENT}
    result = target(paper | {"streams": [gas]})
    assert placed(result) == [("H1", 4.0, 288.0)]
    assert (result.hot_utility, result.cold_utility, result.units) == (0, 0, 0)


def test_periods_are_averaged(paper, without_h2):
    periods = [
        {"name": "both", "weight": 3, "streams": paper["streams"]},
        {"name": "one", "weight": 1, "streams": without_h2["streams"]},
    ]
    data = target(
        {k: v for k, v in paper.items() if k != "streams"} | {"periods": periods}
    ).to_dict()
    assert data["periods"]["one"]["exergy"] == pytest.approx(-269.669, abs=2e-3)
    assert data["exergy"] == pytest.approx(-0.75 * 533.656 - 0.25 * 269.669, abs=2e-3)


def test_without_utilities_the_least_heating_is_sought(paper):
    result = target({"dt_min": 4.0, "streams": paper["streams"]})
    assert (result.minimised, result.exergy) == ("hot_utility", None)
    assert (result.hot_utility, result.work) == pytest.approx((0.0, 1922 - 1442), abs=1e-3)


def test_without_an_ambient_temperature_the_running_cost_is_least(let_down):
    data = target(let_down(1e4)).to_dict()
    assert data["minimised"] == "cost"
    assert data["utility_cost"] == pytest.approx(data["least_utility_cost"], rel=1e-5)
    # Expanding at 500 K leaves 357.05 K, which heats C to 347.05 K at most.
    outlet = 500 * 4 ** (-0.85 * EXPONENT)
    heating = 2 * (400 - (outlet - 10))
    cooling = 3 * (outlet - 310) - (200 - heating)
    assert data["utility_cost"] == pytest.approx(
        100 * heating + 10 * cooling - 1200 * (500 - outlet)
    )


def test_heat_that_a_stream_would_give_itself_is_pointed_out(paper):
    gas = {"name": "G", "t_in": 300.0, "t_out": 300.0, "fcp": 1.0, "kappa": 1.4}
    utilities = [
        {"name": "HU", "kind": "hot", "t_in": 800.0},
        {"name": "CU", "kind": "cold", "t_in": 288.0},
    ]
    case = paper | {"streams": [gas | {"p_in": 2000.0, "p_out": 1000.0}], "utilities": utilities}
    assert any("heat itself" in note for note in target(case).to_dict()["notes"])


def test_a_utility_that_cannot_serve_is_named(compression):
    case = compression | {"utilities": compression["utilities"][:2]}
    case["streams"] = [compression["streams"][0] | {"t_out": 300.0}, compression["streams"][1]]
    with pytest.raises(InfeasibleError, match=r"G has to reach 300\.00 K.*below 290\.00 K"):
        target(case)


@settings(max_examples=10)
@given(inlet=st.floats(130, 288), p_in=st.floats(150, 600), efficiency=st.floats(0.6, 1))
def test_no_single_inlet_beats_the_target_and_energy_balances(without_h2, inlet, p_in, efficiency):
    gas, *others = without_h2["streams"]
    best = target(
        without_h2 | {"streams": [gas | {"p_in": p_in, "efficiency": efficiency}, *others]}
    )
    assert best.hot_utility - best.cold_utility - best.work == pytest.approx(1442 - 1520, abs=1e-3)
    outlet = inlet * (100 / p_in) ** (efficiency * EXPONENT)
    legs = [(288.0, inlet), (outlet, 124.0)]
    streams = [{"name": f"L{a}", "t_in": a, "t_out": b, "fcp": 4.0} for a, b in legs if a != b]
    heat = target({"dt_min": 4.0, "streams": streams + others})
    assert best.exergy <= 1.4 * heat.cold_utility - 4 * (inlet - outlet) + 1e-3
