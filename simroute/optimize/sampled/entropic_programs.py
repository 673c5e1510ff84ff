"""The paper's two programs for entropic risk."""

import math

import numpy as np

from simroute.compiled import Floats
from simroute.optimize.sampled.problem import Limit, Problem, Solution
from simroute.optimize.sampled.programs import Program, check_size, solve_in_rounds

#: The paper's ten points of tangency, 2 ln(k / 10).
_EXPONENTS = 2 * np.log(np.arange(1, 11) / 10)
#: A smaller alpha, as a share of M, is past HiGHS's precision. It is raised to this, which
#: lowers every risk, so that the floor still holds.
_NARROWEST = 1e-5


class _Tangents:
    """Program (19): the risk lies above its tangent planes."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._slopes, self._offsets = [problem.times @ problem.probabilities], [0.0]
        self._touched: set[bytes] = set()

    def program(self) -> Program:
        risk = -np.ones((len(self._slopes), 1))
        return Program(
            np.ones(1), np.array(self._slopes), risk, -math.inf, -np.array(self._offsets), 0
        )

    def floor(self, optimum: float) -> float:
        return optimum

    def tighten(self, totals: Floats, own: Floats | None) -> bool:
        if totals.tobytes() in self._touched:
            return False
        self._touched.add(totals.tobytes())
        cut = self._problem.risk.cut(totals, self._problem.probabilities)
        self._slopes.append(self._problem.times[:, cut.scenarios] @ cut.shares)
        self._offsets.append(cut.offset)
        return True


class _Exponentials:
    """Program (23): each scenario's exponential lies above ten tangents.

    They touch it below a reference time M, which moves to the longest time of the latest route.
    The own variables are the scenarios' exponents (time − M) / alpha, then their exponentials.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._reference, self._alpha = problem, 0.0, problem.risk.alpha
        self._references: set[float] = set()

    def program(self) -> Program:
        from scipy.sparse import block_array, csr_array, eye_array, kron, vstack

        times, probabilities = self._problem.times, self._problem.probabilities
        count, slopes = len(probabilities), np.exp(_EXPONENTS)
        each, tangents = eye_array(count), count * len(slopes)
        on_own = block_array(
            [[-each, None], [kron(slopes[:, None], each), kron(-np.ones((len(slopes), 1)), each)]]
        )
        reference = np.full(count, self._reference / self._alpha)
        return Program(
            # Scaled up, or an optimum of about 1 / count would drown in HiGHS's tolerances.
            cost=np.append(np.zeros(count), count * probabilities),
            on_edges=vstack([csr_array(times.T / self._alpha), csr_array((tangents, len(times)))]),
            on_own=on_own,
            low=np.append(reference, np.full(tangents, -math.inf)),
            high=np.append(reference, np.repeat(slopes * (_EXPONENTS - 1), count)),
            own_low=np.repeat([-math.inf, 0], count),
        )

    def floor(self, optimum: float) -> float:
        mean = (optimum - 1e-6) / len(self._problem.probabilities)
        return self._reference + self._alpha * math.log(mean) if mean > 0 else -math.inf

    def tighten(self, totals: Floats, own: Floats | None) -> bool:
        self._reference = float(totals.max())
        self._alpha = max(self._problem.risk.alpha, _NARROWEST * self._reference)
        new = self._reference not in self._references
        self._references.add(self._reference)
        return new


def subgradient(problem: Problem, best: Solution, limit: Limit, lp_first: bool = False) -> Solution:
    return solve_in_rounds(problem, _Tangents, best, limit, lp_first)


def exponential(problem: Problem, best: Solution, limit: Limit) -> Solution:
    """Algorithm 3. The tangents leave a gap, so it ends when a reference time comes back."""
    check_size(problem, "subgradient")
    return solve_in_rounds(problem, _Exponentials, best, limit)
