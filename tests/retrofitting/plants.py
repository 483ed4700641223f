"""Existing plants for the tests, as dicts shaped like the TOML."""

import random
import tomllib

from idaes_hen.case.examples import example_text

UTILITIES = [
    {"name": "HU", "kind": "hot", "t_in": 700.0, "t_out": 700.0, "h": 2.0, "price": 100.0},
    {"name": "CU", "kind": "cold", "t_in": 280.0, "t_out": 290.0, "h": 1.0, "price": 10.0},
]


def paper(**keys):
    return tomllib.loads(example_text("retrofit")) | keys


def unit_of(case, name):
    return next(unit for unit in case["existing"]["units"] if unit["name"] == name)


def one_match(existing=None, **unit):
    """10 kW/K on both sides with inlets 200 K apart, so that the duty is 2000 UA / (10 + UA)."""
    return {
        "name": "one match",
        "dt_min": 10.0,
        "streams": [
            {"name": "H", "t_in": 500.0, "t_out": 300.0, "fcp": 10.0, "h": 1.0},
            {"name": "C", "t_in": 300.0, "t_out": 500.0, "fcp": 10.0, "h": 1.0},
        ],
        "utilities": UTILITIES,
        "existing": {
            "units": [
                {"name": "E", "hot": "H", "cold": "C", "area": 20.0, "u": 0.5} | unit,
                {"name": "cooler", "hot": "H", "cold": "CU"},
                {"name": "heater", "hot": "HU", "cold": "C"},
            ],
            "paths": {"H": ["E", "cooler"], "C": ["E", "heater"]},
        }
        | (existing or {}),
    }


def _stream(draw, name, hot, shapes):
    low, high = draw.uniform(320, 390), draw.uniform(450, 600)
    start, end = (high, low) if hot else (low, high)
    fcp, shape = draw.uniform(8, 40), draw.choice(shapes)
    stream = {"name": name, "t_in": start, "h": 1.0}
    if shape == "polynomial":
        return stream | {"t_out": end, "fcp": [0.3 * fcp, 0.7 * fcp / 450]}
    if shape == "isothermal":
        level = {"t_out": start, "duty": 100 * fcp, "kind": "hot" if hot else "cold"}
        return stream | level
    if shape == "phase change":
        middle = start + draw.uniform(0.15, 0.6) * (end - start)
        segments = [{"t_out": middle, "fcp": fcp}, {"t_out": middle, "duty": 40 * fcp}]
        return stream | {"segments": [*segments, {"t_out": end, "fcp": 1.5 * fcp}]}
    return stream | {"t_out": end, "fcp": fcp}


def _busier(stream, factor):
    def scaled(keys):
        fcp = keys.get("fcp")
        heat = {"duty": keys["duty"] * factor} if "duty" in keys else {}
        if fcp is not None:
            heat["fcp"] = [c * factor for c in fcp] if isinstance(fcp, list) else fcp * factor
        return keys | heat

    return scaled(stream) | (
        {"segments": [scaled(s) for s in stream["segments"]]} if "segments" in stream else {}
    )


def _exchanger(draw, name, hot, cold):
    u, passes, shells = draw.uniform(0.15, 0.5), draw.choice([1, 2, 2]), draw.choice([1, 1, 2, 3])
    options = [
        {"tube_passes": passes, "u_max": u},
        {"tube_passes": 4, "u_max": u * draw.uniform(1.2, 2.5)},
        {"tube_passes": 1, "u_max": u * draw.uniform(0.9, 2.0), "enhanced": True},
    ]
    return {
        "name": name,
        "hot": hot,
        "cold": cold,
        "area": draw.uniform(20, 120),
        "u": u,
        "tube_passes": passes,
        "shell_passes": shells,
        "options": [option | {"u_min": 0.0, "shell_passes": shells} for option in options],
    }


def random_plant(seed, exchangers=4, shapes=("constant",), splits=False, periods=1):
    """Every stream ends in a heater or cooler, so the plant can always reach its targets."""
    draw = random.Random(seed)
    hot, cold = ([f"{kind}{k}" for k in range(max(exchangers // 2, 1))] for kind in "HC")
    streams = [_stream(draw, name, name in hot, shapes) for name in hot + cold]
    units = [
        _exchanger(draw, f"E{k}", draw.choice(hot), draw.choice(cold)) for k in range(exchangers)
    ]
    paths = {}
    for name in hot + cold:
        path = [unit["name"] for unit in units if name in (unit["hot"], unit["cold"])]
        path = path[::-1] if name in hot else path
        if splits and len(path) > 1 and draw.random() < 0.6:
            path[:2] = [{"split": f"{name} split", "branches": [path[:1], path[1:2]]}]
        paths[name] = [*path, f"{name} trim"]
    units += [{"name": f"{name} trim", "hot": name, "cold": "CU"} for name in hot]
    units += [{"name": f"{name} trim", "hot": "HU", "cold": name} for name in cold]
    seasons = [
        {
            "name": f"P{k}",
            "weight": 1.0 + k,
            "streams": [_busier(s, draw.uniform(0.7, 1.3)) for s in streams],
        }
        for k in range(periods)
    ]
    return {
        "name": f"plant {seed}",
        "dt_min": 10.0,
        "ft_min": draw.choice([0.0, 0.8]),
        "objective": "hot_utility",
        "area_model": draw.choice(["zones", "ends"]),
        "utilities": UTILITIES,
        "existing": {"units": units, "paths": paths},
    } | ({"periods": seasons} if periods > 1 else {"streams": streams})
