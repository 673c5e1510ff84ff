"""The public results, which can save and show themselves.

The report is imported only when it is needed, so that Matplotlib takes no memory during a run.
"""

from os import PathLike
from pathlib import Path
from typing import cast

from simroute.report.names import FILE_NAMES
from simroute.results import folder, storage
from simroute.results.base import AnyResults
from simroute.results.fleet import BaseFleetResults
from simroute.results.trips import BaseTripResults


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


class FleetResults(BaseFleetResults, _Reported):
    """What `run` and `load_results` return for a fleet.

    ``policy`` names one combination of routing, dispatch and fleet. An interval such as
    ``on_time_ci`` is the two columns ``on_time_low`` and ``on_time_high``. Times are seconds.
    """


RESULTS_OF: dict[str, type[AnyResults]] = {"trips": Results, "fleet": FleetResults}


def load_results(directory: str | PathLike[str]) -> Results | FleetResults:
    """Open a results folder. The records are read only when they are asked for."""
    path = Path(directory)
    summary, manifest = folder.read_summary(path), folder.read_manifest(path)
    assert manifest is not None, "a finished folder has one, or a stand-in"
    kind = RESULTS_OF[summary.kind]
    return cast(Results | FleetResults, kind(summary, manifest, storage.open_frames(path, kind)))
