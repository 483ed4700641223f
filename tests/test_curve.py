import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from idaes_hen.curve import Curve


@st.composite
def curves(draw):
    piece = st.tuples(st.floats(1, 1e3), st.just(0.0) | st.floats(0.1, 50), st.sampled_from([1, 2]))
    heats, rises, films = zip(*draw(st.lists(piece, min_size=1, max_size=12)), strict=True)
    return Curve.through(np.cumsum([0, *heats]), np.cumsum([300, *rises]), films)


def test_the_end_pieces_extend_outwards():
    curve = Curve.through([0, 100, 300], [300, 350, 370])
    assert curve.temperature_at([-10, 50, 400]) == pytest.approx([295, 325, 380])


@given(curves(), st.floats(0, 1))
def test_enthalpy_at_inverts_temperature_at(curve, share):
    enthalpy = share * curve.duty
    temperature = float(curve.temperature_at(enthalpy))
    assert curve.enthalpy_at(temperature - 1e-9) <= enthalpy
    assert curve.enthalpy_at(temperature + 1e-9, upper=True) >= enthalpy


@given(curves(), st.floats(0.01, 10))
def test_simplifying_stays_within_tolerance_and_keeps_films_and_latent_heat(curve, tolerance):
    simple = curve.simplified(tolerance)
    middles = (curve.enthalpy[1:] + curve.enthalpy[:-1]) / 2
    assert simple.temperature_at(curve.enthalpy) == pytest.approx(curve.temperature, abs=tolerance)
    assert list(simple.film_at(middles)) == list(curve.film)
    assert list(simple.slope[simple.piece_at(middles)] == 0) == list(curve.slope == 0)
