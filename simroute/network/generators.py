"""Made-up networks of any size. Node ids count along the rows from 0; coordinates are metres."""

import math
from numbers import Integral, Real
from typing import Literal, get_args

import numpy as np

from simroute import laws
from simroute.compiled import Floats, Ints
from simroute.errors import InputError, unknown
from simroute.laws.table import Laws, assemble
from simroute.network.geometry import Coordinates
from simroute.network.graph import Graph
from simroute.network.network import Network
from simroute.traffic.joint import Copula, Independent

_BLOCK_METRES = 200.0
_BLOCKS_BETWEEN_ARTERIALS = 4
_BLOCKS_BETWEEN_RAMPS = 3
_KMH = 1 / 3.6
_SIDE_METRES = 1500.0

Highway = Literal["ring", "cross", "tilted"]


def _check(spread: float = 0.0, **counts: int) -> None:
    if not (isinstance(spread, Real) and 0 <= spread < math.inf):
        raise InputError(f"the spread is {spread!r}. Give sd / mean as a number of 0 or more.")
    for name, count in counts.items():
        if not (isinstance(count, Integral) and count >= 0):
            raise InputError(f"{name} is {count!r}. Give an integer, 0 or more.")


def _two_way(one_end: Ints, other_end: Ints) -> tuple[Ints, Ints]:
    return np.concatenate([one_end, other_end]), np.concatenate([other_end, one_end])


def _lattice(rows: int, columns: int) -> tuple[Ints, Ints]:
    node = np.arange(rows * columns).reshape(rows, columns)
    return _two_way(
        np.concatenate([node[:, :-1].ravel(), node[:-1].ravel()]),
        np.concatenate([node[:, 1:].ravel(), node[1:].ravel()]),
    )


def _network(tail: Ints, head: Ints, edge_laws: Laws, x: Floats, y: Floats) -> Network:
    graph, ids = Graph(len(x), tail, head), tuple(range(len(x)))
    return Network(graph, ids, Independent(edge_laws), Coordinates(x, y, geographic=False))


def grid(rows: int, columns: int | None = None, *, spread: float = 0.5, seed: int = 0) -> Network:
    """A two-way grid of independent gamma edges.

    Means are uniform between 20 and 40 s, and each edge's sd / mean is uniform between 0 and
    twice `spread`.
    """
    columns = rows if columns is None else columns
    _check(spread, rows=rows, columns=columns, seed=seed)
    if min(rows, columns) < 1 or rows * columns < 2:
        raise InputError(f"a {rows} × {columns} grid has no edges. Make it at least 1 × 2.")
    rng = np.random.default_rng(seed)
    tail, head = _lattice(rows, columns)
    mean = rng.uniform(20, 40, len(tail))
    edge_laws = laws.gamma(mean, mean * rng.uniform(0, 2 * spread, len(tail)))
    row, column = np.divmod(np.arange(rows * columns), columns)
    return _network(tail, head, edge_laws, _BLOCK_METRES * column, _BLOCK_METRES * row)


def _signalised(free_flow: Floats, red_share: Floats, longest_wait: Floats) -> Laws:
    green = laws.gamma(1.1 * free_flow, 0.06 * free_flow, shift=free_flow)
    red = laws.uniform(1.1 * free_flow, 1.1 * free_flow + longest_wait)
    return laws.mixture([(1 - red_share, green), (red_share, red)])


def _highway(free_flow: Floats, incident_share: Floats) -> Laws:
    clear = laws.gamma(1.1 * free_flow, 0.05 * free_flow, shift=free_flow)
    blocked = laws.gamma(free_flow + 240, 80, shift=free_flow)
    return laws.mixture([(1 - incident_share, clear), (incident_share, blocked)])


def city(size: int = 16, *, seed: int = 0) -> Network:
    """A town of `size` × `size` junctions, about 200 m apart, with independent edges.

    Streets run at about 30 km/h and arterials (every fourth) at 45, both with signals. A highway
    cuts across from west to east at 80 km/h, with a ramp every third block; any stretch of it
    may be blocked by an incident that costs about four minutes.
    """
    _check(size=size, seed=seed)
    if size <= _BLOCKS_BETWEEN_RAMPS:
        raise InputError(f"a city of size {size} has no room for its highway. Make it 4 or more.")
    rng = np.random.default_rng(seed)
    row, column = np.divmod(np.arange(size * size), size)
    x, y = _BLOCK_METRES * (np.array([column, row]) + rng.uniform(-0.15, 0.15, (2, size * size)))

    street_ends = _lattice(size, size)
    ramp_columns = np.arange(0, size, _BLOCKS_BETWEEN_RAMPS)
    ramps = (size // 3 + np.arange(len(ramp_columns))) * size + ramp_columns
    tail, head = np.concatenate([street_ends, _two_way(ramps[:-1], ramps[1:])], axis=1)
    metres = np.hypot(x[head] - x[tail], y[head] - y[tail])
    streets, highway = np.split(np.arange(len(tail)), [len(street_ends[0])])

    line = np.where(row[tail] == row[head], row[tail], column[tail])[streets]
    arterial = line % _BLOCKS_BETWEEN_ARTERIALS == 1
    count = len(streets)
    street_laws = _signalised(
        metres[streets] / (np.where(arterial, 45, 30) * _KMH * rng.uniform(0.9, 1.1, count)),
        red_share=np.where(arterial, rng.uniform(0.2, 0.4, count), rng.uniform(0.2, 0.6, count)),
        longest_wait=np.where(arterial, rng.uniform(40, 70, count), rng.uniform(10, 40, count)),
    )
    highway_laws = _highway(metres[highway] / (80 * _KMH), rng.uniform(0.03, 0.2, len(highway)))
    return _network(tail, head, assemble([(streets, street_laws), (highway, highway_laws)]), x, y)


def _highway_lines(size: int, shape: Highway) -> list[Ints]:
    """Each line as the junctions that it passes, in order."""
    node = np.arange(size * size).reshape(size, size)
    if shape == "cross":
        return [node[size // 2], node[:, size // 2]]
    if shape == "tilted":
        return [node.diagonal(), node[::-1].diagonal()]
    # An octagon: straight along its four sides, and diagonal across its corners.
    near = size // 5
    far = size - 1 - near
    cut = round((far - near) / (2 + math.sqrt(2)))
    marks = np.array([near + cut, far - cut, far, far, far - cut, near + cut, near, near])
    corners = np.column_stack([np.roll(marks, 2), marks])
    points = [
        np.linspace(start, end, np.abs(end - start).max(), endpoint=False)
        for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True)
    ]
    ring = node[tuple(np.concatenate(points).round().astype(np.int64).T)]
    return [np.append(ring, ring[0])]


def highway_grid(
    size: int = 10, highway: Highway = "ring", *, spread: float = 2.0, seed: int = 0
) -> Network:
    """Chicoisne, Ordóñez and Espinoza's square of 1.5 km, with correlated lognormal times.

    It has `size` × `size` junctions, from node 0 in the north-west to the south-east, and a
    `highway` shaped as a ring, an upright cross or a tilted one. Speeds are 50 km/h on streets and
    80 on the highway, each times a number between 0.5 and 1.5. A street's sd is `spread` × its
    mean, and the highway's twice that. One factor joins the log times: their correlation is 0.5
    among streets and along the highway, and −0.5 between the two.
    """
    if highway not in get_args(Highway):
        raise InputError(unknown("highway", highway, get_args(Highway)))
    _check(spread, size=size, seed=seed)
    if size < 3:
        raise InputError(f"a grid of size {size} has no room for a highway. Make it 3 or more.")
    row, column = np.divmod(np.arange(size * size), size)
    x, y = _SIDE_METRES / (size - 1) * np.array([column, size - 1 - row])
    streets = _lattice(size, size)
    lines = [_two_way(line[:-1], line[1:]) for line in _highway_lines(size, highway)]
    tail, head = np.concatenate([streets, *lines], axis=1)
    on_highway = np.arange(len(tail)) >= len(streets[0])
    luck = np.random.default_rng(seed).uniform(0.5, 1.5, len(tail))
    metres = np.hypot(x[head] - x[tail], y[head] - y[tail])
    mean = metres / (np.where(on_highway, 80, 50) * _KMH * luck)
    edge_laws = laws.lognormal(mean, mean * spread * np.where(on_highway, 2, 1))
    loadings = math.sqrt(0.5) * np.where(on_highway, -1, 1)
    return _network(tail, head, edge_laws, x, y).with_traffic(Copula(edge_laws, loadings))
