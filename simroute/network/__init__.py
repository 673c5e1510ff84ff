"""Road networks, the traffic on them, and generators of both."""

from simroute.network.generators import city, grid
from simroute.network.network import Network
from simroute.network.traffic import Copula, Independent, Observed, Traffic

__all__ = ["Copula", "Independent", "Network", "Observed", "Traffic", "city", "grid"]
