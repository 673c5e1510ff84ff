"""A study of trips, as the runner conducts it."""

from typing import ClassVar

from simroute.results.summary import TripsSummary
from simroute.running.runner import Runner
from simroute.study.trips.design import TripDesign
from simroute.study.trips.driving import Driving
from simroute.study.trips.rounds import run_rounds
from simroute.study.trips.tabulation import tabulate


class TripStudy(TripDesign):
    kind: ClassVar[str] = "trips"
    unit: ClassVar[str] = "trips"

    def performer(self) -> Driving:
        return Driving(self)

    def conduct(self, runner: Runner) -> TripsSummary:
        return tabulate(run_rounds(self, runner), runner)
