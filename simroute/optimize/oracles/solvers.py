"""The route policies' searches, over any linear oracle. Items' costs are independent."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from simroute.compiled import Ints
from simroute.errors import InputError
from simroute.laws import Laws
from simroute.laws.capping import capped, capped_means
from simroute.laws.table import lacks_cgf
from simroute.optimize.arguments import checked_eps, choice, number, numbers
from simroute.optimize.chernoff.search import OracleChernoffSearch
from simroute.optimize.mean_risk.hull import Objective
from simroute.optimize.mean_risk.search import METHODS, MeanPlusSd, MomentSearch, Tail
from simroute.optimize.oracles.adapter import Oracle, OracleAdapter
from simroute.optimize.oracles.sweep import sweep

Method = Literal["hull", "level-sets", "sweep"] | None

#: The share by which the global search may miss the least bound.
_TOLERANCE = 1e-8
_LEAST_EPS = METHODS | {"sweep": 1e-7}


@dataclass(frozen=True, eq=False)
class Choice:
    """A solution, and what is claimed for it.

    Attributes
    ----------
    items
        The indices of the items chosen, rising.
    mean, sd
        Those of their total cost.
    objective, gap
        The value optimised, and the share by which it may miss the optimum, if that is known.
    calls
        How often the oracle was asked.
    late_bound
        An upper bound on the probability that the total passes the budget.
    on_time_estimate
        The probability that it does not, if the costs are Gaussian.
    t
        The argument of the cumulant generating function that gives a Chernoff bound.
    """

    items: Ints
    mean: float
    sd: float
    objective: float
    gap: float | None
    calls: int
    late_bound: float | None = None
    on_time_estimate: float | None = None
    t: float | None = None


def _method(option: str, name: str | None, names: list[str], adapter: OracleAdapter) -> str:
    """The last of `names` is the only one that copes with an approximate oracle."""
    if name is None:
        return names[0 if adapter.factor == 1 else -1]
    if choice(option, name, names) != names[-1] and adapter.factor > 1:
        raise InputError(f"{option}={name!r} needs an exact oracle. Use {option}={names[-1]!r}.")
    return name


def _bound(log_bound: float) -> float:
    """Only a solution that cannot pass the budget may promise 0."""
    return max(math.exp(log_bound), math.ulp(0) * (log_bound > -math.inf))


def chernoff(
    oracle: Oracle,
    laws: Laws,
    budget: float,
    *,
    search: Literal["global", "alternate"] | None = None,
) -> Choice:
    """The least Chernoff bound on the probability of passing `budget` (Cogill and Zhou).

    `laws` holds one law per item. The search is global if the oracle is exact.
    """
    if not isinstance(laws, Laws):
        raise InputError("chernoff takes one law per item. Make them with simroute.laws.")
    budget = number("budget", budget)
    adapter = fallback = OracleAdapter(oracle, laws.mean)
    is_global = _method("search", search, ["global", "alternate"], adapter) == "global"
    stand_ins = laws
    if lacks_cgf(laws):
        adapter = OracleAdapter(oracle, capped_means(laws, budget))
        stand_ins = capped(laws, budget, np.arange(len(laws)))
    bounds = OracleChernoffSearch(adapter, stand_ins, budget, fallback, laws)
    items, log_bound, t = (
        bounds.branch_and_bound(0, budget, _TOLERANCE) if is_global else bounds.alternate(0, budget)
    )
    return Choice(
        items,
        mean=float(laws.mean[items].sum()),
        sd=math.sqrt(laws.variance[items].sum()),
        objective=_bound(log_bound),
        gap=0.0 if is_global else None,
        calls=sum(asked.searches for asked in {adapter, fallback}),
        late_bound=_bound(log_bound),
        t=t,
    )


def _by_moments(
    oracle: Oracle,
    mean: ArrayLike,
    variance: ArrayLike,
    objective: Objective,
    eps: float,
    method: Method,
) -> Choice:
    adapter = OracleAdapter(oracle, numbers("mean", mean))
    variances = numbers("variance", variance, len(adapter.mean))
    name = _method("method", method, list(_LEAST_EPS), adapter)
    if name == "sweep":
        best = sweep(adapter, variances, objective, checked_eps(eps, name, _LEAST_EPS[name]))
    else:
        best = MomentSearch(adapter, variances, name, eps).solve(0, objective)
    total, spread, items = best.point
    return Choice(items, total, math.sqrt(spread), best.cost, best.gap, adapter.searches)


def mean_risk(
    oracle: Oracle,
    mean: ArrayLike,
    variance: ArrayLike,
    c: float = 1.0,
    *,
    eps: float = 0.001,
    method: Method = None,
) -> Choice:
    """The least mean + c × sd, to within `eps` and the oracle's own factor (Nikolova).

    `method` is "hull" for an exact oracle and "sweep" for any other, unless it is given.
    """
    return _by_moments(oracle, mean, variance, MeanPlusSd(number("c", c)), eps, method)


def value_at_risk(
    oracle: Oracle,
    mean: ArrayLike,
    variance: ArrayLike,
    confidence: float,
    *,
    tail: Literal["gaussian", "cantelli"] = "gaussian",
    eps: float = 0.001,
    method: Method = None,
) -> Choice:
    """The least budget that is kept with probability `confidence`; "cantelli" suits any laws."""
    objective = MeanPlusSd.at_confidence(confidence, tail)
    if objective.price < 0:
        raise InputError("a Gaussian confidence below 0.5 would seek risk. Give 0.5 or more.")
    best = _by_moments(oracle, mean, variance, objective, eps, method)
    _, bound, estimate = Tail(best.objective).claims(best.mean, best.sd**2)
    return replace(best, late_bound=bound, on_time_estimate=estimate)


def tail(
    oracle: Oracle,
    mean: ArrayLike,
    variance: ArrayLike,
    budget: float,
    *,
    eps: float = 0.001,
    method: Method = None,
) -> Choice:
    """The greatest (budget − mean) / sd, with Cantelli's bound.

    If no mean is found within the budget, the least mean is returned and nothing is claimed.
    """
    objective = Tail(number("budget", budget))
    best = _by_moments(oracle, mean, variance, objective, eps, method)
    score, bound, estimate = objective.claims(best.mean, best.sd**2)
    gap = best.gap if score > 0 else None
    return replace(best, objective=score, gap=gap, late_bound=bound, on_time_estimate=estimate)


def gaussian_chernoff(
    oracle: Oracle, mean: ArrayLike, variance: ArrayLike, budget: float
) -> Choice:
    """Chernoff's bound for uncensored Gaussian costs, which is exp(−score² / 2).

    If its mean is within the budget, no solution is more likely to keep the budget.
    """
    exact = getattr(oracle, "factor", 1) == 1
    best = tail(oracle, mean, variance, budget, eps=0.0 if exact else 0.001)
    score = max(best.objective, 0.0)
    bound, t = _bound(-score * score / 2), score / best.sd if best.sd else 0.0
    return replace(best, objective=bound, gap=0.0 if exact else None, late_bound=bound, t=t)
