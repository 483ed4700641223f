"""IDAES property packages."""

from idaes_hen.solvers import register_nlp_solver

register_nlp_solver()
