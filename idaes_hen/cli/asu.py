"""`idaes-hen flowsheet asu`."""

from __future__ import annotations

import functools
import logging
from typing import TYPE_CHECKING, Any

import click

from idaes_hen.cli.common import delivers_result
from idaes_hen.flowsheets.asu.inputs import PROPERTY_MODELS, AsuInputs

if TYPE_CHECKING:
    from idaes_hen.studies.result import Result


def input_option(inputs: type, name: str, text: str, **details: Any) -> Any:
    """An option for a field of a plant's inputs, with that field's default."""
    flag = f"--{name.replace('_', '-')}"
    default = getattr(inputs, name)
    return click.option(flag, default=default, show_default=True, help=text, **details)


_input = functools.partial(input_option, AsuInputs)


@click.command("asu")
@delivers_result
@_input("properties", "The equation of state.", type=click.Choice(PROPERTY_MODELS))
@_input("feed_flow", "Air, in kmol/s.")
@_input("t_ambient", "Ambient temperature, in K.")
@_input("purity", "Least mole fraction of O2 in the product.")
@_input("product_pressure", "Of the oxygen, in kPa.")
@click.option(
    "--rerate-with",
    type=click.Choice(PROPERTY_MODELS),
    help="Report what the design does under another property model. Exits 1 if it fails there.",
)
def command(rerate_with: str | None, **inputs: Any) -> Result:
    """Optimise an air separation unit with its multistream exchanger."""
    # Bad input is refused before IDAES takes its seconds to load.
    AsuInputs(**inputs)
    logging.getLogger(__name__).info("Loading IDAES")
    from idaes_hen.flowsheets.asu import run

    result = run(**inputs)
    return result.rerate(rerate_with) if rerate_with and result.ok else result
