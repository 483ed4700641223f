"""IDAES property packages."""

from idaes_hen.property_packages.heat_capacity import HeatCapacityParameterBlock
from idaes_hen.property_packages.real_fluid import RealFluidParameterBlock
from idaes_hen.solvers import register_nlp_solver

__all__ = ["HeatCapacityParameterBlock", "RealFluidParameterBlock"]

register_nlp_solver()
