"""Where further vehicles should stand: the most expected coverage, as an integer program.

A variable for each term of the coverage would swamp the solver. The program bounds groups of places
by secants instead, and gains secants at each of its answers until it finds no better one.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simroute.compiled import Flags, Floats, Ints
from simroute.errors import InfeasibleError, SolveError
from simroute.fleet.allocation import Allocation
from simroute.optimize.expected_coverage import ExpectedCoverage
from simroute.optimize.highs import Rows, minimise

_RELAXATIONS, _MOST_SITES, _MOST_NODES = 10, 20, 100
#: The integer programs that may be solved, times the cube of the sites that they choose among.
_MOST_WORK = 20_000
#: The greatest gain from one vehicle is scaled to this, which HiGHS's tolerances are small against.
_SCALE, _TOLERANCE = 100.0, 1e-5


class Placement(NamedTuple):
    """The vehicles added at each site, and the expected share of calls that are then in time."""

    added: Allocation
    value: float


class _Problem(NamedTuple):
    model: ExpectedCoverage
    standing: Floats
    room: Ints
    vehicles: int
    closed: Flags
    most_opened: int

    def can_take(self, added: Ints) -> Flags:
        """The sites that may have one more."""
        may_open = np.count_nonzero(added[self.closed]) < self.most_opened
        return (added < self.room) & (~self.closed | (added > 0) | may_open)


class _Program:
    """The variables are the vehicles at each of `sites`, each group's gain, and then the slots.

    A slot says whether a site has a first vehicle, a second and so on.
    """

    def __init__(self, problem: _Problem) -> None:
        self._problem, model = problem, problem.model
        self.sites, self._base = np.flatnonzero(problem.room), model.value(problem.standing)
        self._scale = _SCALE / (model.gains(problem.standing)[self.sites].max() or 1)
        #: Each row has a secant's slope at each site, its group, and its base.
        self._cuts = np.empty((0, model.sites + 2))
        self.cut_at(np.zeros(model.sites))

    def cut_at(self, added: Floats | Ints) -> None:
        for below in (False, True):
            bases, slopes = self._problem.model.secants(self._problem.standing, added, below)
            rows = np.column_stack([self._scale * slopes, range(len(bases)), self._scale * bases])
            self._cuts = np.unique(np.vstack([self._cuts, rows]), axis=0)

    def keep_tightest_cuts(self, added: Floats) -> None:
        """Few rows make for quick programs, and those that are missed come back."""
        slopes, groups, bases = self._cuts[:, :-2], self._cuts[:, -2], self._cuts[:, -1]
        order = np.lexsort((slopes @ added + bases, groups))
        rank = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
        self._cuts = self._cuts[order[rank < self._problem.vehicles]]

    def solve(
        self,
        whole: bool,
        above: float = -np.inf,
        rivals: Sequence[Allocation] = (),
        one_of: Flags | None = None,
    ) -> Floats:
        """The most promising answer that may be worth more than `above`.

        It is none of the `rivals`, and has a vehicle at `one_of` those sites.
        """
        model, _, room, count, closed, most_opened = self._problem
        sites, cuts, groups = self.sites, self._cuts, np.eye(model.sites)
        site = np.repeat(sites, room[sites])
        nth, slot = np.arange(len(site)) - np.searchsorted(site, site), np.eye(len(site))
        widths = len(sites), len(groups), len(site)

        def of(vehicles: ArrayLike = 0, gains: ArrayLike = 0, slots: ArrayLike = 0) -> Floats:
            parts = [np.atleast_2d(part).astype(float) for part in (vehicles, gains, slots)]
            shapes = [(max(map(len, parts)), width) for width in widths]
            return np.hstack(list(map(np.broadcast_to, parts, shapes)))

        rows: list[Rows] = [
            (of(vehicles=1), count, count),
            (of(np.eye(len(sites)), 0, -1 * (sites[:, None] == site)), 0, 0),
            (of(slots=slot - slot[np.arange(len(site)) - (nth > 0)]), -np.inf, 0),
            (of(slots=(nth == 0) & closed[site]), 0, most_opened),
            (of(-cuts[:, sites], groups[cuts[:, -2].astype(int)]), -np.inf, cuts[:, -1]),
            (of(gains=1), self._scale * (above - self._base) + _TOLERANCE, np.inf),
            (of(vehicles=1 if one_of is None else one_of[sites]), 1, np.inf),
            *((of(slots=nth < np.array(own)[site]), 0, count - 1) for own in rivals),
        ]
        solved = minimise(
            "The location model",
            of(gains=-1)[0],
            rows,
            whole=of(whole, 0, whole)[0],
            high=of(count, np.inf, 1)[0],
            most_nodes=_MOST_NODES if whole else None,
        )
        return solved.x[: len(sites)] @ groups[sites]


class _Leaders:
    """The best answers that have been met."""

    def __init__(self, problem: _Problem, count: int) -> None:
        self._problem, self._count = problem, count
        self.values: dict[Allocation, float] = {}

    @property
    def to_beat(self) -> float:
        return min(self.values.values()) if len(self.values) == self._count else -np.inf

    def _meet_moves(self, added: Ints) -> None:
        """Of one vehicle, to anywhere or nowhere."""
        (model, standing, *_), one = self._problem, np.eye(len(added), dtype=np.int64)
        met = dict(self.values)
        for rest in added - one[added > 0]:
            values = model.value(standing + rest) + model.gains(standing + rest)
            for site in np.flatnonzero(self._problem.can_take(rest)):
                met.setdefault(tuple((rest + one[site]).tolist()), float(values[site]))
        best = sorted(met, key=lambda own: (-round(met[own], 12), own[::-1]))
        self.values = {own: met[own] for own in best[: self._count]}

    def search_from(self, fractions: Floats) -> None:
        """Round an answer, and then try moves from each leader."""
        added, tried = np.zeros(len(fractions), np.int64), set[Allocation]()
        for _ in range(self._problem.vehicles):
            if not (can_take := self._problem.can_take(added)).any():
                return
            added[np.where(can_take, fractions - added, -np.inf).argmax()] += 1
        self._meet_moves(added)
        while fresh := next((own for own in self.values if own not in tried), None):
            tried.add(fresh)
            self._meet_moves(np.array(fresh))


def _search(problem: _Problem, answers: int) -> dict[Allocation, float]:
    program, leaders = _Program(problem), _Leaders(problem, answers)
    relaxed = np.zeros(problem.model.sites)
    for _ in range(_RELAXATIONS):
        before, relaxed = relaxed, program.solve(whole=False)
        if np.allclose(before, relaxed):
            break
        program.cut_at(relaxed)
    leaders.search_from(relaxed)
    # Most sites can be ruled out together: no better answer has a vehicle at any of them.
    doubtful = relaxed < _TOLERANCE
    with suppress(InfeasibleError):
        while doubtful.any() and np.count_nonzero(~doubtful) < _MOST_SITES:
            doubtful &= program.solve(False, leaders.to_beat, one_of=doubtful) < _TOLERANCE
    program.keep_tightest_cuts(relaxed)
    program.sites = program.sites[~doubtful[program.sites]]
    with suppress(InfeasibleError, SolveError):
        for _ in range(max(_MOST_WORK // len(program.sites) ** 3, not leaders.values)):
            added = program.solve(True, leaders.to_beat, list(leaders.values)).round()
            program.cut_at(added)
            leaders.search_from(added)
    return leaders.values


def best_placements(
    chances: Floats,
    shares: Floats,
    busy: float,
    standing: ArrayLike,
    room: ArrayLike,
    count: int,
    *,
    most_opened: int | None = None,
    closed: ArrayLike | None = None,
    answers: int = 5,
) -> list[Placement]:
    """The best few ways to add `count` vehicles, the best first; none if they do not fit.

    `room` is the most that may be added at each site. At most `most_opened` of the `closed` sites
    get any: by default those are the sites at which none is `standing`. The search stops after a
    count of work, so on a large and very even problem its answers may fall short of the best.
    """
    model, given = ExpectedCoverage(chances, shares, busy), np.asarray(standing, float)
    if not count:
        return [Placement((0,) * model.sites, model.value(given))]
    free = np.clip(np.broadcast_to(np.asarray(room), model.sites), 0, count).astype(np.int64)
    new = given == 0 if closed is None else np.asarray(closed, bool)
    most = count if most_opened is None else most_opened
    if free[~new].sum() + np.sort(free[new])[::-1][:most].sum() < count:
        return []
    found = _search(_Problem(model, given, free, count, new, most), answers)
    return [Placement(*each) for each in found.items()]
