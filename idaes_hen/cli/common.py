"""What the commands share: reading a case, showing progress, and delivering a result."""

from __future__ import annotations

import contextlib
import functools
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from idaes_hen.cli import elapsed
from idaes_hen.errors import HenError, InputError, InputWarning
from idaes_hen.report.display import printable
from idaes_hen.studies.result import Result, output_format

INTERRUPTED = 130


def tell(message: str) -> None:
    click.echo(printable(message), err=True)


class _Progress(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(f"[{elapsed():5.1f} s] {record.getMessage()}")


@contextlib.contextmanager
def _chatter_on_stderr() -> Iterator[None]:
    """Show progress and warnings, and keep what libraries print off standard output."""
    logger, handler = logging.getLogger("idaes_hen"), _Progress()
    with contextlib.ExitStack() as stack:
        stack.callback(logger.setLevel, logger.level)
        stack.callback(logger.removeHandler, handler)
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
        if sys.__stdout__ is not None and sys.stdout is sys.__stdout__:
            # Solvers write to the descriptor itself.
            original = os.dup(1)
            stack.callback(os.close, original)
            stack.callback(os.dup2, original, 1)
            stack.callback(sys.__stdout__.flush)
            os.dup2(2, 1)
        yield


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    """End with a message and the documented exit status instead of a traceback."""
    try:
        yield
    except HenError as error:
        tell(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        tell("Interrupted.")
        sys.exit(INTERRUPTED)


def _check_destination(path: Path) -> None:
    """Refuse before the work is done, not after."""
    output_format(path)
    if not path.absolute().parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist. Create it first.")
    for argument in click.get_current_context().params.values():
        is_file = isinstance(argument, str) and os.path.isfile(argument) and path.is_file()
        if is_file and path.suffix.lower() == ".xlsx" and path.samefile(argument):
            raise InputError(f"{path}: this is the input. Save the result under another name.")


def delivers_result(study: Callable[..., Result]) -> Callable[..., None]:
    """Turn a function that returns a `Result` into a command body with `-o` and `--json`."""

    @click.option(
        "-o",
        "--output",
        "outputs",
        multiple=True,
        type=click.Path(dir_okay=False, path_type=Path),
        help="Save the result as .json, .xlsx or .html. May be repeated.",
    )
    @click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
    @functools.wraps(study)
    def command(outputs: tuple[Path, ...], as_json: bool, **arguments: Any) -> None:
        with plain_errors():
            for path in outputs:
                _check_destination(path)
            with _chatter_on_stderr():
                result = study(**arguments)
            text = result.to_json() if as_json else str(result)
            # A console in a legacy code page cannot show every name or unit.
            encoding = sys.stdout.encoding or "utf-8"
            click.echo(text.encode(encoding, "replace").decode(encoding))
            with _chatter_on_stderr():
                for path in outputs:
                    result.save(path)
                    tell(f"Saved {path}")
        if not result.ok:
            sys.exit(1)

    return command


def reads_case(study: Callable[..., Result]) -> Callable[..., Result]:
    """Add CASE and the options that complete it; `study` gets the loaded `case`."""

    @click.argument("source", metavar="CASE")
    @click.option("--dt-min", type=float, help="Least approach in K; overrides the case's.")
    @click.option(
        "--temperature-unit",
        type=click.Choice(["K", "degC", "degF"]),
        help="The unit of temperatures that do not state their own.",
    )
    @functools.wraps(study)
    def command(
        source: str, dt_min: float | None, temperature_unit: str | None, **arguments: Any
    ) -> Result:
        from idaes_hen.case.load import load_case

        case = load_case(source, dt_min=dt_min, temperature_unit=temperature_unit)
        return study(case=case, **arguments)

    return command
