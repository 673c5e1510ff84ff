"""What a study's results call on; see `simroute.study.presenter`.

A run asks for the file names before it starts, so nothing heavy is imported until it is needed.
"""

from collections.abc import Sequence
from pathlib import Path

from simroute.report.names import FILE_NAMES
from simroute.study.results import BaseResults


class Presenter:
    def file_names(self) -> Sequence[str]:
        return FILE_NAMES

    def complete(self, results: BaseResults, directory: Path) -> None:
        from simroute.report.folder import complete_folder

        complete_folder(results, directory)

    def notebook_html(self, results: BaseResults) -> str:
        from simroute.report.page import notebook_html

        return notebook_html(results)
