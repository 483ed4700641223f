"""IDAES property packages."""

from idaes_hen.property_packages.heat_capacity import HeatCapacityParameterBlock
from idaes_hen.solvers import register_nlp_solver

__all__ = ["HeatCapacityParameterBlock"]

register_nlp_solver()
