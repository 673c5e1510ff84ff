"""Comparisons and scenario files, and their results."""

from simroute.study.api import compare, run
from simroute.study.catalogue import list_scenarios
from simroute.study.one_route import route
from simroute.study.results import FleetResults, Results, load_results

__all__ = ["FleetResults", "Results", "compare", "list_scenarios", "load_results", "route", "run"]
