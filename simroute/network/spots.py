"""Places on a network, as arrays."""

from typing import NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats, Ints
from simroute.errors import InputError

#: The `edge` of a spot that is at a node.
AT_NODE = -1


class Spots(NamedTuple):
    """Places on a network: each is `share` of the way along `edge`, whose nearer end is `node`.

    `door` is the seconds between the road and the place. `x` and `y` are NaN for a named node.
    """

    node: Ints
    edge: Ints
    share: Floats
    door: Floats
    x: Floats
    y: Floats

    @classmethod
    def at(cls, nodes: Ints) -> "Spots":
        count = len(nodes)
        edges, unknown = np.full(count, AT_NODE), np.full((2, count), np.nan)
        return cls(np.array(nodes, np.int64), edges, *np.zeros((2, count)), *unknown)

    @classmethod
    def joined(cls, *parts: "Spots") -> "Spots":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def rows(self, rows: Ints | Flags) -> "Spots":
        return Spots._make(values[rows] for values in self)

    def replaced(self, rows: Ints | Flags, others: "Spots") -> "Spots":
        spots = Spots._make(values.copy() for values in self)
        for values, own in zip(spots, others, strict=True):
            values[rows] = own
        return spots

    def distinct(self) -> tuple["Spots", Ints]:
        """Each spot once, in an order that does not depend on theirs, and each one's number."""
        order = np.lexsort(self[::-1])
        changes = [np.diff(values[order]) != 0 for values in self[:4]]
        is_new, numbers = np.append(True, np.any(changes, axis=0)), np.empty_like(order)
        numbers[order] = np.cumsum(is_new) - 1
        return self.rows(order[is_new]), numbers

    @property
    def are_nodes(self) -> Flags:
        return (self.edge == AT_NODE) & (self.door == 0)


class Remark(NamedTuple):
    """A warning that names the place in position `row`, and counts those like it."""

    row: int
    text: str


class StrayPlace(InputError):
    """The place at position `index` is not on the network."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


def place_text(x: float, y: float, geographic: bool) -> str:
    return f"{y:.10g},{x:.10g}" if geographic else f"x={x:.10g}, y={y:.10g}"
