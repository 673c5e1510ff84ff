"""Chance constraints that become linear (Fortz and Poss), and the models built on them."""

from simroute.optimize.chance.bandwidth import Packing, pack_bandwidth
from simroute.optimize.chance.cheapest import CheapestSearch
from simroute.optimize.chance.linear import LinearEquivalent, linearise

__all__ = ["CheapestSearch", "LinearEquivalent", "Packing", "linearise", "pack_bandwidth"]
