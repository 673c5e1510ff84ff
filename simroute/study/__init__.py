"""Comparisons and scenario files, and their results."""

from simroute.study.api import compare, route, run
from simroute.study.catalogue import list_scenarios
from simroute.study.results import Results, load_results

__all__ = ["Results", "compare", "list_scenarios", "load_results", "route", "run"]
