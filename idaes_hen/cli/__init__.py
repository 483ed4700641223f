"""The `idaes-hen` command: one module per subcommand, imported only when it is used."""

from __future__ import annotations

import atexit
import functools
import gc
import time
from importlib import import_module

import click

from idaes_hen import __version__

COMMANDS = (
    "check",
    "target",
    "synthesize",
    "rate",
    "simulate",
    "flexibility",
    "retrofit",
    "mhex",
    "flowsheet",
    "sweep",
    "examples",
)


class _LazyGroup(click.Group):
    started = time.monotonic()

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        _LazyGroup.started = time.monotonic()
        return super().parse_args(ctx, args)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"{__name__}.{cmd_name}").command if cmd_name in COMMANDS else None


def elapsed() -> float:
    """Seconds since the command began; `--time-limit` counts from there."""
    return time.monotonic() - _LazyGroup.started


@click.group(
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "terminal_width": 100},
)
@click.version_option(__version__, prog_name="idaes-hen")
def main() -> None:
    """Heat integration: targets, exchanger networks, multistream exchangers and flowsheets.

    Exit status: 0 done, 1 infeasible or not converged, 2 bad input.
    """
    # A model is millions of objects that all stay, and Python's usual setting keeps counting them.
    click.get_current_context().call_on_close(
        functools.partial(gc.set_threshold, *gc.get_threshold())
    )
    gc.set_threshold(200_000, 50, 1000)
    atexit.register(gc.freeze)
