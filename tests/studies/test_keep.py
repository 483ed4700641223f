"""`keep`: chosen units stay while the rest is searched, or all stay and are tuned."""

import json
from itertools import combinations

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from idaes_hen import InfeasibleError, InputError, load_case, synthesize
from idaes_hen.case.hardware import units_on
from idaes_hen.cli import main
from idaes_hen.curve import log_mean

CASE = "04sp_yee_grossmann_443k"
# Written by hand: no duties, and more units than pay.
MATCHES = {"A": ("H1", "C2"), "B": ("H1", "C1"), "C": ("H2", "C1"), "D": ("H2", "C2")}


def by_hand():
    hot, cold = (utility.name for utility in load_case(CASE).utilities)
    ends = {"K1": ("H1", cold), "K2": ("H2", cold), "F1": (hot, "C1"), "F2": (hot, "C2")}
    return {
        "units": [{"name": n, "hot": h, "cold": c} for n, (h, c) in (MATCHES | ends).items()],
        "paths": {
            "H1": ["B", "A", "K1"],
            "H2": ["D", "C", "K2"],
            "C1": ["C", "B", "F1"],
            "C2": ["A", "D", "F2"],
        },
        "periods": {"base": {"duties": {}}},
    }


@settings(max_examples=4)
@given(st.sets(st.sampled_from([*MATCHES, "K1", "F1"]), min_size=1, max_size=4))
def test_kept_units_stay_on_their_matches_and_in_their_order(keep):
    start = by_hand()
    result = synthesize(CASE, start=start, keep=sorted(keep), steps=1500, workers=1)
    assert result.ok
    for network in (result.network, *(r.network for r in result.alternatives.values())):
        for unit in (unit for unit in start["units"] if unit["name"] in keep):
            found = network.unit[unit["name"]]
            assert (found.hot, found.cold) == (unit["hot"], unit["cold"])
        for stream, before in start["paths"].items():
            after = units_on(network.paths[stream])
            for first, second in combinations([name for name in before if name in keep], 2):
                assert after.index(first) < after.index(second)


def test_the_rest_is_searched():
    kept = synthesize(CASE, start=by_hand(), keep=["B"], steps=5000, workers=1)
    assert kept.summary["tac"] < synthesize(CASE, start=by_hand(), keep="all").summary["tac"]


def test_with_all_kept_the_one_free_duty_is_at_its_optimum():
    case = {
        "dt_min": 1,
        "streams": [
            {"name": "H", "t_in": 400, "t_out": 300, "fcp": 10, "h": 1},
            {"name": "C", "t_in": 300, "t_out": 400, "fcp": 10, "h": 1},
        ],
        "utilities": [
            {"name": "HU", "kind": "hot", "t_in": 450, "h": 1, "price": 50},
            {"name": "CU", "kind": "cold", "t_in": 250, "h": 1, "price": 10},
        ],
        "cost": {"area": 100},
    }
    pairs = {"E": ("H", "C"), "F": ("HU", "C"), "K": ("H", "CU")}
    network = {
        "units": [{"name": n, "hot": hot, "cold": cold} for n, (hot, cold) in pairs.items()],
        "paths": {"H": ["E", "K"], "C": ["E", "F"]},
        "periods": {"base": {"duties": {"E": 1200}}},
    }

    def by_formula(left):
        utility_area = 2 * left / float(log_mean(50, 50 + left / 10))
        return 60 * left + 100 * (2 * (1000 - left) / (left / 10) + 2 * utility_area)

    best = minimize_scalar(by_formula, bounds=(10, 990))
    result = synthesize(case, start=network, keep="all")
    assert result.summary["tac"] == pytest.approx(best.fun, rel=1e-5)
    assert [unit.name for unit in result.network.units] == list(pairs)

    limits = {"exchanger_type": "shell_and_tube", "ft_min": 0.85, "max_shell_area": 20}
    case["utilities"][0]["capacity"] = 250
    bought = synthesize(case | limits, start=network, keep="all")
    assert bought.ok
    assert bought.network.unit["E"].shells >= 3
    assert bought.summary["hot_utility"] <= 250.001


def test_the_command_takes_a_list(tmp_path):
    (tmp_path / "start.json").write_text(json.dumps(by_hand()))
    words = [
        "synthesize",
        CASE,
        "--start",
        str(tmp_path / "start.json"),
        "--json",
        "--steps",
        "900",
    ]
    done = CliRunner().invoke(main, [*words, "--keep", "A, C"], catch_exceptions=False)
    assert json.loads(done.stdout)["run"]["kept"] == ["A", "C"]


@pytest.mark.parametrize(
    ("keys", "options", "error", "message"),
    [
        ({}, {"keep": ["K3"]}, InputError, "no unit 'K3'. Did you mean"),
        ({}, {"keep": "all", "start": None}, InputError, "as the start"),
        ({}, {"keep": ["A"], "method": "minlp"}, InputError, "cannot keep"),
        ({"forbidden": [["H1", "C2"]]}, {"keep": ["A"]}, InputError, "A is a forbidden match"),
        ({"max_units": 5}, {"keep": "all"}, InfeasibleError, "8 units, but the case allows 5"),
    ],
)
def test_refusals(keys, options, error, message):
    with pytest.raises(error, match=message):
        synthesize(load_case(CASE, **keys), **{"start": by_hand()} | options)
