"""Random networks of every kind of stream, feasible by construction."""

import random
from dataclasses import replace

from idaes_hen.case.hardware import Split, Unit
from idaes_hen.case.load import load_case
from idaes_hen.network.model import Network, Operation
from idaes_hen.network.rating import rate_network

UTILITIES = [
    {"name": "HU", "kind": "hot", "t_in": 900, "t_out": 880, "h": 1.0, "price": 100},
    {"name": "CU", "kind": "cold", "t_in": 200, "t_out": 200, "h": 1.0, "price": 10},
]
COST = {"fixed": 2000, "area": 300, "exponent": 0.8}


def _stream(rng, name, kind):
    low = rng.uniform(330, 420) + (40 if kind == "hot" else 0)
    high, fcp = low + rng.uniform(60, 160), rng.uniform(5, 30)
    t_in, t_out = (high, low) if kind == "hot" else (low, high)
    middle = (low + high) / 2
    boiling = [
        {"t_out": middle, "fcp": fcp},
        {"t_out": middle, "duty": 60 * fcp, "h": 3.0},
        {"t_out": t_out, "fcp": fcp / 2},
    ]
    shape = rng.choice(
        [
            {"t_out": t_out, "fcp": fcp},
            {"t_out": t_out, "fcp": [fcp / 2, fcp / 800]},
            {"t_out": t_in, "duty": 100 * fcp, "kind": kind},
            {"segments": boiling},
        ]
    )
    return {"name": name, "t_in": t_in, "h": rng.uniform(0.3, 2)} | shape


def random_design(seed):
    """A case, and a network that has exactly the areas that it needs."""
    rng = random.Random(seed)
    kinds = {"H1": "hot", "H2": "hot", "C1": "cold", "C2": "cold"}
    streams = [_stream(rng, name, kind) for name, kind in kinds.items()]
    case = load_case(
        {
            "streams": streams,
            "utilities": UTILITIES,
            "dt_min": 5,
            "cost": COST,
            "area_model": rng.choice(["zones", "zones", "ends"]),
        }
    )
    matches = [
        Unit(
            f"E{k}",
            hot=rng.choice(["H1", "H2"]),
            cold=rng.choice(["C1", "C2"]),
            tube_passes=rng.choice([1, 1, 2]),
            fouling=rng.choice([0.0, 0.3]),
        )
        for k in range(rng.randint(1, 5))
    ]
    paths, fractions, ends = {}, {}, {}
    for name, kind in kinds.items():
        route = [unit.name for unit in matches if name in (unit.hot, unit.cold)]
        rng.shuffle(route)
        if len(route) > 1 and rng.random() < 0.5:
            share = rng.uniform(0.3, 0.7)
            fractions[f"S{name}"] = (share, 1 - share)
            route[:2] = [Split(f"S{name}", ((route[0],), (route[1],)))]
        sides = {"hot": name, "cold": "CU"} if kind == "hot" else {"hot": "HU", "cold": name}
        ends[name] = Unit(f"U{name}", **sides)
        paths[name] = (*route, f"U{name}")

    def network_with(duties):
        rest = {
            unit.name: case.streams[name].duty
            - sum(duties.get(m.name, 0) for m in matches if name in (m.hot, m.cold))
            for name, unit in ends.items()
        }
        operation = Operation(duties | rest, fractions)
        return Network((*matches, *ends.values()), paths, {"base": operation})

    duties = {}
    for unit in matches:
        most = min(case.streams[unit.hot].duty, case.streams[unit.cold].duty)
        for share in (0.8, 0.5, 0.3, 0.1):
            if rate_network(case, network_with(duties | {unit.name: share * most})).feasible:
                duties[unit.name] = share * most
                break
    return case, rate_network(case, network_with(duties)).sized_network()


def resized(network, seed, low=0.3, high=4.0):
    """Other areas between the process streams, and heaters and coolers of any size."""
    rng = random.Random(seed)
    units = tuple(
        replace(u, area=None if u.name[0] == "U" else (u.area or 20) * rng.uniform(low, high))
        for u in network.units
    )
    return replace(network, units=units)


PAIR = [
    {"name": "H", "t_in": 500, "t_out": 350, "fcp": 10, "h": 1},
    {"name": "C", "t_in": 300, "t_out": 450, "fcp": 10, "h": 1},
]


def pair_case(**changes):
    table = {"streams": PAIR, "utilities": UTILITIES, "dt_min": 10, "cost": COST} | changes
    return load_case({key: value for key, value in table.items() if value is not None})


def pair_network(area, heater=True):
    """One exchanger with U = 0.5 kW/m²K, a cooler of any size, and perhaps such a heater."""
    units = [
        {"name": "E", "hot": "H", "cold": "C", "area": area},
        {"name": "cooler", "hot": "H", "cold": "CU"},
        {"name": "heater", "hot": "HU", "cold": "C"},
    ]
    return {
        "units": units if heater else units[:2],
        "paths": {"H": ["E", "cooler"], "C": ["E", "heater"] if heater else ["E"]},
        "periods": {"base": {"duties": {"E": 100}}},
    }


def many_pairs(count):
    """A case of so many copies of the pair, and a network with 40 m² between each two."""
    streams, units, paths = [], [], {}
    for n in range(count):
        streams += [stream | {"name": f"{stream['name']}{n}"} for stream in PAIR]
        units += [
            {"name": f"E{n}", "hot": f"H{n}", "cold": f"C{n}", "area": 40},
            {"name": f"K{n}", "hot": f"H{n}", "cold": "CU"},
            {"name": f"F{n}", "hot": "HU", "cold": f"C{n}"},
        ]
        paths |= {f"H{n}": [f"E{n}", f"K{n}"], f"C{n}": [f"E{n}", f"F{n}"]}
    return pair_case(streams=streams), {"units": units, "paths": paths, "periods": {}}
