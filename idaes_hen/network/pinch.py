"""The heat that each unit moves across a pinch, which is paid for twice in utilities."""

from __future__ import annotations

from idaes_hen.network.rating import Rating

# Latent heat exactly at the pinch must not change sides through rounding.
_ROUNDING = 1e-7  # K


def heat_across_pinch(rating: Rating, period: str, shifted: float) -> dict[str, float]:
    """kW by unit, for the pinch at a `shifted` temperature.

    That is heat taken from above the pinch and given below it; all heating counts as coming from
    above, and all cooling as going below. Heat that crosses by mixing belongs to no unit.
    """
    case, rated = rating.case, rating.periods[period]
    streams = {stream.name: stream for stream in rated.period.streams}
    across = {}
    for name, exchanger in rated.exchangers.items():
        unit = rating.network.unit[name]
        given_below, taken_below = 0.0, exchanger.duty
        if unit.hot in streams:
            pinch = shifted + case.margin(streams[unit.hot])
            given_below = exchanger.hot.enthalpy_at(pinch + _ROUNDING, upper=True)
        if unit.cold in streams:
            pinch = shifted - case.margin(streams[unit.cold])
            taken_below = exchanger.cold.enthalpy_at(pinch - _ROUNDING)
        heat = taken_below - given_below
        across[name] = heat if heat > 1e-6 * exchanger.duty else 0.0
    return across
