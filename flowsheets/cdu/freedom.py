"""What the optimum may change in one crude's column, what must hold, and how it responds."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from idaes_hen.curve import Floats
from idaes_hen.flowsheets.cdu.layout import KILO
from idaes_hen.flowsheets.cdu.readout import (
    Fraction,
    Setting,
    dry_amounts,
    feed_state,
    settings_of,
    water_activities,
)
from idaes_hen.flowsheets.cdu.streams import heat_streams
from idaes_hen.unit_models.column.equations import ColumnEquations
from idaes_hen.unit_models.column.newton import SquareSystem

BOILING_SHIFT, VOLUME_SHIFT = 10.0, 0.01  # K, and a share of the product
# Shares of the crude: the least liquid on a stage, and the least product that is watched.
LEAST_LIQUID, LEAST_PRODUCT = 0.02, 1e-4
MOST_WATER_ACTIVITY = 0.95
# Shares of the value in the plant file.
LEAST_SHARE, MOST_STEAM = 0.05, 3.0
LEAST_DROP, MOST_DROP, MOST_FURNACE_FALL = 20.0, 150.0, 60.0  # K
COLDEST_RETURN_MARGIN = 5.0  # K above the condenser


class Response(NamedTuple):
    """Figures, and their slopes in the settings, each per its `size`."""

    values: Floats
    slopes: Floats


def _range(setting: Setting, holds_steam: bool) -> tuple[float, float, float]:
    """Its least and greatest value, and the size of a long step."""
    value = setting.variable.value
    match setting.kind:
        case "t_feed":
            return value - MOST_FURNACE_FALL, value, 5.0
        case "drop":
            return min(value, LEAST_DROP), max(value, MOST_DROP), 20.0
        case "steam":
            return LEAST_SHARE * value, value * (1 if holds_steam else MOST_STEAM), 0.25 * value
    return LEAST_SHARE * value, np.inf, 0.3 * value


class ColumnFreedom:
    """Made at the base. A limit holds where its figure is at most zero; 1 is about 1 K's worth."""

    def __init__(self, model: Any, holds_steam: bool) -> None:
        self.model, self.fs, self.system = model, model.fs, SquareSystem(model)
        self.settings, self.streams = settings_of(self.fs), heat_streams(self.fs)
        ranges = [_range(each, holds_steam) for each in self.settings]
        self.lower, self.upper, self.sizes = np.transpose(ranges)
        column, feed = self.fs.column, feed_state(self.fs).flow_mol.value
        equations = ColumnEquations(column)
        self._liquids = [equations.net_flow(0, stage, "Liq") for stage in column.layout.stages]
        self._liquids.append(column.reflux_ratio[0] * column.outlet(0, "distillate").flow_mol)
        outlets = (column.outlet(0, key) for key in ("top", *self.fs.plant.products))
        self._outlets = [x for x in outlets if KILO * dry_amounts(x).sum() > LEAST_PRODUCT * feed]
        self._base = self._qualities()
        self._floors = np.minimum(self._wetting() / 2, LEAST_LIQUID * feed)
        self._caps = np.maximum((water_activities(column) + 1) / 2, MOST_WATER_ACTIVITY)
        self.start = self.system.values()
        self._tangents = np.zeros((len(self.start), len(self.settings)))

    def _qualities(self) -> Floats:
        oil = self.fs.crude.petroleum.oil
        products = (Fraction(oil, dry_amounts(x) + 1e-300) for x in self._outlets)
        return np.array([[*each.boiling_range, each.volume] for each in products])

    def _wetting(self) -> Floats:
        return np.array([flow() for flow in self._liquids])

    def limits(self) -> Floats:
        column, shifts = self.fs.column, self._qualities() - self._base
        shifts[:, 2] *= BOILING_SHIFT / (VOLUME_SHIFT * self._base[:, 2])
        coldest = column.condenser_temperature[0].value + COLDEST_RETURN_MARGIN
        returns = [
            min(coldest, column.tray[0, x.draw].temperature.value - x.dt - 1)
            - column.pumparound_return[0, key].temperature.value
            for key, x in self.fs.plant.pumparounds.items()
        ]
        return np.concatenate(
            [
                shifts.ravel() - BOILING_SHIFT,
                -shifts.ravel() - BOILING_SHIFT,
                2 * (1 - self._wetting() / self._floors),
                50 * (water_activities(column) - self._caps),
                returns,
            ]
        )

    @property
    def position(self) -> Floats:
        return np.array([each.variable.value for each in self.settings])

    def respond(self) -> tuple[Response, Response]:
        """Where the column is now: each stream's `ends` in turn, and the `limits`."""

        def read() -> Floats:
            return np.concatenate([*(each.ends() for each in self.streams), self.limits()])

        inputs, count = [each.variable for each in self.settings], 3 * len(self.streams)
        (slopes, self._tangents), values = self.system.slopes(inputs, self.sizes, read), read()
        return Response(values[:count], slopes[:count]), Response(values[count:], slopes[count:])

    def move(self, step: Floats) -> bool:
        """Solve the column so many `sizes` on. If that fails, it stays where it was."""
        before = self.system.values()
        target = (self.position + step * self.sizes).clip(self.lower, self.upper)
        for guess in (before + self._tangents @ step, before):
            self.system.store(guess)
            for setting, value in zip(self.settings, target.tolist(), strict=True):
                setting.variable.fix(value)
            if self.system.solve():
                return True
        self.system.store(before)
        return False
