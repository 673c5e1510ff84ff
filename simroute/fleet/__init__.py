"""Emergency fleets: what a rule of your own is shown. Studies are run from scenarios."""

from simroute.fleet.dispatch import Call, Candidate, Dispatcher
from simroute.fleet.redeployment import FreeVehicle, Redeployer, Site, Situation

__all__ = ["Call", "Candidate", "Dispatcher", "FreeVehicle", "Redeployer", "Site", "Situation"]
