"""The second solver, against the rating."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from idaes_hen import load_case, load_network
from idaes_hen.network.edits import unsized
from idaes_hen.network.rating import rate_network
from idaes_hen.operation.tune import Tuner
from tests.formulations.test_fixed_network import PUBLISHED, nested
from tests.operation.plants import random_design


def tuned(case, network):
    return rate_network(case, unsized(Tuner(case)(network).network))


def test_tuning_the_published_design_improves_it():
    rating = tuned(load_case("isothermal_4"), load_network(PUBLISHED))
    assert rating.objective < 451_173
    assert rating.min_approach == pytest.approx(5, abs=1e-3)


def test_tuning_closes_a_useless_bypass():
    case, network = nested()
    design = Tuner(case)(network, least={"E1": 5.0, "E2": 30.0})
    assert design.network.periods["base"].fractions["S2"][1] < 1e-3


def test_there_is_no_answer_where_the_approach_cannot_be_kept():
    case, network = nested(dt_min=150)
    assert Tuner(case)(network).breach > 0


@given(st.integers(0, 10_000))
def test_its_value_is_the_ratings_with_any_streams_shells_and_fouling(seed):
    case, network = random_design(seed)
    design = Tuner(case, iterations=30)(network)
    rating = rate_network(case, unsized(design.network))
    assert design.breach or rating.feasible
    assert design.breach or design.value == pytest.approx(rating.tac, rel=1e-3)
