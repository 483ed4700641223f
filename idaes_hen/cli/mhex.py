"""`idaes-hen mhex`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import click

from idaes_hen.cli.common import delivers_result, reads_case

if TYPE_CHECKING:
    from idaes_hen.case.model import Case
    from idaes_hen.studies.result import Result


@click.command()
@delivers_result
@reads_case
@click.option(
    "--area",
    type=click.Choice(["exact", "estimate"]),
    default="exact",
    show_default=True,
    help="The area to minimise: the exact one, or the trapezoid estimate.",
)
@click.option(
    "--properties",
    type=click.Choice(["coolprop", "srk", "pr"]),
    help="The property model of real fluids; overrides the case's.",
)
@click.option(
    "--rerate-with",
    metavar="MODEL|CASE",
    help="Report what the design does under another property model, or with the fluids of "
    "another case. Exits 1 if it fails there.",
)
def command(
    case: Case, area: Literal["exact", "estimate"], properties: str | None, rerate_with: str | None
) -> Result:
    """Design a multistream exchanger: most duty, then least area."""
    from idaes_hen.studies.mhex import design_mhex

    result = design_mhex(case, area=area, properties=properties)
    return result.rerate(rerate_with) if rerate_with and result.ok else result
