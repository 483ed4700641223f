"""Checking and costing a given network."""

from __future__ import annotations

from typing import Any

from idaes_hen.case.load import CaseSource, load_case
from idaes_hen.network.rating import rate_network
from idaes_hen.studies.network_result import NetworkResult, NetworkSource, as_network


class RateResult(NetworkResult):
    """Its JSON leads with the verdict, and is still a network file."""

    def to_dict(self) -> dict[str, Any]:
        network = super().to_dict()
        return {key: value for key, value in self.summary.items() if key not in network} | network


def rate(case: CaseSource, network: NetworkSource) -> RateResult:
    """Recompute a network's temperatures, areas and cost from its duties, and list its faults.

    `case` is anything that `load_case` takes. An infeasible network is a result, not an error:
    `ok` is false and `summary["faults"]` says why.
    """
    case = load_case(case)
    return RateResult(
        rate_network(case, as_network(network)), f"Rating of a network for {case.name}"
    )
