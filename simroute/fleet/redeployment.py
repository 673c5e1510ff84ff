"""What a redeployment rule is, and what it is shown."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from simroute.compiled import Floats


@dataclass(frozen=True, slots=True, eq=False)
class Site:
    """A station or a post, at which vehicles may stand by.

    Attributes
    ----------
    name
        Its name in the scenario.
    index
        Its position in `Situation.sites`.
    node
        The index of its node.
    is_post
        Whether it is a post, and so no station.
    """

    name: str
    index: int
    node: int
    is_post: bool


class Router(Protocol):
    """What answers a free vehicle's questions, given its number from 0."""

    def drive(self, number: int, site: Site) -> float: ...

    def allows(self, number: int, site: Site) -> bool: ...


class Outlook(Protocol):
    """What answers a situation's questions about coverage."""

    @property
    def busy_fraction(self) -> float: ...

    def gains(self, manned: tuple[int, ...], busy: float) -> Floats: ...


@dataclass(slots=True, eq=False)
class FreeVehicle:
    """A vehicle that is on duty, and neither on a call nor on a break.

    Attributes
    ----------
    vehicle
        Its number, which counts from 1.
    station
        Its own station.
    site
        Where it stands, or where it will go unless the rule says otherwise.
    freed
        Whether it has only now finished a call or a break, or come on duty.
    """

    vehicle: int
    station: Site
    site: Site
    freed: bool
    _router: Router

    def mean_time(self, site: Site) -> float:
        """The least mean seconds of driving from where it is to a site."""
        return self._router.drive(self.vehicle - 1, site)

    def may_go(self, site: Site) -> bool:
        """Whether it can get there within the scenario's limits on moves."""
        return site is self.site or self._router.allows(self.vehicle - 1, site)


@dataclass(slots=True, eq=False)
class Situation:
    """The free vehicles of one type of unit, just after their number has changed.

    Attributes
    ----------
    vehicles
        There is at least one.
    sites
        The stations, and then the posts.
    room
        For each site, the most of these vehicles that it can hold. It may be infinite.
    table
        The scenario's compliance table for this type: the sites to man, by their number.
    unit_type
        The name of the type, or ``""`` if all vehicles are alike.
    time_of_week
        Seconds since Monday 00:00.
    """

    vehicles: Sequence[FreeVehicle]
    sites: Sequence[Site]
    room: Sequence[float]
    table: Mapping[int, Sequence[Site]]
    unit_type: str
    time_of_week: float
    _outlook: Outlook

    @property
    def busy_fraction(self) -> float:
        """The share of their time on duty that such vehicles are expected to spend on calls."""
        return self._outlook.busy_fraction

    def gains(self, manned: Iterable[Site], busy: float | None = None) -> Floats:
        """For each site, how much one more vehicle there raises the expected share in time.

        Parameters
        ----------
        manned
            The site of each other vehicle.
        busy
            The chance that any one vehicle is busy; by default the `busy_fraction`.
        """
        indices = tuple(sorted([site.index for site in manned]))
        return self._outlook.gains(indices, self.busy_fraction if busy is None else busy)


class Redeployer(Protocol):
    """A rule for where free vehicles stand by."""

    def redeploy(self, situation: Situation) -> Mapping[FreeVehicle, Site]:
        """Where to send any of the vehicles. The others keep their `site`."""
