"""Cases small enough to be solved by hand."""

from tests.strategies import COLD_UTILITY, COST, HOT_UTILITY


def stream(name, t_in, t_out, duty, **more):
    kind = more.pop("kind", "hot" if name.startswith("H") else "cold")
    return {"name": name, "kind": kind, "t_in": t_in, "t_out": t_out, "duty": duty, "h": 1.0} | more


def case_of(*streams, **keys):
    case = {"name": "small", "dt_min": 10.0, "utilities": [HOT_UTILITY, COLD_UTILITY], "cost": COST}
    return case | ({"streams": list(streams)} if streams else {}) | keys


def matches(result):
    return sorted((unit.hot, unit.cold) for unit in result.network.units)
