"""A progress bar on standard error, shown only on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from simroute.errors import printable

if TYPE_CHECKING:
    from rich.progress import Progress


class Bar:
    def __init__(self, display: "Progress") -> None:
        self._display, self._task = display, display.add_task("Planning", total=None)
        self._total = 0

    def expect(self, more: int) -> None:
        self._total += more
        self._display.update(self._task, total=self._total)

    def say(self, activity: str) -> None:
        self._display.update(self._task, description=printable(activity))

    def tick(self, done: int) -> None:
        self._display.advance(self._task, done)


@contextmanager
def progress_bar(unit: str) -> Iterator[Bar]:
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description:.40}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.completed:,.0f} " + unit),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not (sys.stderr and sys.stderr.isatty()),
    ) as display:
        yield Bar(display)
