"""A service's stations and posts, and what is worked out about them once for all replications."""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache
from weakref import WeakKeyDictionary

import numpy as np

from simroute.compiled import Floats, frozen
from simroute.fleet.coverage import Coverage
from simroute.fleet.model import Posting, Service
from simroute.fleet.redeployment import Site
from simroute.fleet.roads import Roads, metres_of
from simroute.optimize.expected_coverage import ExpectedCoverage

_GAINS_KEPT = 20_000


class Sites:
    """The stations come first, so a station's number is that of its site."""

    def __init__(self, service: Service) -> None:
        self.service, self.all = service, list[Site]()
        self.capacities: list[float] = []
        for own in filter(None, (service.stations, service.posts)):
            for name, node in zip(own.names, own.nodes.tolist(), strict=True):
                self.all.append(Site(name, len(self.all), node, own is service.posts))
            self.capacities += own.capacities.tolist()
        self.coverage = cache(lambda unit_type: Coverage(service, unit_type))
        self._chances, self._model = cache(self._chances_of), lru_cache(64)(self._model_of)
        self.gains = lru_cache(_GAINS_KEPT)(self._gains)

    @cached_property
    def metres(self) -> Floats | None:
        return metres_of(self.service.town.network)

    def table(self, unit_type: int) -> dict[int, list[Site]]:
        """Without the sites that this variant of the service lacks."""
        named, rows = {site.name: site for site in self.all}, self.service.standby.tables
        return {
            len(row): [named[name] for name in row if name in named]
            for row in rows.get(unit_type, ())
        }

    def _chances_of(self, unit_type: int) -> Floats:
        coverage, service = self.coverage(unit_type), self.service
        posts = [site.node for site in self.all if site.is_post]
        at_posts = coverage.chances(posts, service.standby.post_turnout)
        return np.vstack([coverage.chances(service.stations.nodes), at_posts])

    def _model_of(self, unit_type: int, busy: float) -> ExpectedCoverage:
        return ExpectedCoverage(self._chances(unit_type), self.coverage(unit_type).shares, busy)

    def _gains(self, unit_type: int, manned: tuple[int, ...], busy: float) -> Floats:
        vehicles = np.bincount(manned, minlength=len(self.all))
        return frozen(self._model(unit_type, busy).gains(vehicles))


class TypeOutlook:
    """The coverage by one type of unit in one fleet. Nothing is worked out until a rule asks."""

    def __init__(self, sites: Sites, unit_type: int, postings: Sequence[Posting]) -> None:
        self._sites, self._type, self._postings = sites, unit_type, postings

    @cached_property
    def busy_fraction(self) -> float:
        return self._sites.coverage(self._type).busy_fraction(self._postings)

    def gains(self, manned: tuple[int, ...], busy: float) -> Floats:
        return self._sites.gains(self._type, manned, busy)


_kept: WeakKeyDictionary[Roads, dict[int, Sites]] = WeakKeyDictionary()


def sites_of(service: Service, roads: Roads) -> Sites:
    """They are kept for as long as the roads, which a worker holds for all its jobs."""
    by_service = _kept.setdefault(roads, {})
    if id(service) not in by_service:
        by_service[id(service)] = Sites(service)
    return by_service[id(service)]
