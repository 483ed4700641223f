import io

import pyomo.environ as pyo
import pytest
from idaes.core import FlowsheetBlock
from idaes.core.scaling import get_scaling_factor
from idaes.core.util import from_json, to_json
from idaes.core.util.exceptions import ConfigurationError, InitializationError
from idaes.core.util.model_statistics import fixed_variables_set, large_residuals_set
from pyomo.util.check_units import assert_units_consistent

from idaes_hen import HeatExchangerNetwork, load_case, rate
from idaes_hen.property_packages import HeatCapacityParameterBlock
from idaes_hen.solvers import solve_nlp


def build(source, cp=(30.0,), **options):
    case = load_case(source)
    model = pyo.ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False)
    model.fs.gas = HeatCapacityParameterBlock(cp_mol=cp)
    streams = {name: {"property_package": model.fs.gas} for name in case.streams}
    model.fs.inlet_hen = hen = HeatExchangerNetwork(streams=streams, case=case, **options)
    for name, stream in case.streams.items():
        inlet = hen.component(f"{name}_inlet")
        inlet.flow_mol.fix(1e3 * stream.segments[0].fcp[0] / 30)
        inlet.temperature.fix(stream.t_in)
        inlet.pressure.fix(1e3 * stream.pressure.p_in if stream.pressure else 1e5)
        hen.component(f"{name}_outlet").temperature.fix(stream.t_out)
    return model, hen


def fix_structure(hen):
    for variable in hen.equations.component_data_objects(pyo.Var):
        if variable.is_binary():
            variable.fix()


@pytest.fixture(scope="module")
def initialized(paper):
    model, hen = build(paper, stages=3)
    fixed = {variable.name: variable.value for variable in fixed_variables_set(model)}
    hen.initialize()
    return model, hen, fixed


def test_it_starts_from_a_design_that_beats_the_papers(initialized, paper):
    _, hen, _ = initialized
    assert not large_residuals_set(hen, tol=1e-5)
    summary = rate(paper, hen.to_network()).summary
    assert summary["feasible"]
    assert summary["exergy"] <= -473.26
    assert pyo.value(hen.exergy[0]) == pytest.approx(1e3 * summary["exergy"])
    assert pyo.value(hen.work[0]) == pytest.approx(1e3 * summary["work"])
    assert (hen.H1_outlet.pressure[0].value, hen.H2_outlet.pressure[0].value) == (1e5, 1e5)


def test_it_behaves_as_an_idaes_block(initialized, paper):
    model, hen, fixed = initialized
    assert {variable.name: variable.value for variable in fixed_variables_set(model)} == fixed
    assert_units_consistent(hen)
    hen.report(ostream=(text := io.StringIO()))
    assert "Exergy" in text.getvalue()
    copy, again = build(paper, stages=3)
    from_json(copy, sd=to_json(model, return_dict=True))
    assert again.to_network() == hen.to_network()
    again.default_scaler().scale_model(again)
    assert get_scaling_factor(again.stream["H1"].pressure_balance) == pytest.approx(1e-5)


def test_its_inlets_are_optimised_with_it(let_down):
    model, hen = build(let_down(1e4))
    hen.initialize()
    before = pyo.value(hen.total_cost)
    fix_structure(hen)
    for variable, most in ((hen.G_inlet.pressure[0], 4.5e5), (hen.G_inlet.flow_mol[0], 110.0)):
        variable.unfix()
        variable.bounds = (0.8 * most, most)
    model.objective = pyo.Objective(expr=1e-4 * hen.total_cost)
    assert solve_nlp(model).solved
    # Power pays more than the heating that it needs.
    assert hen.G_inlet.pressure[0].value == pytest.approx(4.5e5, rel=1e-4)
    assert hen.G_outlet.flow_mol[0].value == pytest.approx(110.0, rel=1e-4)
    summary = rate(hen.to_case(), hen.to_network()).summary
    assert summary["feasible"]
    assert summary["tac"] == pytest.approx(pyo.value(hen.total_cost), rel=5e-3)
    assert summary["tac"] < before


def test_an_inlet_far_from_the_case_is_refused(let_down):
    _, hen = build(let_down(1e4))
    hen.G_inlet.pressure.fix(5e4)
    with pytest.raises(InitializationError, match=r"G, with 3 kW/K.*too unlike"):
        hen.initialize()


def test_what_it_cannot_model_is_refused(paper, published):
    with pytest.raises(ConfigurationError, match="one constant heat capacity"):
        build(paper, cp=(25.0, 0.01))
    with pytest.raises(ConfigurationError, match="Leave out `network`"):
        build(paper, network=published)
