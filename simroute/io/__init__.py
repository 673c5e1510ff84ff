"""Reading networks from tables and maps, and exchanging them with networkx."""

from simroute.io.networks.formats import read_network
from simroute.io.networks.networkx_graphs import from_networkx, to_networkx

__all__ = ["from_networkx", "read_network", "to_networkx"]
