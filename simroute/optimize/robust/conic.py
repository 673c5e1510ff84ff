"""The one door to cvxpy, which only the `robust` extra installs."""

import warnings
from typing import Any

from simroute.errors import InfeasibleError, InputError, SolveError

#: cvxpy's own types, which cannot be named without importing it.
Expression = Any
Constraint = Any

#: Decision rules are seldom unique, and then Clarabel can stall just short of its own 1e-8.
_SECOND_TRY = {"tol_feas": 1e-7, "tol_gap_abs": 1e-6, "tol_gap_rel": 1e-6}


def cvxpy() -> Any:
    try:
        import cvxpy
    except ImportError:
        raise InputError(
            'robust models need cvxpy. In a clone of simroute, run: pip install ".[robust]"'
        ) from None
    return cvxpy


def _status(problem: Any, solver: str | None, options: dict[str, Any]) -> str:
    try:
        with warnings.catch_warnings():
            # cvxpy only warns of an inaccurate answer; here that is an error.
            warnings.filterwarnings("ignore", message="Solution may be inaccurate")
            problem.solve(solver=solver, **{"warm_start": False} | options)
    except cvxpy().SolverError as error:
        return str(error).strip()
    return problem.status


def solve(what: str, problem: Any, solver: str | None = None, **options: Any) -> float:
    """The optimal value, or an error that says why `what` has none."""
    cp = cvxpy()
    if not problem.is_dcp():
        raise InputError(f"{what} is not convex by cvxpy's rules. Check its objective and terms.")
    if solver is None and not problem.is_mixed_integer():
        solver = cp.CLARABEL
    status = _status(problem, solver, options)
    if solver == cp.CLARABEL and status not in (cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED):
        status = _status(problem, solver, _SECOND_TRY | options)
    if status == cp.OPTIMAL:
        return float(problem.value)
    for variable in problem.variables():
        variable.value = None
    if status == cp.INFEASIBLE:
        raise InfeasibleError(f"{what} is infeasible: nothing meets all of its constraints.")
    if status == cp.UNBOUNDED:
        raise SolveError(f"{what} is unbounded. Add the constraint that is missing.")
    raise SolveError(f"{what} was not solved accurately. cvxpy says: {status}")
