import math

import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from idaes_hen import InputError, load_case, rate
from idaes_hen.network.pressure import change_pressure, supply_state, target_state


def case_of(**gas):
    utilities = [
        {"name": "HU", "kind": "hot", "t_in": 900.0},
        {"name": "CU", "kind": "cold", "t_in": 20.0},
    ]
    return load_case({"dt_min": 5.0, "streams": [{"name": "G", **gas}], "utilities": utilities})


def stream_of(fluid, t_in, p_in, p_out, **more):
    ends = {"t_in": t_in, "t_out": t_in, "p_in": p_in, "p_out": p_out}
    return case_of(fluid={fluid: 1.0}, flow_mol=1.0, **ends | more).streams["G"]


def through(stream, kind):
    return change_pressure(stream, kind, supply_state(stream), stream.pressure.p_out)


def network_of(kind, p_out, heat_before, heat_after):
    """A machine between two heaters or coolers; heat is what the stream gains."""
    units = [{"name": "M", "type": kind, "stream": "G"}]
    for name, heat in (("A", heat_before), ("B", heat_after)):
        hot, cold = ("HU", "G") if heat > 0 else ("G", "CU")
        units.append({"name": name, "type": "exchanger", "hot": hot, "cold": cold})
    duties = {"A": abs(heat_before), "B": abs(heat_after)}
    periods = {"base": {"duties": duties, "pressures": {"M": p_out}}}
    return {"format": 1, "units": units, "paths": {"G": ["A", "M", "B"]}, "periods": periods}


def enthalpy(fluid, p, **state):
    ((key, value),) = state.items()
    return PropsSI("Hmolar", "P", p * 1e3, key, value, fluid)


def test_the_published_design_has_the_printed_figures(paper, published):
    summary = rate(paper, published).summary
    assert summary["feasible"]
    assert summary["exergy"] == pytest.approx(-473.26, abs=0.005)
    assert summary["work"] == pytest.approx(580.07, abs=0.005)


def test_the_published_design_misses_a_target_on_real_nitrogen(published):
    result = rate("expansion_nitrogen", published)
    assert not result.ok
    assert any(fault.startswith("H1: leaves at 124.5") for fault in result.summary["faults"])


@pytest.mark.parametrize(
    ("fluid", "t_in", "p_in", "p_out"),
    [("Nitrogen", 150.0, 5000.0, 100.0), ("Hydrogen", 300.0, 20000.0, 100.0)],
)
def test_a_valve_keeps_enthalpy(fluid, t_in, p_in, p_out):
    outlet, power = through(stream_of(fluid, t_in, p_in, p_out), "valve")
    expected = PropsSI("T", "P", p_out * 1e3, "Hmolar", enthalpy(fluid, p_in, T=t_in), fluid)
    assert (outlet.temperature, power) == (pytest.approx(expected, abs=0.01), 0.0)
    assert (outlet.temperature > t_in) == (fluid == "Hydrogen")


@pytest.mark.parametrize(
    ("fluid", "t_in", "p_in", "p_out", "efficiency"),
    [
        ("Nitrogen", 120.0, 2000.0, 100.0, 1.0),
        ("Nitrogen", 120.0, 2000.0, 100.0, 0.8),
        ("Water", 600.0, 4000.0, 20.0, 0.75),
        ("CarbonDioxide", 310.0, 3000.0, 12000.0, 0.7),
    ],
)
def test_a_machine_follows_the_polytropic_path(fluid, t_in, p_in, p_out, efficiency):
    factor = efficiency if p_out < p_in else 1 / efficiency

    def slope(ln_p, h):
        return [
            factor * math.exp(ln_p) / PropsSI("Dmolar", "P", math.exp(ln_p), "Hmolar", h[0], fluid)
        ]

    start, span = enthalpy(fluid, p_in, T=t_in), [math.log(p * 1e3) for p in (p_in, p_out)]
    end = solve_ivp(slope, span, [start], rtol=1e-8).y[0, -1]
    stream = stream_of(fluid, t_in, p_in, p_out, efficiency=efficiency)
    outlet, power = through(stream, "expander" if p_out < p_in else "compressor")
    assert power == pytest.approx(start - end, rel=2e-4)
    assert outlet.temperature == pytest.approx(
        PropsSI("T", "P", p_out * 1e3, "Hmolar", end, fluid), abs=0.03
    )


@given(t_in=st.floats(300, 600), ratio=st.floats(1.2, 10), efficiency=st.floats(0.5, 1))
def test_thin_argon_is_an_ideal_gas(t_in, ratio, efficiency):
    outlet, _ = through(stream_of("Argon", t_in, ratio, 1.0, efficiency=efficiency), "expander")
    assert outlet.temperature == pytest.approx(t_in * ratio ** (-0.4 * efficiency), abs=0.06)


def test_a_fluid_is_rated_beyond_its_supply_and_target():
    """Water is boiled and superheated, expanded, and condensed back to its supply temperature."""
    case = case_of(
        fluid={"Water": 1.0}, flow_mol=0.01, t_in=320.0, t_out=320.0, p_in=3000.0, p_out=100.0
    )
    hot = enthalpy("Water", 3000.0, T=700.0)
    expanded = enthalpy("Water", 100.0, Smolar=PropsSI("Smolar", "P", 3e6, "T", 700.0, "Water"))
    heats = (hot - enthalpy("Water", 3000.0, T=320.0), enthalpy("Water", 100.0, T=320.0) - expanded)
    result = rate(case, network_of("expander", 100.0, *(0.01 * heat for heat in heats)))
    assert result.ok
    assert result.summary["work"] == pytest.approx(0.01 * (hot - expanded), rel=1e-5)
    assert result.summary["min_approach"] == pytest.approx(200.0, abs=0.01)


def test_a_vapour_fraction_at_the_target_belongs_to_the_target_pressure():
    ends = {"t_in": 300.0, "vapor_out": 0.25, "p_in": 5000.0, "p_out": 200.0}
    stream = case_of(fluid={"Nitrogen": 1.0}, flow_mol=1.0, **ends).streams["G"]
    expected = enthalpy("Nitrogen", 5000.0, T=300.0) - enthalpy("Nitrogen", 200.0, Q=0.25)
    assert supply_state(stream).enthalpy - target_state(stream).enthalpy == pytest.approx(expected)


def test_freezing_is_a_fault():
    case = case_of(
        fluid={"Water": 1.0}, flow_mol=1.0, t_in=320.0, t_out=300.0, p_in=300.0, p_out=100.0
    )
    faults = rate(case, network_of("valve", 100.0, -9000.0, 7500.0)).summary["faults"]
    assert faults[0].startswith("A: Water")
    assert "freezing" in faults[0]


def test_a_machine_needs_a_stream_that_changes_pressure():
    with pytest.raises(InputError, match="M: give its stream G a p_in"):
        rate(case_of(t_in=400.0, t_out=300.0, fcp=1.0), network_of("valve", 100.0, -50.0, -50.0))
