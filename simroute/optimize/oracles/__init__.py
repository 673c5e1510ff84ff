"""Reliable solutions of any 0/1 problem whose linear version can be solved."""

from simroute.optimize.oracles.paths import CorrelatedPaths, Paths
from simroute.optimize.oracles.problems import Assignment, BinaryProgram, SpanningTree, VertexCover
from simroute.optimize.oracles.solvers import (
    Choice,
    chernoff,
    gaussian_chernoff,
    mean_risk,
    tail,
    value_at_risk,
)

__all__ = [
    "Assignment",
    "BinaryProgram",
    "Choice",
    "CorrelatedPaths",
    "Paths",
    "SpanningTree",
    "VertexCover",
    "chernoff",
    "gaussian_chernoff",
    "mean_risk",
    "tail",
    "value_at_risk",
]
