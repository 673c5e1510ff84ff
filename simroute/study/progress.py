"""A progress bar on standard error, shown only on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

from simroute.errors import printable


class Bar:
    def __init__(self, display: progress.Progress) -> None:
        self._display, self._task = display, display.add_task("Planning", total=None)

    def aim_for(self, trips: int) -> None:
        self._display.update(self._task, total=trips)

    def say(self, activity: str) -> None:
        self._display.update(self._task, description=printable(activity))

    def tick(self, trips: int) -> None:
        self._display.advance(self._task, trips)


@contextmanager
def progress_bar() -> Iterator[Bar]:
    with progress.Progress(
        progress.TextColumn("{task.description:.40}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.completed:,.0f} trips"),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not (sys.stderr and sys.stderr.isatty()),
    ) as display:
        yield Bar(display)
