"""How a column's trays are connected, from its options."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from idaes_hen.errors import InputError

MAIN = "main"
RESERVED = (MAIN, "top", "bottom", "distillate", "water", "overhead")

# The main column or a stripper's name, and the tray's number in it.
Stage = tuple[str, int]


class Draw(NamedTuple):
    """Part of one phase, taken from a tray. A side draw has no `target`."""

    kind: Literal["side draw", "pumparound", "stripper"]
    source: Stage
    phase: str
    target: Stage | None


class ColumnLayout:
    """Liquid falls to the stage `below`, and vapour rises to the one `above`.

    `feeds` has the stage of every inlet, `ends` that of every liquid which leaves a last tray, and
    `bypass` the share of the vapour from below that passes a stage untouched.
    """

    def __init__(self, config: Any) -> None:
        self.trays, self.condenser = config.trays, config.condenser
        self.stages: list[Stage] = []
        self.below: dict[Stage, Stage] = {}
        self.above: dict[Stage, Stage] = {}
        self.bypass: dict[Stage, float] = {}
        self.draws: dict[str, Draw] = {}
        if not config.feeds or not set(config.feeds.values()) <= set(range(1, self.trays + 1)):
            raise InputError(f"give feeds as names with their trays, from 1 to {self.trays}.")
        self.feeds = {name: (MAIN, tray) for name, tray in config.feeds.items()}
        self.ends = {"bottom": self._stack(MAIN, self.trays, config.efficiency)}
        for name, keys in config.side_draws.items():
            self._add_side_draw(name, keys)
        for name, keys in config.pumparounds.items():
            source, target = self._loop("pumparound", name, keys, ())
            self.draws[name] = Draw("pumparound", source, "Liq", target)
        for name, keys in config.strippers.items():
            self._add_stripper(name, keys)

    def _stack(self, section: str, trays: int, efficiency: Any) -> Stage:
        by_tray = efficiency
        if not isinstance(efficiency, Mapping):
            by_tray = dict.fromkeys(range(1, trays + 1), efficiency)
        for tray, share in by_tray.items():
            if tray not in range(1, trays + 1) or not (
                isinstance(share, numbers.Real) and 0 < float(share) <= 1
            ):
                raise InputError(
                    f"give efficiency above 0 and at most 1: one figure, or one by tray from 1 "
                    f"to {trays}."
                )
        self.stages += [(section, k) for k in range(1, trays + 1)]
        for k in range(1, trays):
            self.below[section, k], self.above[section, k + 1] = (section, k + 1), (section, k)
            if by_tray.get(k, 1) < 1:
                self.bypass[section, k] = 1 - by_tray[k]
        return section, trays

    def _check(self, kind: str, name: str, keys: Any, allowed: tuple[str, ...]) -> None:
        if name in self.draws or name in RESERVED:
            raise InputError(f"the name of {kind} {name!r} is taken. Choose another.")
        if not isinstance(keys, Mapping) or keys.keys() - set(allowed):
            raise InputError(f"give {kind} {name!r} as a dict with: {', '.join(allowed)}.")

    def _tray(self, kind: str, name: str, keys: Any, key: str) -> Stage:
        if keys.get(key) not in range(1, self.trays + 1):
            raise InputError(f"give {kind} {name!r} its {key!r}, a tray from 1 to {self.trays}.")
        return MAIN, keys[key]

    def _loop(self, kind: str, name: str, keys: Any, more: tuple[str, ...]) -> tuple[Stage, Stage]:
        self._check(kind, name, keys, ("draw", "return", *more))
        source, target = (self._tray(kind, name, keys, key) for key in ("draw", "return"))
        if target > source:
            raise InputError(f"{kind} {name!r} returns below its draw. Trays count from the top.")
        return source, target

    def _add_side_draw(self, name: str, keys: Any) -> None:
        self._check("side draw", name, keys, ("draw", "phase"))
        if (phase := keys.get("phase", "Liq")) not in ("Liq", "Vap"):
            raise InputError(f"give side draw {name!r} the phase 'Liq' or 'Vap'.")
        self.draws[name] = Draw(
            "side draw", self._tray("side draw", name, keys, "draw"), phase, None
        )

    def _add_stripper(self, name: str, keys: Any) -> None:
        source, target = self._loop("stripper", name, keys, ("trays", "steam", "efficiency"))
        if not isinstance(trays := keys.get("trays"), int) or trays < 1:
            raise InputError(f"give stripper {name!r} its number of 'trays'.")
        self.ends[name] = self._stack(name, trays, keys.get("efficiency", 1.0))
        self.draws[name] = Draw("stripper", source, "Liq", (name, 1))
        self.above[name, 1] = target
        if keys.get("steam"):
            if f"{name}_steam" in self.feeds:
                raise InputError(f"the feed {name}_steam has a stripper's inlet's name. Rename it.")
            self.feeds[f"{name}_steam"] = self.ends[name]

    def named(self, kind: str) -> list[str]:
        return [name for name, draw in self.draws.items() if draw.kind == kind]

    def steps_down(self, stage: Stage) -> int:
        """How many trays' pressure drops lie between a stage and the top."""
        return self.steps_down(self.above[stage]) + 1 if stage in self.above else 0

    @property
    def is_plain(self) -> bool:
        return not (self.draws or self.bypass or self.condenser)

    @property
    def liquid_products(self) -> list[str]:
        side = [name for name in self.named("side draw") if self.draws[name].phase == "Liq"]
        top = ["distillate"] if self.condenser else []
        return [*top, *side, *self.ends]


def stage_name(stage: Stage) -> str:
    return f"tray {stage[1]}" if stage[0] == MAIN else f"tray {stage[1]} of stripper {stage[0]}"
