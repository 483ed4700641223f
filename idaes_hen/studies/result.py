"""What every study returns."""

from __future__ import annotations

import json
import math
import os
from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from idaes_hen.errors import InputError
from idaes_hen.output_file import write_whole
from idaes_hen.report.document import Report

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def output_format(path: str | os.PathLike[str]) -> str:
    """The extension of a file that a result can be saved to."""
    extension = Path(path).suffix.lower()
    if extension not in (".json", ".xlsx", ".html"):
        raise InputError(f"{path}: unknown kind of output. End its name in .json, .xlsx or .html.")
    return extension


def _plain(value: Any) -> Any:
    """JSON has neither NumPy's types nor infinities."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Result(ABC):
    """A study's answer. It prints as a summary and displays in Jupyter as a full report."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: always in K, kW, m², kPa and money per year."""

    @abstractmethod
    def _report(self) -> Report:
        """The verdict, facts, pictures and tables behind every other form of output."""

    @property
    def ok(self) -> bool:
        """Whether the answer passed its checks."""
        return True

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by name, in the units of `to_dict`."""
        import pandas as pd

        return {
            table.key: pd.DataFrame(list(table.rows), columns=[c.key for c in table.columns])
            for table in self._report().tables
        }

    @property
    def plots(self) -> list[str]:
        """The names that `plot` accepts."""
        return [picture.key for picture in self._report().pictures]

    def plot(self, name: str | None = None) -> Figure:
        """One of `plots` as a matplotlib figure; by default the first."""
        for picture in self._report().pictures:
            if name in (None, picture.key):
                return picture.draw()
        raise InputError(f"There is no plot {name!r}. Choose from: {', '.join(self.plots)}.")

    def to_json(self) -> str:
        return json.dumps(_plain(self.to_dict()), indent=1)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.json`, `.xlsx` or `.html` file. A failure leaves an earlier file intact."""
        match output_format(path):
            case ".json":
                write_whole(path, self.to_json() + "\n")
            case ".xlsx":
                from idaes_hen.report.excel import workbook

                write_whole(path, workbook(self._report()))
            case _:
                from idaes_hen.report.html import page

                write_whole(path, page(self._report()))

    def __str__(self) -> str:
        from idaes_hen.report.terminal import summary

        return summary(self._report())

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._report().verdict}>"

    def _repr_html_(self) -> str:
        from idaes_hen.report.html import fragment

        return fragment(self._report())
