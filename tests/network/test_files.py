import json
from pathlib import Path

import pytest

from idaes_hen import InputError, InputWarning, load_network
from idaes_hen.case.hardware import Split, Unit
from idaes_hen.network.files import network_from_dict, network_to_dict

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "network_format_1.json"
TEXT = FORMAT_1.read_text(encoding="utf-8")


def test_a_network_of_format_1_opens_whole():
    """The fixture is frozen: every later release must open it."""
    network = load_network(FORMAT_1)
    assert network.unit["E1"] == Unit(
        "E1", "exchanger", "oil", "feed", "", 30, 0.5, 2, 4, True, 0.2
    )
    assert network.paths["oil"] == (Split("S1", ((Split("S2", (("E1",), ())),), ("E2",))),)
    assert network.periods["winter"].pressures["K1"] == 700
    saved = json.loads(TEXT)
    assert network_to_dict(network) == {key: saved[key] for key in saved if key != "summary"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_windows_encodings_are_read(encoding, tmp_path):
    path = tmp_path / "saved.json"
    path.write_text(TEXT, encoding=encoding)
    assert load_network(path) == load_network(FORMAT_1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "format 2 is newer than this release.*Upgrade"),
        ('"format": 1', '"format": "one"', "not a format number"),
        ('"E1": 400.0', '"E1": NaN', "period summer: duties.E1.*finite"),
        ('"E1": 400.0', '"E1": 400.0, "E1": 1', "'E1' appears twice"),
        ('"type": "valve"', '"type": "pump"', "unit V1: type"),
        ('"type": "valve"', '"tube_passes": 3', "unit V1: tube_passes: FT is not known for 3"),
        ('"paths"', '"pipes"', "paths: is missing"),
        ('"format": 1,', '"format": 1', "not a JSON network.*line 3"),
    ],
)
def test_a_bad_file_is_refused_by_name_and_place(old, new, message, tmp_path):
    path = tmp_path / "bad.json"
    path.write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=rf"bad\.json.*{message}"):
        load_network(path)


def test_a_misspelt_key_is_not_dropped_silently(tmp_path):
    path = tmp_path / "typo.json"
    path.write_text(TEXT.replace("tube_passes", "tube_pases"), encoding="utf-8")
    with pytest.warns(InputWarning, match="'tube_pases'.*Did you mean 'tube_passes'"):
        load_network(path)


def test_splits_that_nest_too_deep_are_refused():
    route = []
    for depth in range(200):
        route = [{"split": f"S{depth}", "branches": [route]}]
    with pytest.raises(InputError, match="path of H: splits nest more than 20 deep"):
        network_from_dict({"units": [], "paths": {"H": route}, "periods": {}})
