"""Robust optimisation with forward and backward deviations (Chen, Sim and Sun).

Deviations and routes need nothing more; constraints and programs need the `robust` extra.
"""

from simroute.optimize.robust.counterpart import robust_constraints
from simroute.optimize.robust.deviations import Deviations
from simroute.optimize.robust.program import ChanceProgram
from simroute.optimize.robust.project import Allocation, Project
from simroute.optimize.robust.routes import DeviationSearch

__all__ = [
    "Allocation",
    "ChanceProgram",
    "DeviationSearch",
    "Deviations",
    "Project",
    "robust_constraints",
]
