from pathlib import Path

import pytest
from ht import F_LMTD_Fakheri

from idaes_hen import InfeasibleError, rate, repair, simulate
from tests.operation.plants import PAIR, UTILITIES, pair_case, pair_network, random_design

LINEAR = {"fixed": 2000, "area": 300}


def test_a_sound_design_is_left_alone():
    result = repair(pair_case(), pair_network(area=70, heater=False))
    assert result.changes == []
    assert result.network.unit["E"].area == 70
    assert "Nothing to repair" in str(result)


def test_area_is_added_where_that_is_cheapest():
    result = repair(pair_case(cost=LINEAR), pair_network(area=20, heater=False))
    assert [miss.stream for miss in result.before.misses] == ["C"]
    assert [(c.unit, c.change) for c in result.changes] == [("E", "larger"), ("cooler", "removed")]
    # 1,500 kW on 50 K at U = 0.5.
    assert result.network.unit["E"].area == pytest.approx(60, rel=1e-4)
    assert list(result.tables["misses"].miss) == pytest.approx([-50])
    assert result.to_dict()["before"]["worst_target_miss"] == pytest.approx(50)


def test_a_heater_is_added_where_no_area_would_do():
    cooler_source = [PAIR[0] | {"t_in": 440}, PAIR[1]]
    case = pair_case(streams=cooler_source)
    result = repair(case, pair_network(area=60, heater=False))
    (new,) = [change for change in result.changes if change.change == "new"]
    assert (new.hot, new.cold) == ("HU", "C")
    assert simulate(case, result).worst_target_miss < 1e-3
    assert rate(case, result.to_dict()).ok


@pytest.mark.parametrize("keep_areas", [False, True])
def test_only_a_design_may_shrink(keep_areas):
    case = pair_case(streams=[PAIR[0] | {"t_in": 440}, PAIR[1]])
    result = repair(case, pair_network(area=500, heater=False), keep_areas=keep_areas)
    assert (result.network.unit["E"].area >= 500) == keep_areas
    assert (result.installed_tac > 1.01 * result.summary["tac"]) == keep_areas


@pytest.mark.parametrize("seed", range(4))
def test_a_fouled_design_of_any_streams_holds_its_targets_after_repair(seed):
    case, design = random_design(seed)
    result = repair(case, design, fouling=1.5, keep_areas=seed % 2 == 0)
    assert result.before.misses
    assert simulate(case, result).ok


def test_no_utility_is_invented():
    case = pair_case(streams=[PAIR[0] | {"t_in": 440}, PAIR[1]], utilities=UTILITIES[1:])
    with pytest.raises(InfeasibleError, match=r"No repair .* C: "):
        repair(case, pair_network(area=60, heater=False))


def test_without_costs_the_least_area_is_added():
    result = repair(pair_case(cost=None), pair_network(area=20, heater=False))
    assert list(result.network.unit) == ["E", "cooler"]
    assert result.network.unit["E"].area == pytest.approx(60, rel=1e-4)


def test_tube_passes_need_the_area_of_their_ft():
    network = pair_network(area=20, heater=False)
    network["units"][0] |= {"tube_passes": 2, "shell_passes": 4}
    result = repair(pair_case(cost=LINEAR), network)
    ft = F_LMTD_Fakheri(500, 350, 300, 450, shells=4)
    assert result.network.unit["E"].area == pytest.approx(60 / ft, rel=1e-4)


def test_a_fouled_retrofit_plan_is_repaired():
    plan = Path(__file__).parents[1] / "release" / "0.1.0" / "files" / "retrofit.json"
    result = repair("retrofit", plan, fouling=1)
    assert result.before.misses
    assert result.ok
    assert {change.change for change in result.changes} == {"larger"}
    assert not simulate("retrofit", result).misses
