"""Chance-constrained programs in two or more stages, with linear decision rules (Theorem 7)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simroute.errors import InputError
from simroute.optimize.arguments import columns, whole
from simroute.optimize.robust.conic import Constraint, Expression, cvxpy, solve
from simroute.optimize.robust.counterpart import Norm, protect
from simroute.optimize.robust.deviations import Deviations, checked, chosen_budget, units


class ChanceProgram:
    """A cvxpy model whose constraints may be linear in some uncertain quantities.

    Decisions made at the start are ordinary cvxpy variables; `recourse` makes later ones.

    Parameters
    ----------
    deviations
        The uncertain quantities.
    stages
        The stage at which each becomes known. With the default the program has two stages.
    norm, support
        As for `robust_constraints`.

    Attributes
    ----------
    uncertain
        The quantities, as a cvxpy parameter to write constraints with. Its `value` starts as the
        means; set it to an outcome to read what the recourse does then.
    """

    def __init__(
        self,
        deviations: Deviations,
        stages: ArrayLike = 1,
        *,
        norm: Norm = None,
        support: bool = True,
    ) -> None:
        self._deviations, self._norm, self._support = checked(deviations), norm, support
        (self._stages,) = columns(len(deviations), stages=stages)
        self._constraints: list[Constraint] = []
        self.uncertain = cvxpy().Parameter(len(deviations), "uncertain", deviations.mean.copy())

    def recourse(self, size: int | None = None, stage: float | None = None) -> Expression:
        """One later decision, or `size` of them: affine in all that is known by `stage`.

        Without a stage they are made last, when everything is known.
        """
        cp = cvxpy()
        shape = () if size is None else (whole("size", size, least=1),)
        known = np.flatnonzero(self._stages <= (np.inf if stage is None else stage))
        if not len(known):
            return cp.Variable(shape)
        surprise = (self.uncertain - self._deviations.mean) / units(self._deviations)
        return cp.Variable(shape) + cp.Variable((*shape, len(known))) @ surprise[known]

    def require(
        self,
        *constraints: Constraint,
        risk: float | None = None,
        budget: float | None = None,
        jointly: bool = False,
    ) -> None:
        """Add cvxpy constraints. Without a `risk` or a `budget` they hold over the whole support.

        Each row that is uncertain may fail with probability `risk`. With `jointly`, `risk` is the
        chance that any of them fails, and is split equally between them (Bonferroni).
        """
        cp = cvxpy()
        certain, rows = [], []
        for constraint in constraints:
            if not isinstance(constraint, cp.Constraint):
                raise InputError(
                    f"require takes cvxpy constraints, not a {type(constraint).__name__}. "
                    "Unpack a list with *."
                )
            if not self._is_uncertain(constraint):
                certain.append(constraint)
                continue
            slack, exposure = self._linear_form(constraint)
            if isinstance(constraint, cp.constraints.Equality):
                # An equality that fails for one outcome fails for almost all.
                certain += protect(slack, exposure, self._deviations, np.inf, self._norm, False)
                certain.append(slack == 0)
            else:
                rows.append((slack, exposure))
        if jointly and risk is None:
            raise InputError("jointly splits a risk between the rows. Give one, such as risk=0.01.")
        if risk is None and budget is None:
            risk = 0
        count = sum(slack.size for slack, _ in rows)
        budget = chosen_budget(self._deviations, risk, budget, max(count * jointly, 1))
        for slack, exposure in rows:
            certain += protect(slack, exposure, self._deviations, budget, self._norm, self._support)
        self._constraints += certain

    def solve(self, objective: Any, solver: str | None = None, **options: Any) -> float:
        """Solve for ``cvxpy.Minimize(...)`` or ``Maximize(...)``, and return the optimum.

        The variables then hold their values. `solver` and `options` go to cvxpy; the default is
        Clarabel, or cvxpy's choice if some variables are integers.

        Raises
        ------
        InfeasibleError, SolveError
            If there is no solution, or the solver gave none that can be trusted.
        """
        cp = cvxpy()
        if not isinstance(objective, cp.Minimize | cp.Maximize):
            raise InputError("solve takes cvxpy.Minimize(...) or cvxpy.Maximize(...).")
        if self._is_uncertain(objective):
            raise InputError(
                "the objective is uncertain. Minimise a new variable instead, and require that "
                "the cost stays below it, with a risk."
            )
        problem = cp.Problem(objective, self._constraints)
        return solve("the chance-constrained program", problem, solver, **options)

    def _is_uncertain(self, term: Any) -> bool:
        return any(parameter is self.uncertain for parameter in term.parameters())

    def _linear_form(self, constraint: Constraint) -> tuple[Expression, Expression]:
        """Its slack at the means, and what it loses when each quantity rises by a unit."""
        cp = cvxpy()
        if not isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality):
            raise InputError(f"{constraint} is uncertain. Write it with <=, >= or ==.")
        side = constraint.expr.flatten(order="C")

        def at(outcome: Expression) -> Expression:
            return side.tree_copy({id(self.uncertain): outcome})

        mean, unit = self._deviations.mean, units(self._deviations)
        swapped = {id(leaf): cp.Parameter(leaf.shape) for leaf in side.variables()}
        swapped[id(self.uncertain)] = cp.Variable(len(mean))
        if not (side.is_affine() and side.tree_copy(swapped).is_affine()):
            raise InputError(
                f"{constraint} is not linear both in the decisions and in the uncertain "
                "quantities. An uncertain quantity may multiply only decisions made at the start."
            )
        central = at(cp.Constant(mean))
        moved = cp.vstack([at(cp.Constant(outcome)) for outcome in mean + np.diag(unit)])
        return -central, (moved - central.reshape((1, side.size), "C")).T
