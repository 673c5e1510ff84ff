"""Comparisons and scenario files, and their results."""

from simroute.study.api import compare, run
from simroute.study.catalogue import list_scenarios
from simroute.study.fleets.results import FleetResults
from simroute.study.results import Results, load_results
from simroute.study.trips.one_route import route

__all__ = ["FleetResults", "Results", "compare", "list_scenarios", "load_results", "route", "run"]
