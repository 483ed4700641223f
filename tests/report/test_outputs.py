import json
import os
from html.parser import HTMLParser

import openpyxl
import pytest

import idaes_hen
from idaes_hen.report.display import printable


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.addresses = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for key, value in attrs if key.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(params=["rate", "target"])
def result(request, awkward_case, awkward_rating):
    return awkward_rating if request.param == "rate" else idaes_hen.target(awkward_case)


@pytest.mark.filterwarnings("error::UserWarning")
def test_names_stay_text_in_a_self_contained_page(result, awkward_names, tmp_path):
    result.save(tmp_path / "report.html")
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "svg" in page.tags
    assert "script" not in page.tags
    assert set(awkward_names) <= set(page.texts)
    assert all(address.startswith("#") for address in page.addresses)


def test_names_stay_text_in_a_workbook(result, awkward_names, tmp_path):
    result.save(tmp_path / "result.xlsx")
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert set(awkward_names) <= {cell.value for cell in cells}
    assert not [cell for cell in cells if cell.data_type == "f"]


def test_names_stay_text_in_the_terminal_the_grid_and_jupyter(awkward_rating, awkward_names):
    drawn = {
        line for t in awkward_rating.plot("grid").axes[0].texts for line in t.get_text().split("\n")
    }
    assert set(awkward_names) <= drawn
    assert all(name in str(awkward_rating) for name in awkward_names)
    assert set(awkward_names) <= set(Page(awkward_rating._repr_html_()).texts)


def test_control_characters_cannot_steer_a_terminal():
    assert "\x1b" not in printable("\x1b[2Jname")


def test_readers_see_the_cases_unit_and_programs_see_kelvin(awkward_rating, tmp_path):
    assert "°C" in str(awkward_rating)
    assert awkward_rating.tables["streams"].t_in[0] == pytest.approx(453.15)
    awkward_rating.save(tmp_path / "result.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "result.xlsx")["Streams"]
    assert [cell.value for cell in sheet["C"][:3]] == ["Supply", "°C", pytest.approx(180)]


def test_a_saved_result_is_a_network(awkward_case, awkward_rating, tmp_path):
    awkward_rating.save(tmp_path / "network.json")
    assert idaes_hen.rate(awkward_case, tmp_path / "network.json").summary == awkward_rating.summary
    assert json.loads((tmp_path / "network.json").read_text())["format"] == 1


@pytest.mark.parametrize("name", ["result.json", "result.xlsx", "result.html"])
@pytest.mark.parametrize(
    ("failure", "reported"),
    [(OSError(28, "No space"), idaes_hen.InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_earlier_file(
    awkward_rating, name, failure, reported, tmp_path, monkeypatch
):
    def fail(descriptor):
        raise failure

    (tmp_path / name).write_text("earlier")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(reported):
        awkward_rating.save(tmp_path / name)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "earlier"}
