"""`idaes-hen flowsheet`."""

from __future__ import annotations

import click

from idaes_hen.cli import asu, cdu, crude_preheat, lng


@click.group()
def command() -> None:
    """Optimise a process together with its heat recovery."""


command.add_command(asu.command)
command.add_command(cdu.command)
command.add_command(crude_preheat.command)
command.add_command(lng.command)
