"""Project management: the cheapest resources that finish uncertain activities on time."""

import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simroute.compiled import Floats
from simroute.errors import InfeasibleError, InputError
from simroute.laws import Laws
from simroute.laws.families import require
from simroute.optimize.arguments import columns, number, whole
from simroute.optimize.highs import minimise
from simroute.optimize.robust.activities import Activities
from simroute.optimize.robust.conic import cvxpy
from simroute.optimize.robust.deviations import Deviations, checked, chosen_budget, units
from simroute.optimize.robust.program import ChanceProgram
from simroute.traffic.joint import Independent, scenarios

#: The share of the deadline that solvers may miss it by.
_TOLERANCE = 1e-6
_PATHS_PER_ROUND = 200
_TIMES_PER_BATCH = 2_000_000
_PLANNING, _TESTING = 0, 1


@dataclass(frozen=True, eq=False)
class Allocation:
    """The `resources` given to each activity, their `cost`, and any bound on being late."""

    cost: float
    resources: Floats
    late_bound: float | None


class Project:
    """Activities that take ``duration − saving × resources``, and must all end by a deadline.

    Parameters
    ----------
    activities
        (from event, to event) pairs, or a directed networkx graph whose edges they are. An
        activity starts once all those into its first event have ended.
    durations
        Independent laws: one for all activities, or one each.
    deadline
        In the unit of the durations.
    most, cost, saving
        The most resources that an activity can take, and the cost and the time saved per unit:
        one number, or one per activity.
    """

    def __init__(
        self,
        activities: Iterable[tuple[Hashable, Hashable]] | Any,
        durations: Laws,
        deadline: float,
        *,
        most: ArrayLike,
        cost: ArrayLike = 1.0,
        saving: ArrayLike = 1.0,
    ) -> None:
        self._graph = Activities(activities)
        count = len(self._graph)
        if not isinstance(durations, Laws) or len(durations) not in (1, count):
            raise InputError(
                f"durations is {durations!r}. Give 1 or {count} laws from simroute.laws."
            )
        if (deadline := number("deadline", deadline, -math.inf)) <= 0:
            raise InputError(f"the deadline is {deadline}. Give a finite time above 0.")
        self._laws, self._deadline = durations[np.arange(count) % len(durations)], deadline
        terms = columns(count, most=most, cost=cost, saving=saving)
        for name, term in zip(("most", "cost", "saving"), terms, strict=True):
            require(
                (term >= 0) & (term < math.inf),
                f"{name} is {{}}. Give 0 or more, and finite.",
                term,
            )
        self._most, self._cost, self._saving = terms
        cut = self._most * self._saving
        require(
            self._laws.cdf(cut - _TOLERANCE * deadline) < 1e-6,
            "an activity may take less than the {} that resources can save on it. "
            "Lower most, or give its law a shift.",
            cut,
        )

    def robust(
        self,
        risk: float | None = None,
        *,
        budget: float | None = None,
        deviations: Deviations | None = None,
    ) -> Allocation:
        """The allocation that is late with probability at most `risk`. Needs cvxpy.

        A `budget`, in place of the risk, is that of each precedence and of the deadline.
        `deviations`, one per activity, replace the durations' forward and backward deviations.
        """
        cp, graph = cvxpy(), self._graph
        deviations = Deviations.from_laws(self._laws) if deviations is None else checked(deviations)
        if len(deviations) != len(graph):
            raise InputError(
                f"{len(deviations)} deviations for {len(graph)} activities. Give one each."
            )
        rows = len(graph) + len(graph.ends)
        budget = chosen_budget(deviations, risk, budget, rows)

        # Times, resources and costs are all scaled, so that the user's units do not matter.
        unit = float(np.clip(units(deviations).mean(), self._deadline / 1e4, self._deadline))
        program, share = ChanceProgram(deviations), cp.Variable(len(graph))
        later = np.setdiff1d(np.arange(graph.event_count), graph.starts)
        entering, leaving, ending = (
            1.0 * (events[:, None] == later) for events in (graph.head, graph.tail, graph.ends)
        )
        times = program.recourse(len(later))
        durations = (program.uncertain - cp.multiply(self._saving * self._most, share)) / unit
        program.require(share >= 0, share <= 1)
        program.require(
            (entering - leaving) @ times >= durations,
            ending @ times <= self._deadline / unit,
            budget=budget,
        )
        price = self._cost * self._most
        try:
            program.solve(cp.Minimize(price / (price.mean() or 1) @ share))
        except InfeasibleError:
            raise self._infeasible(f"with a budget of {budget:.3g} deviations") from None
        return self._allocation(self._most * share.value, deviations.risk(budget, rows))

    def standard_deviation(self, risk: float) -> Allocation:
        """The same model on standard deviations, with Cantelli's bound. Needs cvxpy."""
        return self.robust(risk, deviations=Deviations.from_laws(self._laws, "cantelli"))

    def worst_case(self) -> Allocation:
        """The allocation that is on time even if every activity takes its longest."""
        return self._allocation(self._cover(self._laws.greatest[:, None], "in the worst case"), 0.0)

    def sampled(self, samples: int, seed: int = 0) -> Allocation:
        """The allocation that is on time in each of some sampled scenarios. It has no bound."""
        durations = np.hstack(list(self._draw(samples, seed, _PLANNING)))
        return self._allocation(self._cover(durations, "in every sampled scenario"), None)

    def late_share(self, resources: ArrayLike, samples: int = 100_000, seed: int = 0) -> float:
        """How often the project is late with these resources, in scenarios that no model saw."""
        (given,) = columns(len(self._graph), resources=resources)
        saved = (self._saving * given)[:, None]
        late = sum(
            np.count_nonzero(self._overrun(durations - saved) > 0)
            for durations in self._draw(samples, seed, _TESTING)
        )
        return int(late) / samples

    def _overrun(self, durations: Floats) -> Floats:
        return self._graph.finish(durations) - self._deadline * (1 + _TOLERANCE)

    def _draw(self, samples: int, seed: int, purpose: int) -> Iterator[Floats]:
        samples, seed = whole("samples", samples, least=1), whole("seed", seed)
        traffic, arcs = Independent(self._laws), np.arange(len(self._graph))
        keys, batch = np.random.default_rng([seed, purpose]), _TIMES_PER_BATCH // len(arcs) + 1
        for done in range(0, samples, batch):
            yield scenarios(traffic, int(keys.integers(2**62)), min(batch, samples - done), arcs)

    def _cover(self, durations: Floats, when: str) -> Floats:
        """The cheapest resources that meet the deadline in all scenarios.

        Only critical paths that overrun become constraints, so the programs stay small.
        """
        if (self._overrun(durations - (self._saving * self._most)[:, None]) > 0).any():
            raise self._infeasible(when)
        resources, rows = np.zeros(len(self._graph)), []
        while True:
            shortened = durations - (self._saving * resources)[:, None]
            overrun = self._overrun(shortened)
            worst = np.argsort(-overrun)[: min(np.count_nonzero(overrun > 0), _PATHS_PER_ROUND)]
            if not len(worst):
                return resources
            paths = self._graph.critical_paths(shortened[:, worst])
            savings, unit = paths.T * self._saving, self._deadline / 1000
            excess = (paths * durations[:, worst]).sum(axis=0) - self._deadline
            rows.append((savings / unit, np.minimum(excess, savings @ self._most) / unit, np.inf))
            resources = minimise("the project", self._cost, rows, high=self._most).x

    def _allocation(self, resources: Floats, late_bound: float | None) -> Allocation:
        resources = np.clip(resources, 0, self._most)
        return Allocation(float(self._cost @ resources), resources, late_bound)

    def _infeasible(self, when: str) -> InfeasibleError:
        return InfeasibleError(
            f"the project is infeasible: no resources meet the deadline of {self._deadline:g} "
            f"{when}. Allow more time, resources or risk."
        )
