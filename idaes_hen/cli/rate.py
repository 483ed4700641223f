"""`idaes-hen rate`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from idaes_hen.cli.common import delivers_result, reads_case

if TYPE_CHECKING:
    from idaes_hen.case.model import Case
    from idaes_hen.studies.result import Result


@click.command()
@delivers_result
@reads_case
@click.argument("network")
def command(case: Case, network: str) -> Result:
    """Check and cost any network, from its duties alone."""
    from idaes_hen.studies.rate import rate

    return rate(case, network)
