"""The compiled kernel's cache, and the structs that it is written on."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import numba
import numpy as np
import pytest

import idaes_hen
from idaes_hen.search.kernel.algebra import dot
from idaes_hen.search.kernel.structs import Memory, Struct, Table, struct, tail

SCRIPT = """
import idaes_hen
from idaes_hen.search.kernel.entry import _dispatcher
print(idaes_hen.__file__, _dispatcher().stats.cache_path, sep="\\n")
"""


@struct
class Point(Struct):
    seen: bool
    pair: Annotated[Table[float], 2]


@struct
class Line(Struct):
    count: int
    points: Table[Point]
    values: Table[float]


def test_python_and_compiled_code_share_a_struct():
    @numba.njit
    def edit(line):
        line.count = len(line.points)
        line.points[0].seen = True
        line.points[0].pair[1] = dot(line.values, tail(line.values, 4), 3)
        line.points[2] = line.points[0]

    memory = Memory()
    values = memory.share(np.array([1.0, 2, 3, 0, 4, 5, 6, 7]))
    line = Line(points=memory.zeros(Point, 3), values=values)
    edit(line)
    assert line.count == 3
    assert memory.view(line.points)["seen"].tolist() == [True, False, True]
    assert memory.view(line.points)["pair"].tolist() == [[0, 32], [0, 0], [0, 32]]


def test_indices_are_checked_on_request(monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    memory = Memory()
    value = numba.njit(lambda line, index: line.values[index])
    line = Line(values=memory.zeros(float, 2))
    assert value(line, 1) == 0
    with pytest.raises(IndexError):
        value(line, 2)


def test_a_second_process_does_not_compile_again(tmp_path):
    idaes_hen.synthesize("isothermal_1", steps=1)
    script = tmp_path / "plain_script.py"
    script.write_text("import idaes_hen\nprint(idaes_hen.synthesize('isothermal_1', steps=900))")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert "142,585" in done.stdout
    assert "Compiling" not in done.stderr


def test_an_install_that_cannot_be_written_to_caches_for_the_user(tmp_path):
    """A file in the place of `__pycache__` stops even an administrator."""
    copy, home = tmp_path / "site" / "idaes_hen", tmp_path / "home"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(idaes_hen.__file__).parent, copy, ignore=ignored)
    (copy / "search" / "kernel" / "__pycache__").touch()
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": str(home), "XDG_CACHE_HOME": str(home)}
    printed = subprocess.check_output(
        [sys.executable, "-c", SCRIPT], cwd=copy.parent, env=environment, text=True
    )
    package, cache = map(Path, printed.splitlines())
    assert package.parent == copy
    assert copy not in cache.parents
    assert cache.is_dir()
