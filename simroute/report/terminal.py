"""Setting text and tables for a terminal, so that users' words stay words."""

import sys
from collections.abc import Mapping

from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.table import Table as Grid
from rich.text import Text

from simroute.errors import printable
from simroute.report.tables.columns import Table

_GAP = 2
_DASHES, _QUOTES = str.maketrans("−–", "--"), str.maketrans("“”", '""')


def _widths(table: Table, room: int) -> list[int]:
    """Of the columns. Headers break between their words if the table would not fit otherwise."""
    columns = [list(map(printable, own)) for own in zip(table.headers, *table.rows, strict=True)]
    whole = [max(map(cell_len, column)) for column in columns]
    if sum(whole) + _GAP * (len(whole) - 1) <= room:
        return whole
    names, *rest = (max(map(cell_len, [*header.split(), *cells])) for header, *cells in columns)
    return [min(names, room // 2), *rest]


class Terminal:
    def __init__(self) -> None:
        # Nothing is wrapped in a file or a pipe, where a line should stay whole.
        self._console = Console(highlight=False, width=None if sys.stdout.isatty() else 10_000)

    def _text(self, text: object, style: str = "") -> Text:
        encoding, words = self._console.encoding, printable(text)
        words = words if encoding.startswith("utf") else words.translate(_DASHES | _QUOTES)
        return Text(words.encode(encoding, "replace").decode(encoding), style)

    def say(self, text: object = "", style: str = "") -> None:
        self._console.print(self._text(text, style))

    def heading(self, text: str) -> None:
        self.say()
        self.say(text, "bold")

    def facts(self, facts: Mapping[str, object]) -> None:
        width = max(map(len, facts))
        for name, value in facts.items():
            self.say(f"{name:<{width}}  {value}")

    def table(self, table: Table) -> None:
        """One that is too wide is set in blocks, each with the rows' names."""
        self.heading(table.title)
        widths, block = _widths(table, room := self._console.width), list[int]()
        for column in range(1, len(widths)):
            if block and widths[0] + sum(widths[at] + _GAP for at in (*block, column)) > room:
                self._block(table, block, widths)
                self.say()
                block = []
            block.append(column)
        self._block(table, block, widths)
        if table.note:
            self.say(table.note, "dim")

    def _block(self, table: Table, columns: list[int], widths: list[int]) -> None:
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
        for at in (0, *columns):
            side: JustifyMethod = "right" if at else "left"
            grid.add_column(
                self._text(table.headers[at]), justify=side, overflow="fold", width=widths[at]
            )
        for name, *cells in table.rows:
            figures = (cells[at - 1].translate(_DASHES) for at in columns)
            grid.add_row(*map(self._text, (name, *figures)))
        self._console.print(grid)
