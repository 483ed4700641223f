"""A report as one self-contained HTML page, or as a fragment for Jupyter."""

from __future__ import annotations

import functools
import io
import re
import warnings
from importlib import resources

import jinja2
import matplotlib
from markupsafe import Markup

from idaes_hen import __version__
from idaes_hen.report.display import printable, shown_text, unit_symbol
from idaes_hen.report.document import Picture, Report


def _svg(picture: Picture) -> Markup:
    """Text stays text, so that it can be searched and the browser finds a font for any script."""
    text = io.StringIO()
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": picture.key}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from (current )?font")
        no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        picture.draw().savefig(text, format="svg", metadata=no_metadata)
    svg = text.getvalue()
    # Matplotlib numbers its groups anew in each picture, and ids must be unique in a page.
    return Markup(re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :]))


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.globals.update(svg=_svg, text=shown_text, symbol=unit_symbol, zip=zip)
    source = resources.files("idaes_hen.report").joinpath("report.html.jinja")
    return environment.from_string(source.read_text(encoding="utf-8"))


def page(report: Report) -> str:
    return printable(_template().render(report=report, whole_page=True, version=__version__))


def fragment(report: Report) -> str:
    return printable(_template().render(report=report, whole_page=False, version=__version__))
