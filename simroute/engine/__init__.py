"""The policy protocol and the SimPy engine that drives it."""

from simroute.engine.planner import Options, Planner, Sighted
from simroute.engine.policy import Driver, Plan, Policy, Progress, Replan
from simroute.engine.registry import list_policies
from simroute.optimize.trip import Trip

__all__ = [
    "Driver",
    "Options",
    "Plan",
    "Planner",
    "Policy",
    "Progress",
    "Replan",
    "Sighted",
    "Trip",
    "list_policies",
]
