"""Cases as dicts, so that each test can change what it needs."""

import tomllib

import pytest

from idaes_hen.case.examples import example_text


@pytest.fixture(scope="session")
def paper():
    return tomllib.loads(example_text("expansion"))


@pytest.fixture(scope="session")
def without_h2(paper):
    return paper | {"streams": [s for s in paper["streams"] if s["name"] != "H2"]}


@pytest.fixture(scope="session")
def published():
    """The paper's design for its second case, rebuilt from its totals."""
    matches = ["H2 C2", "H3 C2", "H1 C1", "H3 C1", "H1 C1", "H3 C1", "H3 CU", "HU C2"]
    duties = [132.27534, 482.35754, 141.65115, 152.34885, 204.0, 153.0, 76.29361, 176.36712]
    units = [{"name": f"X{n}", "type": "expander", "stream": f"H{n}"} for n in (1, 2)]
    for n, (hot, cold) in enumerate(map(str.split, matches), 1):
        units.append({"name": f"E{n}", "type": "exchanger", "hot": hot, "cold": cold})
    operation = {
        "duties": {f"E{n}": duty for n, duty in enumerate(duties, 1)},
        "fractions": {"S1": [0.7443789, 0.2556211], "S2": [0.5714286, 0.4285714]},
        "pressures": {"X1": 100.0, "X2": 100.0},
    }
    paths = {
        "H1": ["X1", "E3", "E5"],
        "H2": ["E1", "X2"],
        "H3": [{"split": "S1", "branches": [["E2"], ["E4"]]}, "E6", "E7"],
        "C1": [{"split": "S2", "branches": [["E5", "E3"], ["E6", "E4"]]}],
        "C2": ["E2", "E1", "E8"],
    }
    return {"format": 1, "units": units, "paths": paths, "periods": {"base": operation}}


@pytest.fixture(scope="session")
def let_down():
    """A warm gas that loses pressure beside one cold stream, given the expander's fixed cost."""

    def case(expander_cost):
        gas = {"p_in": 400.0, "p_out": 100.0, "kappa": 1.4, "efficiency": 0.85}
        return {
            "name": "let-down",
            "dt_min": 10.0,
            "streams": [
                {"name": "G", "t_in": 500.0, "t_out": 310.0, "fcp": 3.0, "h": 0.2, **gas},
                {"name": "C", "t_in": 300.0, "t_out": 400.0, "fcp": 2.0, "h": 0.5},
            ],
            "utilities": [
                {"name": "steam", "kind": "hot", "t_in": 450.0, "h": 5.0, "price": 100.0},
                {"name": "water", "t_in": 285.0, "t_out": 295.0, "h": 1.0, "price": 10.0},
            ],
            "cost": {
                "fixed": 2000.0,
                "area": 100.0,
                "power_price": 400.0,
                "expander": {"fixed": expander_cost, "power": 50.0},
                "valve": {"fixed": 100.0},
            },
        }

    return case


@pytest.fixture(scope="session")
def compression():
    """A gas that is supplied hot and wanted cool and compressed, with two cold utilities."""
    gas = {"p_in": 100.0, "p_out": 300.0, "kappa": 1.4, "efficiency": 0.8}
    return {
        "name": "compression",
        "dt_min": 10.0,
        "t_ambient": 288.0,
        "streams": [
            {"name": "G", "t_in": 450.0, "t_out": 320.0, "fcp": 3.0, "h": 0.2, **gas},
            {"name": "C", "t_in": 300.0, "t_out": 420.0, "fcp": 4.0, "h": 0.5},
        ],
        "utilities": [
            {"name": "steam", "kind": "hot", "t_in": 450.0, "h": 5.0, "price": 100.0},
            {"name": "air", "kind": "cold", "t_in": 315.0, "h": 0.3, "price": 2.0},
            {"name": "water", "kind": "cold", "t_in": 288.0, "h": 1.0, "price": 10.0},
        ],
        "cost": {
            "fixed": 2000.0,
            "area": 100.0,
            "power_price": 400.0,
            "compressor": {"fixed": 5000.0, "power": 300.0, "exponent": 0.8},
        },
    }
