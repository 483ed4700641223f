"""Small inputs that other tools get wrong, and cases that have no network."""

import pytest

from idaes_hen import InfeasibleError, InputError, InputWarning, load_case, synthesize
from tests.search.small_cases import case_of, matches, stream
from tests.strategies import COLD_UTILITY, HOT_UTILITY


def least_heating(*streams, **keys):
    return synthesize(case_of(*streams, objective="hot_utility", **keys), steps=4000)


@pytest.mark.parametrize(
    ("streams", "hot", "cold", "units"),
    [
        ([stream("H", 500, 350, 3000), stream("C", 340, 400, 600)], 0, 2400, 2),
        ([stream("C", 340, 400, 1000)], 1000, 0, 1),
        ([stream("H", 400, 340, 1000)], 0, 1000, 1),
        ([stream("H", 380, 350, 300), stream("C", 400, 450, 500)], 500, 300, 2),
        ([stream("H", 420.2, 420, 1000), stream("C", 350, 450, 1000)], 398, 398, 3),
        ([stream("H", 409.5, 409.5, 1000), stream("C", 400, 400, 1000)], 1000, 1000, 2),
        ([stream("H", 410, 410, 1000), stream("C", 400, 400, 1000)], 0, 0, 1),
        ([stream("H", 410, 310, 1000), stream("C", 300, 400, 1000)], 0, 0, 1),
        (
            [
                stream("C1", 500, 520, 200),
                stream("H1", 510, 485, 250),
                stream("C2", 450, 475, 250),
                stream("H2", 460, 400, 600),
            ],
            200,
            600,
            3,
        ),
    ],
)
def test_the_target_is_met_with_the_fewest_units(streams, hot, cold, units):
    summary = least_heating(*streams).summary
    assert (summary["hot_utility"], summary["cold_utility"]) == pytest.approx((hot, cold), abs=1e-3)
    assert summary["units"] == units


def test_an_approach_of_exactly_dt_min_is_used_under_a_cost_objective():
    case = case_of(stream("H", 410, 410, 1000), stream("C", 400, 400, 1000))
    result = synthesize(case, steps=500)
    assert matches(result) == [("H", "C")]
    assert result.summary["tac"] == pytest.approx(4000 + 500 * (1000 / 0.5 / 10) ** 0.8)


def test_an_empty_stream_and_a_repeated_name_change_nothing():
    hot, cold = stream("H", 500, 350, 3000), stream("C", 340, 400, 300)
    with pytest.warns(InputWarning):
        case = load_case(case_of(cold, stream("H0", 400, 300, 0), cold, hot))
    assert synthesize(case, steps=2000).summary["cold_utility"] == pytest.approx(2400)


def test_flue_gas_is_vented_without_a_cooler():
    case = case_of(stream("H", 600, 300, 3000, soft=True), stream("C", 340, 400, 600))
    result = synthesize(case, steps=1000)
    assert matches(result) == [("H", "C")]
    assert result.summary["utility_cost"] == 0


def test_soft_streams_alone_need_no_unit():
    result = synthesize(case_of(stream("H", 600, 300, 3000, soft=True)), steps=100)
    assert (result.summary["units"], result.summary["tac"]) == (0, 0)
    assert "0 units" in str(result)


def test_no_cross_hides_at_a_dew_point():
    """The vapour condenses at 380 K, so the water can take latent heat only up to 370 K."""
    vapour = {"name": "H", "t_in": 480.0, "h": 1.0}
    vapour["segments"] = [{"t_out": 380.0, "fcp": 1.0}, {"t_out": 380.0, "duty": 900.0}]
    summary = least_heating(vapour, stream("C", 330, 430, 1000)).summary
    assert summary["hot_utility"] == pytest.approx(600 - 100)
    assert summary["min_approach"] == pytest.approx(10, abs=1e-6)


def test_steam_too_cold_for_a_stream_is_refused():
    steam = HOT_UTILITY | {"t_in": 600.0, "t_out": 600.0}
    case = case_of(stream("H", 500, 350, 300), stream("C", 400, 650, 500))
    with pytest.raises(InfeasibleError, match=r"C cannot reach .* 650 K.* at 660 K"):
        synthesize(case | {"utilities": [steam, COLD_UTILITY]}, steps=100)


def test_a_process_stream_finishes_what_the_steam_cannot():
    steam = HOT_UTILITY | {"t_in": 600.0, "t_out": 600.0}
    case = case_of(stream("H", 700, 660, 200), stream("C", 400, 650, 500))
    result = synthesize(case | {"utilities": [steam]}, steps=2000)
    heater, exchanger = (result.network.unit[name] for name in result.network.paths["C"])
    assert (heater.hot, exchanger.hot) == ("HU", "H")


def test_balanced_streams_need_no_utilities_at_all():
    streams = stream("H", 500, 400, 1000), stream("C1", 300, 380, 400), stream("C2", 300, 450, 600)
    result = synthesize(case_of(*streams, utilities=[]), steps=2000)
    assert matches(result) == [("H", "C1"), ("H", "C2")]


def test_a_split_that_is_needed_but_not_allowed_is_refused():
    streams = stream("H", 410, 310, 1000), stream("C1", 300, 400, 500), stream("C2", 300, 400, 500)
    assert synthesize(case_of(*streams, utilities=[]), steps=2000).summary["units"] == 2
    with pytest.raises(InfeasibleError, match=r"no feasible network was found.* short of its"):
        synthesize(case_of(*streams, utilities=[], splits=False), steps=2000)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"max_units": 1}, "2 hot streams needs a unit"),
        ({"max_units": 2}, "fewest units were 3"),
        ({"required": [["H2", "C"]]}, "H2 is never warm enough to heat C"),
    ],
)
def test_limits_that_cannot_be_kept_are_named(keys, message):
    streams = stream("H1", 500, 400, 900), stream("H2", 330, 300, 50), stream("C", 340, 400, 600)
    with pytest.raises(InfeasibleError, match=message):
        synthesize(case_of(*streams, **keys), steps=2000)


def test_a_cost_objective_says_what_it_lacks():
    hot = stream("H", 500, 350, 3000)
    without_cost = {key: value for key, value in case_of(hot).items() if key != "cost"}
    bare = {key: value for key, value in hot.items() if key != "h"}
    unpriced = {key: value for key, value in COLD_UTILITY.items() if key != "price"}
    for case, message in (
        (without_cost, "no cost law"),
        (case_of(bare), "H has no film coefficient"),
        (case_of(hot, utilities=[unpriced]), "CU has no price"),
    ):
        with pytest.raises(InputError, match=message):
            synthesize(case, steps=10)
        assert synthesize(case | {"objective": "hot_utility"}, steps=10).ok


@pytest.mark.parametrize(
    "options",
    [
        {"steps": 0},
        {"time_limit": -1},
        {"time_limit": float("nan")},
        {"seed": -1},
        {"workers": 0},
        {"method": "magic"},
    ],
)
def test_a_senseless_option_is_refused(options):
    with pytest.raises(InputError):
        synthesize("isothermal_1", **options)
