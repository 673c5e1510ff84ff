"""Road networks, the traffic on them, and generators of both."""

from simroute.network.generators import city, grid, highway_grid
from simroute.network.network import Network
from simroute.traffic.covariance import correlated_lognormal, correlated_normal
from simroute.traffic.joint import Copula, Independent, Observed, Traffic

__all__ = [
    "Copula",
    "Independent",
    "Network",
    "Observed",
    "Traffic",
    "city",
    "correlated_lognormal",
    "correlated_normal",
    "grid",
    "highway_grid",
]
