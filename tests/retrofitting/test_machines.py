"""Plants with expanders and compressors."""

import pytest
from ht import effectiveness_from_NTU

from idaes_hen import InputError, load_case, rate, retrofit, save_case

KEPT = 0.25 ** (0.4 / 1.4)  # of its inlet temperature, by an ideal gas that expands to a quarter


def let_down_station(units=(), paths=(), **keys):
    """Waste heat could warm a gas before its expander. After that, steam brings it to 450 K."""
    gas = {"name": "G", "t_in": 300, "t_out": 450, "fcp": 5, "p_in": 400, "p_out": 100}
    return {
        "dt_min": 10,
        "streams": [
            {"name": "H", "t_in": 500, "t_out": 320, "fcp": 10, "h": 1},
            gas | {"kappa": 1.4, "h": 1},
        ],
        "utilities": [
            {"name": "HU", "kind": "hot", "t_in": 600, "h": 1, "price": 100},
            {"name": "CU", "kind": "cold", "t_in": 280, "h": 1, "price": 10},
        ],
        "cost": {"fixed": 1000, "area": 100, "power_price": 400},
        "existing": {
            "units": [
                {"name": "X", "type": "expander", "stream": "G"},
                {"name": "F", "hot": "HU", "cold": "G"},
                {"name": "K", "hot": "H", "cold": "CU"},
                *units,
            ],
            "paths": {"G": ["X", "F"], "H": ["K"]} | dict(paths),
            **keys,
        },
    }


def test_the_saving_counts_the_power_of_a_warmer_inlet():
    option = {"tube_passes": 1, "enhanced": True, "u_max": 1.0, "cost": 100}
    unit = {"name": "E", "hot": "H", "cold": "G", "area": 10, "options": [option]}
    result = retrofit(let_down_station([unit], {"G": ["E", "X", "F"], "H": ["E", "K"]}))
    before, after = (5 * 200 * effectiveness_from_NTU(n, 0.5, "counterflow") for n in (1, 2))
    worth = 400 * (1 - KEPT) + 100 * KEPT + 10
    assert result.ok
    assert result.plan["saving"] == pytest.approx(worth * (after - before), rel=1e-4)
    assert result.to_dict()["objective"]["bound"] is None


def test_new_exchangers_go_on_both_sides_of_a_machine():
    case = let_down_station(new_units=2)
    result = retrofit(case)
    first, machine, second, _ = result.network.paths["G"]
    assert (machine, {first, second}) == ("X", {"N1", "N2"})
    assert rate(case, result).ok
    assert result.summary["work"] > 5 * 400 * (1 - KEPT)


def test_machines_in_series_keep_their_pressures_in_a_saved_case(tmp_path):
    second = {"name": "X2", "type": "expander", "stream": "G"}
    case = let_down_station([second], {"G": ["X", "X2", "F"]}, pressures={"X": 200})
    save_case(case, tmp_path / "plant.toml")
    result = retrofit(load_case(tmp_path / "plant.toml"), as_is=True)
    assert result.network.periods["base"].pressures == {"X": 200, "X2": 100}
    assert result.summary["work"] == pytest.approx(5 * 300 * (1 - KEPT))


def test_a_gas_without_its_machine_is_refused():
    case = let_down_station(paths={"G": ["F"]})
    del case["existing"]["units"][0]
    with pytest.raises(InputError, match=r"G changes pressure\. Add its expander"):
        retrofit(case)
