"""The public results, which can save and show themselves.

The report is imported only when it is needed, so that Matplotlib takes no memory during a run.
"""

from os import PathLike
from pathlib import Path
from typing import cast

import pandas as pd

from simroute.metrics.own_metric import Statistic
from simroute.report.names import FILE_NAMES
from simroute.results import folder, storage
from simroute.results.base import AnyResults
from simroute.results.fleet import BaseFleetResults
from simroute.results.trips import BaseTripResults
from simroute.study.own_metric import Measure, metric_frame, trips_in_full


def file_names(kind: type[AnyResults]) -> list[str]:
    """Every file that a results folder of this kind may hold."""
    return [*storage.record_files(kind), *FILE_NAMES]


def add_report(results: AnyResults, directory: Path) -> None:
    from simroute.report.folder import complete_folder

    complete_folder(results, directory)


class _Reported(AnyResults):
    def save(self, directory: str | PathLike[str]) -> None:
        """Write a results folder with its report and plots, unless it holds another study."""
        path = Path(directory)
        with folder.claimed(path, self._manifest, file_names(type(self))):
            if not folder.is_finished(path):
                storage.copy_frames(self, path)
                storage.finish(self, path)
        add_report(self, path)

    def _repr_html_(self) -> str:
        from simroute.report.page import notebook_html

        return notebook_html(self)


class Results(BaseTripResults, _Reported):
    """What `compare`, `run` and `load_results` return.

    In the frames, an interval such as ``on_time_ci`` is the two columns ``on_time_low`` and
    ``on_time_high``. Probabilities are shares and times are seconds.
    """

    def metric(self, measure: Measure, statistic: Statistic | None = None) -> pd.DataFrame:
        """A figure of your own by policy, and its paired difference from the first policy's.

        Parameters
        ----------
        measure
            A column of `trips`, or a function from that frame to a number for each row. The frame
            also has each trip's ``deadline``, and its edges as ``path``. NaN leaves a row out.
        statistic
            A function from one policy's numbers to the figure, such as `numpy.median`. By default
            the figure is their mean.

        Returns
        -------
        pandas.DataFrame
            ``value`` and ``diff``, each with the ``_low`` and ``_high`` end of a 95% interval.
        """
        return metric_frame(self, *trips_in_full(self), measure, statistic)


class FleetResults(BaseFleetResults, _Reported):
    """What `run` and `load_results` return for a fleet.

    ``policy`` names one combination of routing, dispatch and fleet. An interval such as
    ``on_time_ci`` is the two columns ``on_time_low`` and ``on_time_high``. Times are seconds.
    """

    def metric(self, measure: Measure, statistic: Statistic | None = None) -> pd.DataFrame:
        """As `Results.metric`, over the counted `calls`. Intervals come from the replications."""
        calls = self.calls[self.calls["counted"]]
        return metric_frame(self, calls, calls["replication"], measure, statistic)


RESULTS_OF: dict[str, type[AnyResults]] = {"trips": Results, "fleet": FleetResults}


def load_results(directory: str | PathLike[str]) -> Results | FleetResults:
    """Open a results folder. The records are read only when they are asked for."""
    path = Path(directory)
    summary, manifest = folder.read_summary(path), folder.read_manifest(path)
    assert manifest is not None, "a finished folder has one, or a stand-in"
    kind = RESULTS_OF[summary.kind]
    return cast(Results | FleetResults, kind(summary, manifest, storage.open_frames(path, kind)))
