"""The initializer of a `TrayColumn`."""

from __future__ import annotations

from typing import Any

from idaes.core.util.exceptions import InitializationError

from idaes_hen.errors import ConvergenceError, HenError, InputError
from idaes_hen.solvers.graph import UnsupportedExpressionError
from idaes_hen.unit_models.base import UnitInitializer
from idaes_hen.unit_models.column.loading import start_column
from idaes_hen.unit_models.column.newton import SquareSystem
from idaes_hen.unit_models.column.overflow import estimate_column


class ColumnInitializer(UnitInitializer):
    """Finds every tray from the specification alone, and then solves the column's equations."""

    CONFIG = UnitInitializer.CONFIG()

    def initialize_main_model(self, model: Any) -> Any:
        try:
            for t in model.flowsheet().time:
                start_any_column(model, t)
        except HenError as error:
            raise InitializationError(f"{model.name} failed to initialize. {error}") from error
        try:
            if SquareSystem(model).solve():
                return self.success()
        except UnsupportedExpressionError:
            pass
        return self.solve(model)


def start_any_column(column: Any, t: float) -> None:
    """Give every free variable a value, from the feeds' present ones and without a solver."""
    try:
        start_column(column, t)
    except (InputError, ConvergenceError):
        # The solver may still meet a specification that the start does not know, such as a purity.
        if not column.layout.is_plain:
            raise
        estimate_column(column, t)
