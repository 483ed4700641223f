"""`target` and `synthesize` agree on what is feasible, and advice can be followed."""

import pytest

from idaes_hen import InfeasibleError, InputWarning, synthesize, target

STEAM = {"name": "Steam", "kind": "hot", "t_in": 500, "h": 2, "price": 100}
WATER = {"name": "Water", "t_in": 285, "t_out": 295, "h": 2, "price": 10}
FLUE = {"name": "Flue", "t_in": 1200, "t_out": 450, "h": 2, "price": 100}


def stream(name, t_in, t_out, fcp, **keys):
    return {"name": name, "t_in": t_in, "t_out": t_out, "fcp": fcp, "h": 1} | keys


def case_of(streams, utilities=(STEAM, WATER), **keys):
    cost = {"fixed": 2000, "area": 300, "exponent": 0.8}
    listed = {"periods" if "streams" in streams[0] else "streams": streams}
    return {"dt_min": 10, "utilities": list(utilities), "cost": cost} | listed | keys


def design(case):
    return synthesize(case, steps=500, workers=1)


LOW, HIGH = stream("C1", 300, 400, 9), stream("C2", 550, 600, 20)
# A tenth of its heat takes it to 600 K, where the gas must be at 610 K: (610 - 120) / 0.9.
BOILING = {
    "name": "B",
    "t_in": 400,
    "h": 1,
    "segments": [{"t_out": 600, "duty": 100}, {"t_out": 600, "duty": 900}],
}
REFUSED = {
    "flue gas": (case_of([LOW, HIGH], [FLUE]), "finish C2.*Flue.*t_out = 450 K.*to 560 K"),
    "a kink": (case_of([stream("C1", 300, 400, 90), BOILING], [FLUE]), "finish B.*to 544.44 K"),
    "too little help": (case_of([LOW, HIGH, stream("H", 700, 610, 10)], [FLUE]), "finish C2"),
    "warm water": (
        case_of([stream("H1", 450, 400, 9), stream("H2", 320, 310, 1)], [WATER | {"t_out": 330}]),
        "finish H2.*Water.*t_out = 330 K.*to 310 K",
    ),
    "no approach": (case_of([stream("C", 300, 500, 5)], dt_min=0), "500.01 K.*closer than 0.01 K"),
    "forbidden beside a soft stream": (
        case_of([LOW, stream("H", 450, 320, 1, soft=True)], forbidden=[["Steam", "C1"]]),
        "forbidden matches no network can finish C1",
    ),
}


@pytest.mark.parametrize("study", [target, design])
@pytest.mark.parametrize("name", REFUSED)
def test_both_refuse_at_once_and_name_the_cause(name, study):
    case, message = REFUSED[name]
    with pytest.raises(InfeasibleError, match=message) as refusal:
        study(case)
    assert "longer" not in str(refusal.value)


def test_a_case_with_no_cost_law_gets_its_targets_and_a_warning():
    with pytest.warns(InputWarning, match="cannot be built.*finish C2"):
        result = target(case_of([LOW, HIGH], [FLUE], cost=None))
    assert (result.hot_utility, "cannot be built" in str(result)) == (pytest.approx(1900), True)


ACCEPTED = {
    "the outlet that was advised": (case_of([LOW, HIGH], [FLUE | {"t_out": 560}]), 1900),
    "the outlet advised for a kink": (case_of([BOILING], [FLUE | {"t_out": 544.45}]), 1000),
    "a second utility": (case_of([LOW, HIGH], [FLUE, STEAM | {"t_in": 610}]), 1900),
    "a stream that can help": (case_of([LOW, HIGH, stream("H", 710, 610, 10)], [FLUE]), 900),
    "just above the floor": (case_of([stream("C", 300, 499.99, 5)], dt_min=0), 999.95),
}


@pytest.mark.parametrize("name", ACCEPTED)
def test_both_accept(name):
    case, heating = ACCEPTED[name]
    assert target(case).to_dict()["hot_utility"] == pytest.approx(heating)
    assert design(case).summary["hot_utility"] == pytest.approx(heating)


def test_a_limit_that_rules_out_every_network_is_named_and_no_longer_search_advised():
    # Both cold streams need the hot one from its inlet on, so it must be split.
    streams = [stream("H", 400, 310, 2), stream("C1", 300, 390, 1), stream("C2", 300, 390, 1)]
    with pytest.raises(InfeasibleError, match=r"Relax splits = false\.$"):
        design(case_of(streams, [], splits=False))


def test_a_stream_of_no_duty_beside_the_others_is_left_out():
    with pytest.warns(InputWarning, match="zero duty: H"):
        result = design(case_of([stream("H", 450, 320, 1e-16), stream("C", 300, 460, 9)]))
    assert (result.summary["hot_utility"], result.summary["units"]) == (pytest.approx(1440), 1)


@pytest.mark.parametrize(("soft", "utility"), [("H", "Water"), ("C", "Steam")])
def test_no_utility_serves_a_stream_in_the_period_in_which_it_is_soft(soft, utility):
    streams = {"H": stream("H", 450, 320, 10), "C": stream("C", 300, 460, 9)}
    periods = [
        {"name": "p0", "streams": list(streams.values())},
        {"name": "p1", "streams": [streams[soft] | {"soft": True}]},
    ]
    result = design(case_of(periods))
    assert result.ok
    assert not any(result.to_dict()["periods"]["p1"]["duties"].values())
    assert result.summary["utilities"][utility] > 0
