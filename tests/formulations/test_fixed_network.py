"""The equations of a given network, against the rating."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from ht import F_LMTD_Fakheri
from hypothesis import given
from hypothesis import strategies as st

from idaes_hen import load_case, load_network
from idaes_hen.case.hardware import Split, Unit
from idaes_hen.formulations.network.mean_difference import smooth_log_mean
from idaes_hen.formulations.smooth_curve import FIT_TOLERANCE, SmoothCurve
from idaes_hen.network.edits import with_units
from idaes_hen.network.exchanger import log_mean
from idaes_hen.network.model import Network, Operation
from idaes_hen.network.rating import rate_network
from tests.formulations.on_curves import build_fixed_network
from tests.strategies import COLD_UTILITY, COST, HOT_UTILITY, streams

PUBLISHED = Path(__file__).parents[1] / "fixtures" / "isothermal_4_published.json"


def nested(**settings):
    """A split inside a split, a bypass, a heater on a branch, fouling and a stated U."""
    listed = [
        {"name": "H", "t_in": 600, "t_out": 400, "fcp": [5.0, 0.02], "h": 0.8},
        {"name": "C", "t_in": 300, "t_out": 420, "fcp": 30, "h": 1.5},
    ]
    case = load_case(
        {"dt_min": 10, "streams": listed, "utilities": [HOT_UTILITY, COLD_UTILITY], "cost": COST}
        | settings
    )
    units = (
        Unit("E1", hot="H", cold="C", fouling=0.3),
        Unit("E2", hot="H", cold="C", u=0.4),
        Unit("E3", hot="HU", cold="C"),
    )
    inner = Split("S2", (("E2",), ()))
    paths = {"H": ("E1", "E2"), "C": (Split("S1", (("E1",), (inner, "E3"))),)}
    duties, fractions = {"E1": 2000, "E2": 1000, "E3": 600}, {"S1": (0.4, 0.6), "S2": (0.7, 0.3)}
    return case, Network(units, paths, {"base": Operation(duties, fractions)})


@given(st.floats(0.1, 500), st.floats(0.1, 500))
def test_the_smooth_log_mean_is_the_log_mean(first, second):
    for other in (second, first):
        assert smooth_log_mean(first, other) == pytest.approx(log_mean(first, other), rel=1e-6)


@given(streams("S", "cold"))
def test_a_smooth_curve_follows_its_curve_and_goes_on_beyond_it(stream):
    curve = load_case({"dt_min": 10, "streams": [stream]}).streams["S"].curve
    points = np.union1d(curve.enthalpy, np.linspace(-0.2, 1.2, 29) * curve.duty)
    miss = SmoothCurve(curve, 1e-3).temperature(points) - curve.temperature_at(points)
    assert np.abs(miss).max() <= FIT_TOLERANCE + 2e-3


@pytest.mark.parametrize("area_model", ["zones", "ends"])
def test_areas_are_those_of_the_rating(area_model):
    case, network = nested(area_model=area_model)
    rating, model = rate_network(case, network), build_fixed_network(case, network)
    assert rating.feasible
    assert model.area.extract_values() == pytest.approx(rating.areas, rel=1e-3)
    assert pyo.value(model.total_cost) == pytest.approx(rating.tac, rel=1e-4)


def test_zones_follow_dew_and_bubble_points():
    model = build_fixed_network(load_case("isothermal_4"), load_network(PUBLISHED), rounding=1e-3)
    assert model.area["E4"].value == pytest.approx(1211.84, abs=0.05)


@pytest.mark.parametrize("shells", [1, 3])
def test_tube_passes_have_the_ft_of_the_rating(shells):
    case, network = nested()
    network = with_units(network, replace(network.units[0], tube_passes=2, shell_passes=shells))
    rating, model = rate_network(case, network), build_fixed_network(case, network)
    ft = F_LMTD_Fakheri(*rating.periods["base"].exchangers["E1"].terminals, shells)
    assert ft < 0.995
    assert pyo.value(model.period["base"].exchanger["E1"].ft) == pytest.approx(ft, rel=1e-4)
    assert model.area["E1"].value == pytest.approx(rating.areas["E1"], rel=1e-3)
