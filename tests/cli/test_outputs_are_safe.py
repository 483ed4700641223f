"""A finished result is not lost to a bad path, a closed pipe or an old console."""

import io
import json
import os
import sys

import pytest

import idaes_hen
from tests.cli.commands import invoke, start


def assert_is_saved(path):
    # Example 1 of Ponce-Ortega, Jiménez-Gutiérrez and Grossmann (2008).
    assert json.loads(path.read_text(encoding="utf-8"))["hot_utility"] == pytest.approx(1000)


@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_a_closed_pipe_loses_nothing(tmp_path, stream):
    reader, writer = os.pipe()
    os.close(reader)
    outputs = "-o", tmp_path / "a.json", "-o", tmp_path / "b.json"
    child = start("target", "isothermal_1", *outputs, **{stream: writer})
    os.close(writer)
    _, messages = child.communicate()
    assert (child.returncode, b"Error" in (messages or b"")) == (0, False)
    assert_is_saved(tmp_path / "b.json")


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_device_loses_nothing(tmp_path):
    with open("/dev/full", "wb") as full:
        child = start("target", "isothermal_1", "-o", tmp_path / "a.json", stdout=full)
    messages = child.communicate()[1].decode()
    assert child.returncode == 2
    assert messages.splitlines()[-1].startswith("Error: the output cannot be printed")
    assert_is_saved(tmp_path / "a.json")


# Not even root may make a file in /proc.
@pytest.mark.parametrize("name", ["x" * 300 + ".json", "/proc/r.json", "none/r.json"])
def test_a_bad_path_is_refused_before_the_case_is_read(tmp_path, name):
    run = invoke("synthesize", "no such case", "-o", tmp_path / "a.json", "-o", tmp_path / name)
    assert run.exit_code == 2
    assert "no such case" not in run.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_path_that_goes_bad_loses_no_other(tmp_path, monkeypatch):
    def target_and_remove(case):
        (tmp_path / "gone").rmdir()
        return target(case)

    target = idaes_hen.target
    (tmp_path / "gone").mkdir()
    monkeypatch.setattr("idaes_hen.studies.target.target", target_and_remove)
    run = invoke(
        "target", "isothermal_1", "-o", tmp_path / "gone/a.json", "-o", tmp_path / "b.json"
    )
    assert (run.exit_code, "cannot be written" in run.stderr) == (2, True)
    assert "1,000.0" in run.stdout
    assert_is_saved(tmp_path / "b.json")


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_printing_on_an_old_console(monkeypatch, encoding):
    result = idaes_hen.target("isothermal_1", name="Kühler ΔT")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(content := io.BytesIO(), encoding))
    print(result, flush=True)
    text = content.getvalue().decode(encoding)
    assert ("Kühler dT" if encoding == "cp1252" else "Kuhler dT") in text
    assert "-----" in text
    assert "?" not in text


def test_the_command_on_an_old_console():
    child = start("target", "isothermal_1", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    text = child.communicate()[0].decode("cp1252")
    assert ("-----" in text, "?" in text, "m²" in text) == (True, False, True)
