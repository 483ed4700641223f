"""The in-process evaluator against Pyomo's own differentiation, and hand-solved programs."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.calculus.derivatives import differentiate

from idaes_hen import solve_validated
from idaes_hen.solvers.program import ModelRows, ScaledProgram
from idaes_hen.solvers.tape import Derivatives


def test_every_operation_has_pyomos_derivatives():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), initialize={0: 1.3, 1: 0.4, 2: 2.2})
    m.p = pyo.Param(initialize=1.7, mutable=True)
    x, y, z = unknowns = list(m.x.values())
    m.shared = pyo.Expression(expr=x * y / (1 + z**2))
    bodies = [
        m.shared * m.shared - 3 * pyo.exp(-m.shared),
        pyo.log(x + z) * pyo.sqrt(2 * y) + pyo.log10(z) - x * x,
        x**y + (-z) ** 3 + y**m.p + 2**x + (-2 * (y - 1)) ** 0.5,
        pyo.sin(x * z) / pyo.cos(y) + pyo.atan(y * z) - (x - x),
    ]
    m.rows = pyo.Constraint(range(4), rule=lambda _, k: bodies[k] == 0)
    rows, weights = ModelRows(m), np.array([1.0, -2.0, 0.5, 3.0, 0.0])
    column = np.array([next((k for k in range(3) if a is m.x[k]), -1) for a in rows.leaves])
    v = rows.tape.values(rows.values)
    derivatives = Derivatives(rows.tape, v, column, np.ones(len(column)), 3)
    slopes = rows.tape.slopes(v)
    gradients, hessian = derivatives.gradients(slopes), np.zeros((3, 3))
    hessian[derivatives.hessian_pattern()] = derivatives.hessian(v, slopes, gradients, weights)

    first = [differentiate(body, wrt_list=unknowns, mode="reverse_symbolic") for body in bodies]
    second = np.array([[differentiate(g + 0 * x, wrt_list=unknowns) for g in row] for row in first])
    assert v[rows.tape.roots[:-1]] == pytest.approx([pyo.value(body) for body in bodies])
    expected = np.array([[pyo.value(g) for g in row] for row in first])
    assert derivatives.jacobian(gradients).toarray()[:-1] == pytest.approx(expected)
    assert hessian == pytest.approx(np.tril(np.tensordot(weights[:-1], second, 1)))


@pytest.fixture
def box():
    """The largest area x·y under x + 2y ≤ 8, where y is tied to `twin` and `twin` ≤ 13."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=1), pyo.Var(initialize=1)
    m.twin = pyo.Var(bounds=(None, 13))
    m.tie = pyo.Constraint(expr=m.twin == 2 * m.y + 10)
    m.fence = pyo.Constraint(expr=m.x + 2 * m.y <= 8)
    m.area = pyo.Objective(expr=m.x * m.y, sense=pyo.maximize)
    return m


def test_a_tied_variable_keeps_its_bound_and_that_has_its_price(box):
    assert len(ScaledProgram(ModelRows(box)).unknowns) == 2
    prices = solve_validated(box).prices
    assert (box.x.value, box.y.value, box.twin.value) == pytest.approx((5, 1.5, 13))
    # The area is (fence − 2y)·y, with y = (twin − 10) / 2.
    assert prices == pytest.approx({"fence": 1.5, "twin.ub": 1.0}, rel=1e-4)


def test_a_changed_model_is_read_again(box):
    box.length = pyo.Expression(expr=box.x + 2 * box.y)
    box.fence.set_value(box.length <= 8)
    solve_validated(box)
    box.length.expr = box.x + 4 * box.y
    solve_validated(box)
    assert (box.x.value, box.y.value) == pytest.approx((4, 1))
    box.area.expr = box.x * box.y**3
    solve_validated(box)
    assert (box.x.value, box.y.value) == pytest.approx((2, 1.5), rel=1e-3)


def test_an_equation_that_repeats_another_does_no_harm(box):
    box.curve = pyo.Constraint(expr=box.x**2 + box.y**2 == 2)
    box.again = pyo.Constraint(expr=3 * box.y**2 == 6 - 3 * box.x**2)
    box.third = pyo.Constraint(expr=2 - box.y**2 == box.x**2)
    box.x.value = 1.2
    solve_validated(box)
    assert (box.x.value, box.y.value) == pytest.approx((1, 1))


def test_what_the_graph_cannot_read_goes_to_the_executable(box):
    # Without these bounds, x = 0 with any negative y is a local optimum too.
    box.x.setlb(0.5)
    box.y.setlb(0.5)
    box.fence.set_value(pyo.sinh(box.x) <= np.sinh(2))
    solve_validated(box)
    assert (box.x.value, box.y.value) == pytest.approx((2, 1.5))
