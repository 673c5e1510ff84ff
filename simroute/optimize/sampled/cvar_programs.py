"""The paper's three programs for CVaR. Their own variables are the threshold z, then excesses."""

import math
from functools import partial

import numpy as np

from simroute.compiled import Flags, Floats, Ints
from simroute.optimize.sampled.problem import Limit, Problem, Solution
from simroute.optimize.sampled.programs import Program, check_size, solve_in_rounds
from simroute.optimize.sampled.risks import Risk

#: The programs divide by the tail, and a smaller one is past HiGHS's precision.
_NARROWEST = 1e-6


def _solvable(problem: Problem) -> Problem:
    """With the tail widened, which lowers every risk, so that floors still hold.

    Up to the least probability it changes nothing: every such CVaR is the worst case.
    """
    tail = max(problem.risk.tail, float(problem.probabilities.min()), _NARROWEST)
    return problem._replace(risk=Risk(tail=tail))


class _Groups:
    """Program (15): scenarios in a group share one excess. With a group each, it is (8)."""

    def __init__(self, problem: Problem, group: Ints) -> None:
        self._problem, self._group = _solvable(problem), group

    def program(self) -> Program:
        from scipy.sparse import csr_array, eye_array, hstack

        problem, group = self._problem, self._group
        mass = np.bincount(group, problem.probabilities)
        within = csr_array((problem.probabilities / mass[group], (group, np.arange(len(group)))))
        return Program(
            cost=np.append(1, mass / problem.risk.tail),
            on_edges=within @ problem.times.T,
            on_own=-hstack([csr_array(np.ones((len(mass), 1))), eye_array(len(mass))]),
            low=-math.inf,
            high=0,
            own_low=0,
        )

    def floor(self, optimum: float) -> float:
        return optimum

    def tighten(self, totals: Floats, own: Floats | None) -> bool:
        """Split each group into its scenarios inside, on the edge of and outside the tail."""
        worst = self._problem.risk.cut(totals, self._problem.probabilities).scenarios
        side = np.zeros(len(totals), np.int64)
        side[worst], side[worst[-1]] = 1, 2
        before = self._group.max()
        self._group = np.unique(3 * self._group + side, return_inverse=True)[1]
        return bool(self._group.max() > before)


class _Subsets:
    """Program (14), after Künzi-Bay and Mayer: one excess, and a cut per subset of scenarios."""

    def __init__(self, problem: Problem) -> None:
        self._problem = _solvable(problem)
        self._rows: dict[bytes, Floats] = {}
        self._add(np.ones(len(problem.probabilities), np.bool_))

    def _add(self, subset: Flags) -> bool:
        if subset.tobytes() in self._rows:
            return False
        shares = subset * self._problem.probabilities / self._problem.risk.tail
        self._rows[subset.tobytes()] = np.append(self._problem.times @ shares, (-shares.sum(), -1))
        return True

    def program(self) -> Program:
        rows = np.array([*self._rows.values()])
        return Program(np.ones(2), rows[:, :-2], rows[:, -2:], -math.inf, 0, own_low=0)

    def floor(self, optimum: float) -> float:
        return optimum

    def tighten(self, totals: Floats, own: Floats | None) -> bool:
        threshold = totals @ self._problem.probabilities if own is None else own[0]
        return self._add(totals > threshold)


def monolithic(problem: Problem, best: Solution, limit: Limit) -> Solution:
    check_size(problem, "aggregation")
    everyone_apart = partial(_Groups, group=np.arange(len(problem.probabilities)))
    return solve_in_rounds(problem, everyone_apart, best, limit)


def aggregation(problem: Problem, best: Solution, limit: Limit, lp_first: bool = False) -> Solution:
    """Algorithm 2, after Espinoza and Moreno."""
    all_together = partial(_Groups, group=np.zeros(len(problem.probabilities), np.int64))
    return solve_in_rounds(problem, all_together, best, limit, lp_first)


def subgradient(problem: Problem, best: Solution, limit: Limit, lp_first: bool = False) -> Solution:
    """Algorithm 1."""
    return solve_in_rounds(problem, _Subsets, best, limit, lp_first)
