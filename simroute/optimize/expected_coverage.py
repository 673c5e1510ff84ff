"""Daskin's expected coverage, with the chance of arriving in time in place of all or nothing.

If each vehicle is busy for a share q of the time, a place is worth Σ (1 − q) q^k × the chance from
its (k + 1)-th best vehicle. Summed by parts, that is Σ (the drop in chance after its r-th best
site) × (1 − q^(vehicles at its r best sites)), which is concave in the vehicles.
"""

import numpy as np

from simroute.compiled import Floats, Ints, kernel_allocating


@kernel_allocating
def _open_to_gain(order: Ints, drops: Floats, all_busy: Floats) -> Floats:
    """For each site, the drops that it counts in, each times the chance that no vehicle is free."""
    sites, places = order.shape
    terms, onward, sums = np.empty((sites, places)), np.ones(places), np.zeros(sites)
    for rank in range(sites):
        for place in range(places):
            onward[place] *= all_busy[order[rank, place]]
            terms[rank, place] = drops[rank, place] * onward[place]
    onward = np.zeros(places)
    for rank in range(sites - 1, -1, -1):
        for place in range(places):
            onward[place] += terms[rank, place]
            sums[order[rank, place]] += onward[place]
    return sums


class ExpectedCoverage:
    """`chances` has a row for each site and a column for each place. `busy` is q."""

    def __init__(self, chances: Floats, shares: Floats, busy: float) -> None:
        self._busy, self.sites, chances = busy, len(chances), np.ascontiguousarray(chances)
        self._order = np.argsort(-chances, axis=0, kind="stable")
        ranked = np.take_along_axis(chances, self._order, axis=0)
        self._drops = -np.diff(ranked, axis=0, append=0) * shares

    def _within(self, vehicles: Ints | Floats) -> Floats:
        return np.asarray(vehicles)[self._order].cumsum(axis=0)

    def _by_site(self, terms: Floats, groups: Ints) -> Floats:
        """For each group of places and each site, the sum of the terms that the site counts in."""
        onward, cells = terms[::-1].cumsum(axis=0)[::-1], groups * self.sites + self._order
        sums = np.bincount(cells.ravel(), onward.ravel(), self.sites**2)
        return np.asarray(sums, float).reshape(self.sites, -1)

    def _all_busy(self, vehicles: Ints | Floats) -> Floats:
        return (float(self._busy) ** np.asarray(vehicles)).take(self._order).cumprod(axis=0)

    def value(self, vehicles: Ints | Floats) -> float:
        return float((self._drops * (1 - self._all_busy(vehicles))).sum())

    def gains(self, vehicles: Ints | Floats) -> Floats:
        """What one more vehicle would add at each site."""
        all_busy = float(self._busy) ** np.asarray(vehicles, float)
        return (1 - self._busy) * _open_to_gain(self._order, self._drops, all_busy)

    def secants(self, standing: Floats, added: Floats | Ints, below: bool) -> tuple[Floats, Floats]:
        """A ceiling on what any vehicles add, for the places of each best site: base and slopes.

        It is exact at `added`, and with one vehicle more, or one fewer if `below`.
        """
        within, q, groups = self._within(added), self._busy, self._order[0]
        low = np.maximum(np.ceil(within - 1e-6) - 1, 0) if below else np.floor(within + 1e-6)
        open_to_gain, all_busy = self._drops * self._all_busy(standing), q**low
        slopes = open_to_gain * (1 - q) * all_busy
        bases = (open_to_gain * (1 - all_busy) - slopes * low).sum(axis=0)
        of_groups = np.asarray(np.bincount(groups, bases, self.sites), float)
        return of_groups, self._by_site(slopes, groups)
