"""What can be claimed for one route under a joint belief."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from simroute.compiled import Ints
from simroute.optimize.joint.totals import Totals
from simroute.traffic.gaussian import Gaussian
from simroute.traffic.joint import Copula, Observed, Traffic, drawn_times, normal_total
from simroute.units import GRACE

SAMPLES, FRESH_SAMPLES, CONFIDENCE = 2000, 20_000, 0.999


class Promise(NamedTuple):
    mean: float
    variance: float
    on_time: float
    chernoff: float
    floor: float = 0.0
    """No bound on lateness may be stated below this, as it allows for sampling or censoring."""
    is_sampled: bool = False


def _over_scenarios(totals: Totals, budget: float) -> Promise:
    exponent = totals.exponent(budget)
    # Only a route that cannot be late may promise 0.
    bound = max(math.exp(-exponent), math.ulp(0) * (exponent < math.inf))
    return Promise(*totals.mean_and_variance, totals.on_time(budget), bound)


def _in_closed_form(normal: Gaussian, budget: float) -> Promise:
    mean, sd, on_time = float(normal.mean.sum()), normal.total_sd, normal.on_time(budget)
    bound = late = 1 - on_time
    if sd:
        score = (budget - mean) / sd
        bound, late = math.exp(-(max(score, 0) ** 2) / 2), NormalDist().cdf(-score)
    floor = min(late + float(normal.censored.sum()), 1.0)
    return Promise(mean, sd * sd, on_time, bound, max(floor, math.ulp(0) * (sd > 0)))


def _from_fresh_draws(traffic: Traffic, key: int, route: Ints, budget: float) -> Promise:
    """The floor is Clopper and Pearson's limit for the share that is late, whatever the law."""
    times = drawn_times(traffic, key, SAMPLES + np.arange(FRESH_SAMPLES), route).sum(axis=0)
    promise = _over_scenarios(Totals(times, np.full(len(times), 1 / len(times))), budget)
    late, floor = int((times > budget + GRACE).sum()), 0.0
    if traffic.laws.greatest[route].sum() > budget + GRACE:
        floor = betaincinv(late + 1, len(times) - late, CONFIDENCE) if late < len(times) else 1.0
    return promise._replace(floor=float(floor), is_sampled=True)


def promise_of(traffic: Traffic, key: int, route: Ints, budget: float) -> Promise:
    """`key` is that of the sample on which the route was planned."""
    if isinstance(traffic, Observed):
        totals = Totals(traffic.times[route].sum(axis=0), traffic.probabilities)
        return _over_scenarios(totals, budget)
    if isinstance(traffic, Copula) and (normal := normal_total(traffic, route)):
        return _in_closed_form(normal, budget)
    return _from_fresh_draws(traffic, key, route, budget)
