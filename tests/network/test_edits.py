"""Whatever is changed, every name in a network still leads somewhere."""

import random

from hypothesis import given
from hypothesis import strategies as st

from idaes_hen.network import edits
from idaes_hen.network.rating import rate_network
from idaes_hen.network.structure import check_structure
from tests.operation.plants import random_design


def any_place(network, kind, draw):
    start, route = draw.choice([run for run in edits.runs(network) if run[0].stream[0] == kind])
    return start._replace(position=draw.randint(0, len(route)))


@given(st.integers(0, 10_000))
def test_an_idle_exchanger_put_in_and_taken_out_changes_nothing(seed):
    (case, network), draw = random_design(seed), random.Random(seed)
    hot, cold = any_place(network, "H", draw), any_place(network, "C", draw)
    larger = edits.with_exchanger(
        network, hot, cold, {}, draw.sample([hot, cold], draw.randint(0, 2))
    )
    check_structure(case, larger)
    (new,) = larger.unit.keys() - network.unit.keys()
    assert edits.without_units(larger, [new]).paths == network.paths


@given(st.integers(0, 10_000))
def test_new_names_leave_the_cost_as_it_is(seed):
    case, network = random_design(seed)
    renamed = edits.renumbered(network, lambda unit: case.role(unit) != "exchanger")
    assert abs(rate_network(case, renamed).tac / rate_network(case, network).tac - 1) < 1e-12
