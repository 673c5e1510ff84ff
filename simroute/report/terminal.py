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

_GAP, _PROSE = 2, 72
_DASHES, _QUOTES = str.maketrans("−–", "--"), str.maketrans("“”", '""')


def _widths(table: Table, room: int) -> list[int]:
    """Of the columns. Headers break between their words if the table would not fit otherwise."""
    columns = [list(map(printable, own)) for own in zip(table.headers, *table.rows, strict=True)]
    whole = [max(map(cell_len, column)) for column in columns]
    if sum(whole) + _GAP * (len(whole) - 1) <= room:
        return whole
    least = [max(map(cell_len, [*header.split(), *cells])) for header, *cells in columns]
    names = least[: table.keys]
    while sum(names) + _GAP * (len(names) - 1) > room // 2 and max(names) > 1:
        names[names.index(max(names))] -= 1
    left = room - sum(names) - _GAP * len(names)
    figures = sum(own + _GAP for at, own in enumerate(least) if not table.is_text(at))
    prose = min(max(left - figures, _PROSE // 3), left, _PROSE)
    rest = range(table.keys, len(least))
    return names + [min(least[at], prose if table.is_text(at) else left) for at in rest]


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
        if table.brief is not None and len(table.brief) < len(table.rows):
            whole = f"The report has all {len(table.rows):,} rows."
            rows = [table.rows[at] for at in table.brief]
            table = table._replace(rows=rows, note=f"{table.note} {whole}".strip())
        widths, block = _widths(table, room := self._console.width), list[int]()
        for column in range(table.keys, len(widths)):
            shown = (*range(table.keys), *block, column)
            if block and sum(widths[at] + _GAP for at in shown) - _GAP > room:
                self._block(table, block, widths)
                self.say()
                block = []
            block.append(column)
        self._block(table, block, widths)
        if table.note:
            self.say(table.note, "dim")

    def _block(self, table: Table, columns: list[int], widths: list[int]) -> None:
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
        for at in (shown := (*range(table.keys), *columns)):
            side: JustifyMethod = "left" if table.is_text(at) else "right"
            grid.add_column(
                self._text(table.headers[at]), justify=side, overflow="fold", width=widths[at]
            )
        for row in table.rows:
            cells = (row[at] if table.is_text(at) else row[at].translate(_DASHES) for at in shown)
            grid.add_row(*map(self._text, cells))
        self._console.print(grid)
