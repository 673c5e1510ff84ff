"""The searches that planners call: from any node of a trip, with or without learning."""

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from typing import ClassVar, Protocol

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.errors import InputError
from simroute.optimize.arguments import choice, number, whole
from simroute.optimize.sampled import cvar_programs, entropic_programs
from simroute.optimize.sampled.copula_entropic import is_infinite
from simroute.optimize.sampled.edge_elimination import MOST_TIMES, Method, solve_by_elimination
from simroute.optimize.sampled.factor_posterior import FactorPosterior
from simroute.optimize.sampled.independent import entropic_risks, least_alone, shortest_path
from simroute.optimize.sampled.problem import Limit, Solution
from simroute.optimize.sampled.reweighting import reweighting
from simroute.optimize.sampled.risks import Risk, moments
from simroute.optimize.sampled.samples import Sample, sample_of
from simroute.optimize.sampled.scenario_posterior import ScenarioPosterior
from simroute.optimize.sampled.shared_plans import PLANS_KEPT, rounded_up
from simroute.optimize.trip import Trip, router_of
from simroute.traffic.joint import Copula, Independent, Observed
from simroute.units import GRACE

#: A search on the way starts from a good route, and a study makes thousands of them.
_EFFORT_ON_THE_WAY, _EFFORT_WHEN_LEARNING, _EFFORT_FOR_THRESHOLD = 0.1, 0.01, 0.002
#: There must be room for this many times the edges of one route.
_LEAST_ROUTES = 2
#: The best of many routes on a sample can be ahead by about this much through luck alone.
_STANDARD_ERRORS = 2
_MOST_HALVINGS = 9


def _positive(name: str, value: float, most: float = math.inf) -> float:
    if not 0 < (checked := number(name, value, -math.inf)) <= most:
        at_most = f" and at most {most:g}" * (most < math.inf)
        raise InputError(f"{name} is {checked:g}. Give a number above 0{at_most}.")
    return checked


class _Learner(Protocol):
    def learn(self, edges: Sequence[int], times: Sequence[float]) -> Hashable:
        """All that matters about the times met, as a key."""

    def sample(self, evidence: Hashable) -> Sample: ...


class SampledSearch:
    """The base of `CvarSearch` and `EntropicSearch`."""

    METHODS: ClassVar[Mapping[str, Method]]

    def __init__(
        self, trip: Trip, risk: Risk, samples: int, method: str, time_limit: float | None
    ) -> None:
        self._router, self._traffic, self._key = router_of(trip), trip.network.traffic, trip.seed
        self.risk, self._method = risk, choice("method", method, self.METHODS)
        self._time_limit = None if time_limit is None else _positive("time_limit", time_limit)
        self.sample = sample_of(self._traffic, trip.seed, whole("samples", samples, 1))
        self._samples = len(self.sample.probabilities)
        self._solve_once = lru_cache(PLANS_KEPT)(self._solve)

    @property
    def details(self) -> dict[str, float]:
        """The risk's parameter, and how many scenarios there are."""
        tail, alpha = self.risk.tail, self.risk.alpha
        return {"alpha" if alpha else "tail": alpha or tail, "samples": self._samples}

    @property
    def exact(self) -> bool:
        """Whether it minimises the true risk, and not a sample's."""
        return isinstance(self._traffic, Observed)

    @cached_property
    def _learner(self) -> _Learner | None:
        if isinstance(self._traffic, Observed):
            return ScenarioPosterior(self._traffic)
        if isinstance(self._traffic, Copula) and self._traffic.loadings.any():
            return FactorPosterior(self._traffic, self._key, self._samples)
        return None

    def solve(
        self,
        node: int,
        kept: Ints | None = None,
        edges: Sequence[int] = (),
        times: Sequence[float] = (),
    ) -> Solution:
        """The best route from `node`; `kept` stays unless it is beaten.

        The scenarios are conditioned on `edges` having taken `times`.
        """
        if len(edges) != len(times):
            raise InputError(f"{len(times)} times for {len(edges)} edges. Give one each.")
        evidence = self._learner.learn(edges, times) if len(edges) and self._learner else None
        return self._solve_once(node, None if kept is None else (*kept.tolist(),), evidence)

    def _solve(self, node: int, kept: tuple[int, ...] | None, evidence: Hashable) -> Solution:
        first = self._router.least_mean(node) if kept is None else np.array(kept, dtype=np.int64)
        if not len(first):
            return Solution(first, 0.0, 0.0)
        sample, effort = self.sample, 1.0 if kept is None else _EFFORT_ON_THE_WAY
        if kept is None:
            self._check_room(len(first))
        if evidence is not None and self._learner:
            sample, effort = self._learner.sample(evidence), _EFFORT_WHEN_LEARNING
        method = self.METHODS[self._method]
        # One round of a HiGHS method proves little, so those keep their full allowance.
        limit = Limit(effort if method is reweighting else 1.0, self._time_limit)
        return solve_by_elimination(self._router, node, sample, self.risk, first, method, limit)

    def true_risk(self, route: Ints) -> float | None:
        """A route's risk under the traffic itself, if that can be had without sampling."""
        if not isinstance(self._traffic, Observed):
            return None
        return self._sample_risk(route)

    def _sample_risk(self, route: Ints) -> float:
        return self.risk.of(self.sample.times(route).sum(axis=0), self.sample.probabilities)

    def _check_room(self, edges: int) -> None:
        most = MOST_TIMES // (_LEAST_ROUTES * edges)
        if self._samples > most and not isinstance(self._traffic, Observed):
            raise InputError(
                f"{self._samples:,} samples are too many for a route of {edges:,} edges, since a "
                f"search holds at most {MOST_TIMES:,} times. Use samples={most} or fewer."
            )


class CvarSearch(SampledSearch):
    """The route with the least mean over the worst `tail` of the scenarios."""

    METHODS: ClassVar[Mapping[str, Method]] = {
        "auto": reweighting,
        "reweight": reweighting,
        "monolithic": cvar_programs.monolithic,
        "subgradient": cvar_programs.subgradient,
        "subgradient-lp": partial(cvar_programs.subgradient, lp_first=True),
        "aggregation": cvar_programs.aggregation,
        "aggregation-lp": partial(cvar_programs.aggregation, lp_first=True),
    }

    def __init__(
        self,
        trip: Trip,
        tail: float,
        samples: int,
        method: str = "auto",
        time_limit: float | None = None,
    ) -> None:
        super().__init__(trip, Risk(tail=_positive("tail", tail, 1)), samples, method, time_limit)
        self._rival = lru_cache(PLANS_KEPT)(self._least_excess)

    @cached_property
    def _first_totals(self) -> Floats:
        return self.sample.times(self.solve(self._router.origin).route).sum(axis=0)

    @cached_property
    def _threshold(self) -> float:
        return self.risk.value_at_risk(self._first_totals, self.sample.probabilities)

    @cached_property
    def _sd(self) -> float:
        return moments(self._first_totals, self.sample.probabilities)[1]

    def _excesses(self, route: Ints, elapsed: float) -> Floats:
        return np.maximum(self.sample.times(route).sum(axis=0) - (self._threshold - elapsed), 0)

    def excess(self, route: Ints, elapsed: float) -> float:
        """The mean time by which a trip that ends with this route would pass the threshold.

        That is the time at which the first plan's tail begins.
        """
        return float(self._excesses(route, elapsed) @ self.sample.probabilities)

    def _least_excess(self, node: int, left: float, kept: bytes) -> Ints:
        first, sample = np.frombuffer(kept, np.int64).copy(), self.sample
        if sample.times(first).sum(axis=0).max() <= left:
            return first
        risk, limit = Risk(threshold=left), Limit(_EFFORT_FOR_THRESHOLD, self._time_limit)
        best = solve_by_elimination(self._router, node, sample, risk, first, reweighting, limit)
        return best.route

    def again(self, node: int, elapsed: float, kept: Ints) -> Ints:
        """The route from a later node with the least `excess` (Bäuerle and Ott).

        Unlike the least CVaR of the rest, that serves the CVaR of the whole trip. `kept` stays
        unless it is beaten by more than the sample's noise.
        """
        kept, left = np.asarray(kept, np.int64), max(self._threshold - elapsed, 0.0)
        rival = self._rival(node, rounded_up(left, self._sd), kept.tobytes())
        if rival.tobytes() == kept.tobytes():
            return kept
        gains = self._excesses(kept, elapsed) - self._excesses(rival, elapsed)
        gain, sd = moments(gains, self.sample.probabilities)
        error = 0.0 if self.exact else sd / math.sqrt(len(gains))
        return rival if gain > max(_STANDARD_ERRORS * error, GRACE) else kept


class EntropicSearch(SampledSearch):
    """The route with the least alpha × ln E exp(time / alpha).

    For independent edges, the method "auto" is one shortest path.
    """

    METHODS: ClassVar[Mapping[str, Method]] = {
        "auto": reweighting,
        "reweight": reweighting,
        "subgradient": entropic_programs.subgradient,
        "subgradient-lp": partial(entropic_programs.subgradient, lp_first=True),
        "exponential": entropic_programs.exponential,
    }

    def __init__(
        self,
        trip: Trip,
        alpha: float,
        samples: int,
        method: str = "auto",
        time_limit: float | None = None,
    ) -> None:
        super().__init__(trip, Risk(alpha=_positive("alpha", alpha)), samples, method, time_limit)
        self._additive = method == "auto" and isinstance(self._traffic, Independent)

    @property
    def details(self) -> dict[str, float]:
        return {"alpha": self.risk.alpha} if self._additive and self.exact else super().details

    @property
    def exact(self) -> bool:
        if not self._additive:
            return super().exact
        return self.true_risk(self.solve(self._router.origin).route) != math.inf

    def true_risk(self, route: Ints) -> float | None:
        traffic, alpha = self._traffic, self.risk.alpha
        alone = float(entropic_risks(traffic.laws[route], alpha).sum())
        if isinstance(traffic, Independent) or alone == math.inf:
            return alone
        if isinstance(traffic, Copula) and is_infinite(traffic, route, alpha):
            return math.inf
        return super().true_risk(route)

    def _finite_instead(self, node: int, found: Solution, kept: tuple[int, ...] | None) -> Solution:
        """A sample hides an infinite risk, so try routes that shun long tails ever more."""
        laws, routes = self._traffic.laws, [np.array(kept, np.int64)] if kept else []
        for halvings in range(0 if kept else _MOST_HALVINGS):
            alpha = self.risk.alpha / 2**halvings
            if (route := least_alone(self._router, node, laws, alpha)) is None:
                break
            routes.append(route)
        finite = [
            Solution(route, self._sample_risk(route), found.lower_bound)
            for route in routes
            if self.true_risk(route) != math.inf
        ]
        return min(finite, key=lambda own: own.risk, default=found)

    def _solve(self, node: int, kept: tuple[int, ...] | None, evidence: Hashable) -> Solution:
        if self._additive:
            laws = self._traffic.laws
            return shortest_path(self._router, node, laws, self.sample, self.risk, kept)
        found = super()._solve(node, kept, evidence)
        is_ours = self._method == "auto" and isinstance(self._traffic, Copula)
        if is_ours and (*found.route.tolist(),) != kept and self.true_risk(found.route) == math.inf:
            return self._finite_instead(node, found, kept)
        return found
