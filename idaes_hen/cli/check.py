"""`idaes-hen check`."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from idaes_hen.cli.common import (
    chatter_on_stderr,
    check_destination,
    deliver,
    output_options,
    plain_errors,
    reads_case,
)
from idaes_hen.errors import InputError

if TYPE_CHECKING:
    from idaes_hen.case.model import Case


def _delivers_case(read: Callable[..., Case]) -> Callable[..., None]:
    @output_options("Save the case as .toml or .xlsx. May be repeated.")
    @functools.wraps(read)
    def command(outputs: tuple[Path, ...], as_json: bool, **arguments: Any) -> None:
        from idaes_hen.case.save import save_case
        from idaes_hen.studies.check import CheckResult

        with plain_errors():
            for path in outputs:
                if path.suffix.lower() not in (".toml", ".xlsx"):
                    raise InputError(f"{path}: a case is saved as .toml or .xlsx. End its name so.")
                check_destination(path)
            with chatter_on_stderr():
                case = read(**arguments)
            save = functools.partial(save_case, case)
            deliver(CheckResult(case), dict.fromkeys(outputs, save), as_json)

    return command


@click.command()
@_delivers_case
@reads_case
def command(case: Case) -> Case:
    """Show how a case or a stream table was understood, and save it as a clean case."""
    return case
