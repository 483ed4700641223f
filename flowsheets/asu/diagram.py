"""The air separation unit's flowsheet picture."""

from __future__ import annotations

from matplotlib.figure import Figure

from idaes_hen.flowsheets.asu.rating import PlantRating
from idaes_hen.report.canvas import COLD, HOT, MUTED
from idaes_hen.report.flowsheet_diagram import Equipment, Pipe, Point, Side, flowsheet_diagram

# Each stream's arc, name, colour and route, and the stretch and side of its label.
_ROUTES: tuple[tuple[str, str, str, tuple[Point, ...], int, Side], ...] = (
    ("air_in", "Air", HOT, ((-0.9, 0.8), (0.07, 0.8)), 0, "above"),
    ("main_air_warm", "Main air", HOT, ((0.5, 0.8), (3.2, 0.8), (4.5, 0.8)), 1, "above"),
    ("", "", HOT, ((1.0, 0.8), (1.0, 1.7), (1.37, 1.7)), 0, "above"),
    ("turbine_air_warm", "Turbine air", HOT, ((1.8, 1.7), (3.2, 1.7), (4.5, 1.7)), 1, "above"),
    ("", "", HOT, ((2.2, 1.7), (2.2, 2.6), (2.47, 2.6)), 0, "above"),
    ("boosted_air_warm", "Boosted air", HOT, ((2.9, 2.6), (3.2, 2.6), (4.5, 2.6)), 1, "above"),
    ("main_air_cold", "", HOT, ((5.3, 0.8), (6.3, 0.8), (8.0, 0.8)), 0, "above"),
    ("turbine_air_cold", "", HOT, ((5.3, 1.7), (6.27, 1.7)), 0, "above"),
    ("expanded_air", "", HOT, ((6.7, 1.7), (7.0, 1.7), (7.0, 1.1), (8.0, 1.1)), 2, "above"),
    ("boosted_air_cold", "", HOT, ((5.3, 2.6), (6.35, 2.6)), 0, "above"),
    ("", "", HOT, ((6.65, 2.6), (7.5, 2.6), (7.5, 1.9), (8.0, 1.9)), 0, "above"),
    ("", "", MUTED, ((8.4, 2.6), (8.4, 2.95)), 0, "above"),
    ("", "", MUTED, ((9.2, 3.15), (9.2, 2.4), (8.8, 2.4)), 0, "above"),
    (
        "reflux_warm",
        "Reflux",
        MUTED,
        ((8.6, 3.15), (9.2, 3.15), (10.4, 3.15), (10.4, 3.8)),
        1,
        "below",
    ),
    ("", "", MUTED, ((10.4, 4.5), (10.4, 5.8), (9.6, 5.8)), 0, "above"),
    ("", "", MUTED, ((9.3, 5.8), (8.8, 5.8)), 0, "above"),
    (
        "crude_oxygen_warm",
        "Crude oxygen",
        MUTED,
        ((8.8, 0.8), (10.8, 0.8), (10.8, 3.8)),
        0,
        "above",
    ),
    ("", "", MUTED, ((10.8, 4.5), (10.8, 4.95), (9.6, 4.95)), 0, "above"),
    ("", "", MUTED, ((9.3, 4.95), (8.8, 4.95)), 0, "above"),
    ("waste_top", "", COLD, ((8.4, 6.1), (8.4, 6.4), (11.2, 6.4), (11.2, 4.5)), 2, "right"),
    (
        "waste_cold",
        "",
        COLD,
        ((11.2, 3.8), (11.2, 3.5), (12.3, 3.5), (12.3, 6.7), (6.3, 6.7), (6.3, 4.6), (5.3, 4.6)),
        5,
        "above",
    ),
    ("waste_out", "Waste nitrogen", COLD, ((4.5, 4.6), (3.0, 4.6)), 0, "above"),
    ("liquid_oxygen", "", COLD, ((8.0, 3.6), (6.85, 3.6)), 0, "above"),
    ("pumped_oxygen", "", COLD, ((6.5, 3.6), (5.3, 3.6)), 0, "above"),
    ("oxygen_out", "Oxygen", COLD, ((4.5, 3.6), (3.0, 3.6)), 0, "above"),
)


def _equipment(plant: PlantRating) -> list[Equipment]:
    def power(*prefixes: str) -> str:
        total = sum(x for name, x in plant.powers.items() if name.startswith(prefixes))
        return f"{total:,.0f} kW"

    valves = ((6.5, 2.6), (9.45, 5.8), (9.45, 4.95))
    medium = power("booster_1", "booster_2")
    return [
        Equipment(f"Main compressor\n{power('main')}", 0.3, 0.8, "compressor"),
        Equipment(f"Booster\n{medium}", 1.6, 1.7, "compressor"),
        Equipment(f"Last stage\n{power('booster_3')}", 2.7, 2.6, "compressor"),
        Equipment("Main exchanger", 4.9, 2.7, "box", 0.8, 4.4),
        Equipment(f"Expander\n{power('expander')}", 6.5, 1.7, "expander"),
        Equipment(f"Pump\n{power('pump')}", 6.67, 3.6, "circle", 0.35, 0.35),
        Equipment("High-\npressure\ncolumn", 8.4, 1.55, "vessel", 0.8, 2.1, "inside"),
        Equipment("Low-\npressure\ncolumn", 8.4, 4.7, "vessel", 0.8, 2.8, "inside"),
        Equipment("Condenser-\nreboiler", 8.4, 3.15, "circle", 0.4, 0.4, "left"),
        Equipment("Subcooler", 10.8, 4.15, "box", 1.2, 0.7, "inside"),
        *(Equipment("", x, y, "valve", 0.3, 0.2) for x, y in valves),
    ]


def _label(plant: PlantRating, arc: str, name: str) -> str:
    if not arc:
        return ""
    stream = plant.streams[arc]
    heading = [name, f"{stream.flow:.3g} kmol/s"] if name else []
    return "\n".join([*heading, f"{stream.state.t:.1f} K, {stream.state.p:,.0f} kPa"])


def plant_diagram(plant: PlantRating) -> Figure:
    pipes = [
        Pipe(points, _label(plant, arc, name), stretch, side, colour)
        for arc, name, colour, points, stretch, side in _ROUTES
    ]
    return flowsheet_diagram(_equipment(plant), pipes)
