"""The closed forms and the batched capacities, against `ht` and the rating of one exchanger."""

import ht
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from idaes_hen import load_case
from idaes_hen.case.hardware import Unit
from idaes_hen.network.exchanger import rate_exchanger
from idaes_hen.operation.choice import Choice
from idaes_hen.operation.design import height, tangents
from idaes_hen.operation.effectiveness import ft_contour, inlet_span
from idaes_hen.operation.layout import Layout
from idaes_hen.operation.sides import Sides
from tests.retrofitting.plants import random_plant

transfer_units = st.floats(0.01, 8.0)


@given(transfer_units, st.floats(0.05, 0.95), st.integers(0, 4))
def test_the_inlet_span_gives_the_effectiveness(ntu, ratio, shells):
    kind = {"subtype": "S&T", "n_shell_tube": shells} if shells else {}
    span = inlet_span(np.array(ntu), np.array(ntu * ratio), shells)
    assert ntu / span == pytest.approx(ht.effectiveness_from_NTU(ntu, ratio, **kind), rel=1e-8)


@given(st.lists(transfer_units, min_size=4, max_size=4), st.integers(0, 6))
def test_the_inlet_span_is_convex(units, shells):
    a, b, c, d = units
    spans = inlet_span(np.array([a, c, (a + c) / 2]), np.array([b, d, (b + d) / 2]), shells)
    assert spans[2] <= (spans[0] + spans[1]) / 2 + 1e-9


@given(st.floats(0.1, 0.45), st.integers(1, 4), st.floats(0.7, 0.95))
def test_the_contour_has_its_ft(part, shells, ft):
    hot, cold = map(float, ft_contour(np.array(part), shells, ft))
    assert ht.F_LMTD_Fakheri(1.0, 1 - hot, 0.0, cold, shells) == pytest.approx(ft, abs=1e-5)


@given(st.integers(0, 10_000), st.floats(0.3, 1.0))
def test_a_capacity_is_where_the_first_limit_is_met(seed, share):
    case = load_case(random_plant(seed, 1, ("constant", "polynomial", "phase change")))
    unit: Unit = case.existing.units[0]
    layout = Layout(
        Sides(case, 0.0), [(Choice(u),) for u in case.existing.units], case.existing.paths
    )
    inputs = np.array([[0.05, 0.1, share, 1.0, 0.0], [0.0501, 0.1001, share, 1.0, 0.0]]).T
    found = tangents(layout, layout.spots[:1] * 2, [Choice(unit)] * 2, inputs)
    duty, hot, cold = found.capacities[0], case.streams["H0"].curve, case.streams["C0"].curve
    rated = rate_exchanger(
        hot.between(0.95 * hot.duty - duty / share, 0.95 * hot.duty).scaled(share),
        cold.between(0.1 * cold.duty, 0.1 * cold.duty + duty),
        unit,
        case.area_model,
    )
    spare = {
        "area": 1 - rated.area / unit.area,
        "FT": rated.ft - case.ft_min,
        "approach": rated.approach - 10,
    }
    assert spare[found.limits[0]] == pytest.approx(0.0, abs=1e-6)
    assert min(spare.values()) > -1e-6
    assert height(found.planes[0][-1], inputs[:, 1]) == pytest.approx(found.capacities[1], rel=1e-5)
