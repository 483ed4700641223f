"""Heat integration for IDAES.

The names in `__all__`, with `idaes_hen.property_packages` and `idaes_hen.flowsheets`, are the
public interface. Each is imported on first use, because IDAES and CoolProp take seconds to load.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "load_case": "case.load",
    "save_case": "case.save",
    "load_network": "network.files",
    "target": "studies.target",
    "rate": "studies.rate",
    "synthesize": "studies.synthesize",
    "simulate": "studies.simulate",
    "repair": "studies.repair",
    "retrofit": "studies.retrofit",
    "sweep": "studies.sweep",
    "design_mhex": "studies.mhex",
    "export_flowsheet": "studies.export",
    "extract_case": "studies.extract",
    "MultiStreamHeatExchanger": "unit_models.mhex",
    "HeatExchangerNetwork": "unit_models.hen",
    "HeatIntegration": "unit_models.heat_integration",
    "solve_validated": "unit_models.validated_solve",
    "Expander": "unit_models.expander",
    "Valve": "unit_models.valve",
    "HenError": "errors",
    "InputError": "errors",
    "InfeasibleError": "errors",
    "ConvergenceError": "errors",
    "InputWarning": "errors",
}
__all__ = list(_HOMES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
