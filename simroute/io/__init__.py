"""Reading networks from tables, and exchanging them with networkx."""

from simroute.io.edges import read_network
from simroute.io.graphs import from_networkx, to_networkx

__all__ = ["from_networkx", "read_network", "to_networkx"]
