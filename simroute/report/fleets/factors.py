"""A fleet study's rows as a grid of whatever it varies."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from simroute.metrics.fleet_figures import FleetFigures
from simroute.report.wording import marks_of, vehicles_text

#: What the rows of the unchanged fleet are called, beside those of what-ifs.
AS_IT_IS = "As it is"
#: The figures that say how a fleet is run, and the word for each.
_WAYS = {"routing": "routing", "dispatch": "dispatch", "redeploy": "redeployment"}


class Factor(NamedTuple):
    """`levels` has each row's, by its policy. A level is followed by `noun` in a sentence."""

    header: str
    noun: str
    levels: dict[str, str]


def way_of(row: object) -> tuple[str, ...]:
    """How a fleet is run, from anything that has those figures."""
    return tuple(getattr(row, name) for name in _WAYS)


def _fleets(rows: Sequence[FleetFigures]) -> Factor:
    """A what-if by its name, and any other fleet by its size."""
    has_what_ifs, levels = any(row.what_if for row in rows), {}
    alike = defaultdict[tuple[object, ...], int](int)
    for row in rows:
        name = row.what_if or vehicles_text(row.vehicles)
        if has_what_ifs and not row.what_if and row.allocation == rows[0].allocation:
            name = AS_IT_IS
        alike[key := (name, *way_of(row))] += 1
        levels[row.policy] = name + f", placing {alike[key]}" * (alike[key] > 1)
    return Factor("Fleet", "", levels)


class Grid:
    """`factors` are those that vary, or else only the fleet. `rows` are in their order.

    The first factor makes groups of rows, and the others tell the members of a group apart.
    """

    def __init__(self, rows: Sequence[FleetFigures]) -> None:
        self._fleets, self.first = _fleets(rows), rows[0]
        ways = [
            Factor(noun.capitalize(), noun, {row.policy: getattr(row, name) for row in rows})
            for name, noun in _WAYS.items()
        ]
        self.ways = [own for own in ways if len(set(own.levels.values())) > 1]
        self.fleets_vary = len(set(self._fleets.levels.values())) > 1
        self.factors = [self._fleets] * (self.fleets_vary or not self.ways) + self.ways
        orders = [list(dict.fromkeys(own.levels.values())) for own in self.factors]
        # Fleets that a search tried come in no order.
        self.rows = sorted(
            rows,
            key=lambda row: (
                bool(row.what_if),
                0 if row.what_if or self.fleet(row) == self.fleet(self.first) else row.vehicles,
                *map(list.index, orders, self.levels(row)),
            ),
        )

    @property
    def is_crossed(self) -> bool:
        return len(self.factors) > 1

    @property
    def compares_routing(self) -> bool:
        return any(own.noun == "routing" for own in self.ways)

    def levels(self, row: FleetFigures) -> list[str]:
        return [own.levels[row.policy] for own in self.factors]

    def _words(self, row: FleetFigures, factors: Iterable[Factor]) -> str:
        """A routing policy needs no noun when nothing else is compared."""
        bare = not self.is_crossed and self.compares_routing
        return ", ".join(
            own.levels[row.policy] + f" {own.noun}" * bool(own.noun and not bare) for own in factors
        )

    def fleet(self, row: FleetFigures) -> str:
        return self._fleets.levels[row.policy]

    def way(self, row: FleetFigures) -> str:
        """Nothing, if all fleets are run in one way."""
        return self._words(row, self.ways)

    def group(self, row: FleetFigures) -> str:
        return self._words(row, self.factors[:1])

    def member(self, row: FleetFigures) -> str:
        return self._words(row, self.factors[1:])

    def groups(self) -> list[str]:
        return list(dict.fromkeys(map(self.group, self.rows)))

    def members(self) -> list[str]:
        return list(dict.fromkeys(map(self.member, self.rows)))

    def name(self, row: FleetFigures) -> str:
        return self._words(row, self.factors)

    def marked_name(self, row: FleetFigures) -> str:
        return self.name(row) + marks_of(row)

    def one_per_fleet(self) -> list[FleetFigures]:
        """Each fleet as it is run in the first way, or in the first that it has."""
        firsts = dict[str, FleetFigures]()
        for row in self.rows:
            firsts.setdefault(self.fleet(row), row)
        return list(firsts.values())
