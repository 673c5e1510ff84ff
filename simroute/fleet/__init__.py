"""Emergency fleets: what a dispatch rule of your own is shown. Studies are run from scenarios."""

from simroute.fleet.dispatch import Call, Candidate, Dispatcher

__all__ = ["Call", "Candidate", "Dispatcher"]
