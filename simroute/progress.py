"""Progress on standard error, shown only on a terminal: a row for each thing under way."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from simroute.errors import printable

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

#: Rich allows only one live display, so a bar that begins inside another joins its display.
_open_displays: list["Progress"] = []
#: A worker shares the terminal of its run, which does the showing.
hidden = False


class Bar:
    """Without a display, it shows nothing."""

    def __init__(self, row: "tuple[Progress, TaskID] | None" = None) -> None:
        self._row, self._total = row, 0

    @property
    def is_shown(self) -> bool:
        return self._row is not None

    def expect(self, more: int) -> None:
        self._total += more
        if self._row:
            self._row[0].update(self._row[1], total=self._total)

    def say(self, activity: str) -> None:
        if self._row:
            self._row[0].update(self._row[1], description=printable(activity))

    def tick(self, done: int) -> None:
        if self._row:
            self._row[0].advance(self._row[1], done)


@contextmanager
def _new_display() -> Iterator["Progress"]:
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description:.48}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.completed:,.0f} {task.fields[unit]}"),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as display:
        _open_displays.append(display)
        try:
            yield display
        finally:
            _open_displays.remove(display)


@contextmanager
def progress_bar(activity: str, unit: str, done: int = 0) -> Iterator[Bar]:
    if hidden or not (sys.stderr and sys.stderr.isatty()):
        yield Bar()
        return
    with ExitStack() as stack:
        display = _open_displays[0] if _open_displays else stack.enter_context(_new_display())
        task = display.add_task(activity, total=None, completed=done, unit=unit)
        stack.callback(display.remove_task, task)
        yield Bar((display, task))
