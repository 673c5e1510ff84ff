"""How far a route planned on a sample is from the true optimum, with a stated confidence.

After Kleywegt, Shapiro and Homem-de-Mello. A sample's least risk is on average below the true
least, so repeated solves bound that from below. The route's risk on fresh scenarios bounds it
from above. Each bound may fail with half of the chance that the confidence leaves.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from simroute.compiled import Floats, Ints
from simroute.optimize.sampled.copula_entropic import risk_at_most
from simroute.optimize.sampled.risks import ROUNDING
from simroute.optimize.sampled.scenario_posterior import effective_size
from simroute.optimize.sampled.search import SampledSearch
from simroute.optimize.trip import Trip
from simroute.traffic.joint import Copula, Traffic, drawn_times

_TIMES_PER_BATCH = 4_000_000
#: A mean that rests on fewer scenarios than this is too far from normal.
_FEWEST_THAT_COUNT = 50

_EXACT = "The bounds are exact, as the risk is computed without sampling."
_INFINITE = "The route's true entropic risk is infinite, so there is no upper bound."
_TOO_RARE = "The delays that decide the entropic risk may be too rare for the fresh scenarios, "
_BY_LAWS = _TOO_RARE + "so the upper bound comes from the laws. It is sure, but can be loose."
_UNBOUNDED = _TOO_RARE + "and it may be infinite, so there is no upper bound. Use a larger alpha."
_FEW = (
    "The upper bound rests on about {:.0f} of the fresh scenarios and may hold less often than "
    "stated. Use more fresh samples, or a larger tail or alpha."
)


class RiskBounds(NamedTuple):
    """The least risk and the route's own both lie between `lower` and `upper`, in seconds."""

    lower: float
    estimate: float
    upper: float
    note: str | None = None

    @property
    def gap(self) -> float:
        """The share by which the route may miss the true optimum; NaN without an upper bound."""
        if self.upper == math.inf:
            return math.nan
        return max(1 - self.lower / self.upper, 0.0) if self.upper else 0.0


def _fresh_totals(traffic: Traffic, key: int, count: int, route: Ints) -> Floats:
    batches = np.array_split(np.arange(count), 1 + count * len(route) // _TIMES_PER_BATCH)
    return np.concatenate([drawn_times(traffic, key, part, route).sum(axis=0) for part in batches])


def _mean_at_most(values: Floats, level: float) -> float:
    """Widened by Cornish and Fisher's term: a sample that lacks the long tail is also too sure."""
    mean, span, z = values.mean(), np.ptp(values), ndtri(level)
    if span == 0:
        return float(mean)
    sd = span * (values / span).std(ddof=1)  # the squares of tiny values would underflow
    skew = max((((values - mean) / sd) ** 3).mean(), 0)
    root = math.sqrt(len(values))
    return float(mean + sd / root * (z + skew * (2 * z * z + 1) / (6 * root)))


def _sampled_upper(
    search: SampledSearch, route: Ints, totals: Floats, longest: float, level: float
) -> tuple[float, float]:
    """The upper bound, and how many of the scenarios it rests on.

    Scenarios that tie at the threshold say nothing of a rare delay beyond it.
    """
    tail, alpha = search.risk.tail, search.risk.alpha
    if alpha:
        with np.errstate(over="ignore"):
            changes = np.expm1((totals - totals.max()) / alpha)
        upper = totals.max() + alpha * math.log1p(_mean_at_most(changes, level))
        threshold, most = totals.min(), effective_size((1 + changes) / (1 + changes).sum())
    else:
        # Any threshold gives a bound, but only one fixed beforehand makes the terms independent.
        planned = search.sample.times(route).sum(axis=0)
        threshold = search.risk.value_at_risk(planned, search.sample.probabilities)
        upper = threshold + _mean_at_most(np.maximum(totals - threshold, 0), level) / tail
        most = math.inf
    if threshold >= longest * (1 - ROUNDING):
        return upper, math.inf
    return upper, min(float(np.count_nonzero(totals > threshold)), most)


def risk_bounds(
    search_on: Callable[[Trip], SampledSearch],
    trip: Trip,
    route: Ints,
    replications: int,
    fresh_samples: int,
    confidence: float,
) -> RiskBounds:
    """Bounds under the traffic of `trip`, for a route that was planned with its seed."""
    search, level = search_on(trip), (1 + confidence) / 2
    if (known := search.true_risk(route)) is not None and known < math.inf and search.exact:
        return RiskBounds(min(search.solve(trip.origin).lower_bound, known), known, known, _EXACT)

    words = np.random.SeedSequence(trip.seed).generate_state(replications + 1, np.uint64)
    fresh_key, *keys = (words >> np.uint64(1)).tolist()
    again = (Trip(trip.network, trip.origin, trip.destination, trip.deadline, key) for key in keys)
    # A solve that stopped early gives its proven floor, which only lowers the bound.
    floors = np.array([search_on(each).solve(trip.origin).lower_bound for each in again])
    margin = stdtrit(replications - 1, level) * floors.std(ddof=1) / math.sqrt(replications)
    lower = max(float(floors.mean() - margin), 0.0)
    if known is not None and known < math.inf:
        return RiskBounds(min(lower, known), known, known)

    traffic = trip.network.traffic
    totals = _fresh_totals(traffic, fresh_key, fresh_samples, route)
    estimate = search.risk.of(totals, np.full(fresh_samples, 1 / fresh_samples))
    if known == math.inf:
        return RiskBounds(lower, estimate, math.inf, _INFINITE)
    alpha = search.risk.alpha
    if alpha and isinstance(traffic, Copula):
        # The normal approximation needs the third moment of exp(time / alpha) to be in reach.
        skew = 3 * (risk_at_most(traffic, route, alpha / 3) - estimate) / alpha
        if skew > math.log(fresh_samples):
            upper = risk_at_most(traffic, route, alpha)
            why = _BY_LAWS if upper < math.inf else _UNBOUNDED
            return RiskBounds(min(lower, upper), estimate, upper, why)
    upper, count = _sampled_upper(search, route, totals, traffic.laws.greatest[route].sum(), level)
    note = _FEW.format(count) if count < _FEWEST_THAT_COUNT else None
    return RiskBounds(min(lower, upper), estimate, float(upper), note)
