import random

import pytest

import idaes_hen

AWKWARD_NAMES = ["<script>alert(1)</script>", "=1+1", "$x^$", "Kühler 冷却", "[bold]_x"]


@pytest.fixture(scope="session")
def awkward_names():
    return AWKWARD_NAMES


@pytest.fixture(scope="session")
def awkward_case():
    script, formula, maths, unicode, markup = AWKWARD_NAMES
    return {
        "name": script,
        "temperature_unit": "degC",
        "dt_min": 10,
        "streams": [
            {"name": script, "t_in": 180, "t_out": 80, "fcp": 10, "h": 1},
            {"name": formula, "t_in": 120, "t_out": 170, "fcp": 20, "h": 1},
        ],
        "utilities": [
            {"name": maths, "kind": "hot", "t_in": 250, "t_out": 250, "h": 1, "price": 100},
            {"name": unicode, "kind": "cold", "t_in": 20, "t_out": 30, "h": 1, "price": 10},
            {"name": markup, "kind": "cold", "t_in": 5, "t_out": 10, "h": 1, "price": 50},
        ],
        "cost": {"area": 100},
    }


@pytest.fixture(scope="session")
def awkward_rating(awkward_case):
    script, formula, maths, unicode, markup = AWKWARD_NAMES
    units = {markup: (script, formula), unicode: (script, unicode), maths: (maths, formula)}
    network = {
        "units": [{"name": name, "hot": hot, "cold": cold} for name, (hot, cold) in units.items()],
        "paths": {script: [markup, unicode], formula: [markup, maths]},
        "periods": {"base": {"duties": dict.fromkeys(units, 500)}},
    }
    return idaes_hen.rate(awkward_case, network)


@pytest.fixture(scope="session")
def tangle():
    """Make a seeded network on the 39-stream case, with nested splits and contradictory orders."""
    case = idaes_hen.load_case("39sp_bjork_pettersson")

    def make(seed):
        chance = random.Random(seed)
        hot, cold = ([n for n, s in case.streams.items() if s.kind == k] for k in ("hot", "cold"))
        steam, water = (
            next(u.name for u in case.utilities if u.kind == k) for k in ("hot", "cold")
        )
        matches = [(chance.choice([*hot, steam]), chance.choice(cold)) for _ in range(45)]
        matches += [(name, water) for name in hot[::3]]
        units = [{"name": f"E{k}", "hot": h, "cold": c} for k, (h, c) in enumerate(matches)]
        fractions = {}

        def route(names):
            if len(names) < 2 or chance.random() < 0.4:
                return names
            split, cut = f"S{len(fractions)}", chance.randrange(len(names) - 1)
            fractions[split] = [0.4, 0.6]
            branches = [route(names[:cut]), route(names[cut:-1])]
            return [{"split": split, "branches": branches}, names[-1]]

        paths = {}
        for stream in case.streams:
            names = [unit["name"] for unit in units if stream in (unit["hot"], unit["cold"])]
            paths[stream] = route(chance.sample(names, len(names)))
        duties = {unit["name"]: chance.uniform(1, 200) for unit in units}
        periods = {"base": {"duties": duties, "fractions": fractions}}
        return idaes_hen.rate(case, {"units": units, "paths": paths, "periods": periods})

    return make
