"""The one place where results reach up to the report, which is a layer above them.

As pandas does with its plotting backend, the presenter is named here and loaded on first use.
Studies know nothing of it but this protocol.
"""

from collections.abc import Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from simroute.study.results import BaseResults

_PRESENTER = "simroute.report.presenter:Presenter"


class Presenting(Protocol):
    def file_names(self) -> Sequence[str]:
        """Every file that it may add to a results folder."""

    def complete(self, results: "BaseResults", directory: Path) -> None:
        """Add what a finished folder lacks."""

    def notebook_html(self, results: "BaseResults") -> str: ...


def presenter() -> Presenting:
    return resolve_name(_PRESENTER)()
