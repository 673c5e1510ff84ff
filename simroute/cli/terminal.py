"""Printing text and tables so that users' words stay words."""

import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

from simroute.errors import printable

NONE = "-"


class Terminal:
    def __init__(self) -> None:
        # Nothing is wrapped in a file or a pipe, where a line should stay whole.
        self._console = Console(highlight=False, width=None if sys.stdout.isatty() else 10_000)

    def _text(self, text: object, style: str = "") -> Text:
        encoding = self._console.encoding
        return Text(printable(text).encode(encoding, "replace").decode(encoding), style)

    def say(self, text: object = "", style: str = "") -> None:
        self._console.print(self._text(text, style))

    def heading(self, text: str) -> None:
        self.say()
        self.say(text, "bold")

    def table(
        self, headers: Sequence[str], rows: Iterable[Sequence[object]], words: Sequence[int] = (0,)
    ) -> None:
        """The columns in `words` are aligned left; the others hold figures."""
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for column, header in enumerate(headers):
            side: JustifyMethod = "left" if column in words else "right"
            table.add_column(self._text(header), justify=side, overflow="fold")
        for row in rows:
            table.add_row(*map(self._text, row))
        self._console.print(table)


def figure(value: object, spec: str, scale: float = 1) -> str:
    if isinstance(value, int | float):
        return format(value * scale, spec)
    return NONE if value is None else str(value)


def percent(value: float | None) -> str:
    if value is not None and 0 < value < 5e-5:
        return f"{100 * value:.1e}%"
    return figure(value, ".2%")


def points(value: float | None) -> str:
    return figure(value, "+z.2f", 100)
