"""CoolProp and thermo behind one interface, in K, kPa, kJ/kmol and kJ/(kmol K).

>>> air = make_fluid({"Air": 1.0})
>>> round(air.dew_point(500.0).t, 1), air.dew_point(6350.0)
(98.4, None)
"""

from idaes_hen.fluids.equation import Equation, Phase
from idaes_hen.fluids.fluid import PROPERTY_MODELS, Fluid, make_equation, make_fluid
from idaes_hen.fluids.state import FluidState

__all__ = [
    "PROPERTY_MODELS",
    "Equation",
    "Fluid",
    "FluidState",
    "Phase",
    "make_equation",
    "make_fluid",
]
