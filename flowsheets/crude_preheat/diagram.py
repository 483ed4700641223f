"""The crude preheat flowsheet as a picture, with one crude's figures on it."""

from __future__ import annotations

from matplotlib.figure import Figure
from scipy.constants import zero_Celsius

from idaes_hen.flowsheets.crude_preheat.streams import (
    DESALTED,
    FLASHED,
    PUMP_AROUNDS,
    RAW,
    SERVICES,
    crudes,
)
from idaes_hen.network.rating import Rating
from idaes_hen.report.canvas import COLD, HOT
from idaes_hen.report.flowsheet_diagram import Equipment, Pipe, flowsheet_diagram

# In inches: the centres along the crude's way, and the column with its draws, top first.
TRAINS = {RAW: 1.4, DESALTED: 4.2, FLASHED: 7.0}
DESALTER, PREFLASH, FURNACE, COLUMN = 2.8, 5.6, 8.4, 9.8
DRAWS = ("H4", "H1", "H5", "H2", "H6", "H3", "H7", "H8")
TOP, PITCH = 2.75, 0.44


def _celsius(temperature: float) -> str:
    return f"{temperature - zero_Celsius:.1f} °C"


def _train(rating: Rating, crude: str, stream: str) -> Equipment:
    units = rating.network.unit
    working = {
        name: exchanger.duty
        for name, exchanger in rating.periods[crude].exchangers.items()
        if units[name].cold == stream
        and (stream != FLASHED or rating.case.role(units[name]) == "exchanger")
    }
    sources = sorted({units[name].hot for name in working})
    lines = [" ".join(sources[start : start + 4]) for start in range(0, len(sources), 4)]
    label = "\n".join([f"{len(working)} units, {sum(working.values()) / 1e3:.1f} MW", *lines])
    return Equipment(label, TRAINS[stream], 0, "box", 0.6, 0.5)


def diagram(rating: Rating, crude: str, furnace: tuple[float, float]) -> Figure:
    """`furnace` is its inlet temperature (K) and duty (kW)."""
    streams, oil = {s.name: s for s in rating.periods[crude].period.streams}, crudes()[crude]
    bottom = TOP - PITCH * (len(DRAWS) - 1)
    equipment = [
        *(_train(rating, crude, stream) for stream in TRAINS),
        Equipment("Desalter", DESALTER, 0, "vessel", 0.6, 0.36),
        Equipment(f"Preflash\n{oil.preflash_pressure:.0f} kPa", PREFLASH, 0, "vessel", 0.36, 0.7),
        Equipment(f"Furnace\n{furnace[1] / 1e3:.1f} MW", FURNACE, 0, "furnace", 0.5, 0.6),
        Equipment("Column", COLUMN, (TOP + bottom) / 2, "vessel", 0.5, TOP - bottom + 0.5),
    ]
    row = sorted(equipment, key=lambda item: item.x)
    labels = [
        f"{oil.flows[RAW]:.0f} kg/s\n{_celsius(streams[RAW].t_in)}",
        *map(_celsius, (streams[RAW].t_out, streams[DESALTED].t_in, streams[DESALTED].t_out)),
        *map(_celsius, (streams[FLASHED].t_in, furnace[0])),
        f"{100 * oil.furnace_vapor:.0f} % vapour\n{_celsius(streams[FLASHED].t_out)}",
    ]
    starts = [0.2, *(item.x + item.width / 2 for item in row)]
    pipes = [
        Pipe([(start, 0), (item.x - item.width / 2, 0)], label, colour=COLD)
        for start, item, label in zip(starts, row, labels, strict=False)
    ]
    flashed_off = f"Vapour, {oil.flows[RAW] - oil.flows[FLASHED]:.1f} kg/s"
    pipes.append(Pipe([(PREFLASH, 0.35), (PREFLASH, 1.1), (COLUMN - 0.25, 1.1)], flashed_off, 1))
    edge, end = COLUMN + 0.25, COLUMN + 2.6
    for place, name in enumerate(DRAWS):
        stream, y = streams[name], TOP - PITCH * place
        span = f"{stream.t_in - zero_Celsius:.0f} to {stream.t_out - zero_Celsius:.0f} °C"
        label = f"{name} {SERVICES[name]}\n{span}, {stream.duty / 1e3:.1f} MW"
        back = [(end, y - 0.07), (edge, y - 0.07)] if name in PUMP_AROUNDS else []
        pipes.append(Pipe([(edge, y), (end, y), *back], label, colour=HOT))
    return flowsheet_diagram(equipment, pipes)
