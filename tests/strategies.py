"""Hypothesis strategies for random cases, as dicts shaped like the TOML.

Streams lie between 300 and 600 K, so the utilities can always finish them.
"""

from hypothesis import strategies as st

SIMPLE_KINDS = ("constant", "duty", "isothermal", "segmented", "polynomial")
# Real fluids need CoolProp, which takes seconds to load.
EVERY_KIND = (*SIMPLE_KINDS, "fluid")

HOT_UTILITY = {"name": "HU", "kind": "hot", "t_in": 680.0, "t_out": 680.0, "h": 2.0, "price": 80.0}
COLD_UTILITY = {
    "name": "CU",
    "kind": "cold",
    "t_in": 260.0,
    "t_out": 270.0,
    "h": 1.0,
    "price": 15.0,
}
STEAM = {"name": "LP", "kind": "hot", "t_in": 450.0, "t_out": 450.0, "h": 2.0, "price": 50.0}
COST = {"fixed": 4000.0, "area": 500.0, "exponent": 0.8}


def _steps(low, high, step):
    return st.integers(round(low / step), round(high / step)).map(lambda n: round(n * step, 6))


# Round temperatures make streams meet at exactly dt_min, where mistakes hide.
temperatures = st.one_of(_steps(300, 600, 10.0), _steps(300, 600, 0.1))
capacities = _steps(0.5, 40, 0.5)
duties = _steps(50, 3000, 10.0)
films = _steps(0.1, 3, 0.1)


@st.composite
def _ends(draw, kind):
    first = draw(temperatures)
    second = draw(temperatures.filter(lambda t: abs(t - first) >= 2))
    return sorted((first, second), reverse=kind == "hot")


@st.composite
def streams(draw, name, kind, kinds=SIMPLE_KINDS):
    """A hot or cold stream, described in one of the ways named in `kinds`."""
    t_in, t_out = draw(_ends(kind))
    stream = {"name": name, "kind": kind, "t_in": t_in, "t_out": t_out, "h": draw(films)}
    match draw(st.sampled_from(kinds)):
        case "constant":
            stream["fcp"] = draw(capacities)
        case "duty":
            stream["duty"] = draw(duties)
        case "isothermal":
            stream |= {"t_out": t_in, "duty": draw(duties)}
        case "polynomial":
            stream["fcp"] = [draw(capacities), draw(_steps(0.001, 0.02, 0.001))]
        case "segmented":
            boils = round((t_in + t_out) / 2, 1)
            stream["segments"] = [
                {"t_out": boils, "fcp": draw(capacities)},
                {"t_out": boils, "duty": draw(duties), "h": draw(films)},
                {"t_out": stream.pop("t_out"), "fcp": draw(capacities)},
            ]
        case "fluid":
            # Water boils at 424.98 K at this pressure, off the grid of temperatures.
            fluid = draw(st.sampled_from(["Water", "Nitrogen", "CarbonDioxide"]))
            stream |= {"fluid": {fluid: 1.0}, "p_in": 500.0, "flow_mass": draw(_steps(0.2, 2, 0.2))}
    return stream


@st.composite
def cases(draw, kinds=SIMPLE_KINDS, most=3, periods=1, soft=False, dt_cont=False):
    """Up to `most` hot and `most` cold streams, with utilities and a cost law.

    With several `periods`, each draws its streams afresh and may lack some. `soft` and `dt_cont`
    let streams have those keys.
    """

    def one_period():
        hot = draw(st.integers(0, most))
        cold = draw(st.integers(0 if hot else 1, most))
        sides = [(f"H{n + 1}", "hot") for n in range(hot)]
        sides += [(f"C{n + 1}", "cold") for n in range(cold)]
        listed = [draw(streams(name, kind, kinds)) for name, kind in sides]
        for stream in listed:
            if soft and draw(st.integers(0, 3)) == 3:
                stream["soft"] = True
            if dt_cont and draw(st.booleans()):
                stream["dt_cont"] = draw(_steps(1, 10, 0.5))
        return listed

    case = {
        "name": "random",
        "dt_min": draw(st.sampled_from([10.0, 1.0, 5.0, 20.0])),
        "utilities": [HOT_UTILITY, COLD_UTILITY, *([STEAM] if draw(st.booleans()) else [])],
        "cost": COST,
    }
    if periods == 1:
        return case | {"streams": one_period()}
    listed = [{"name": f"P{n}", "weight": n + 1, "streams": one_period()} for n in range(periods)]
    return case | {"periods": listed}
