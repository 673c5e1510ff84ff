"""The robust counterpart of linear constraints over the asymmetric set (Theorems 1 and 2)."""

import math
from numbers import Real
from typing import Literal

import numpy as np

from simroute.compiled import Floats
from simroute.errors import InputError
from simroute.optimize.arguments import any_shape
from simroute.optimize.robust.conic import Constraint, Expression, cvxpy
from simroute.optimize.robust.deviations import Deviations, checked, chosen_budget, units, varying

Norm = float | Literal["l1-linf"] | None


def robust_constraints(
    coefficients: Expression,
    limit: Expression,
    deviations: Deviations,
    *,
    risk: float | None = None,
    budget: float | None = None,
    norm: Norm = None,
    support: bool = True,
) -> list[Constraint]:
    """cvxpy constraints under which ``coefficients @ uncertain <= limit`` seldom fails.

    Parameters
    ----------
    coefficients, limit
        Numbers or affine cvxpy expressions: one coefficient per uncertain quantity and one limit,
        or a row of coefficients and a limit for each of several constraints.
    deviations
        The uncertain quantities.
    risk, budget
        Give one: the greatest chance that a row fails, or the radius of the uncertainty set.
        A risk of 0 guards against the whole support.
    norm
        The set's norm: any p from 1 to ``math.inf``, or "l1-linf". The default, 2, costs least;
        1, infinity and "l1-linf" keep a model linear. Exponential tails take infinity.
    support
        Whether to cut the set down to the quantities' support, which can only lower the cost.
    """
    budget = chosen_budget(checked(deviations), risk, budget)
    coefficients, limit = _as_rows(coefficients, limit, len(deviations))
    slack = limit - coefficients @ deviations.mean
    exposure = coefficients @ _diagonal(units(deviations))
    return protect(slack, exposure, deviations, budget, norm, support)


def protect(
    slack: Expression,
    exposure: Expression,
    deviations: Deviations,
    budget: float,
    norm: Norm,
    support: bool,
) -> list[Constraint]:
    """The counterpart of rows that have `slack` at the means.

    Each loses its `exposure` to a quantity when that rises by one of its `units`, in which all
    quantities are of one size to the solver.
    """
    cp, norm, unit = cvxpy(), _chosen_norm(deviations, norm), units(deviations)
    if budget == 0 or not len(varying(deviations)):
        return [slack >= 0]
    for sign, end in ((1, deviations.greatest), (-1, deviations.least)):
        bounded = np.flatnonzero(np.isfinite(end) & support)
        if len(bounded):
            # This much of the exposure is guarded against the end of the support instead.
            covered = cp.Variable((slack.size, len(bounded)), nonneg=True)
            slack -= covered @ (sign * (end - deviations.mean) / unit)[bounded]
            exposure -= sign * covered @ _diagonal(np.ones(len(unit)))[bounded]
    if budget == math.inf:
        return [slack >= 0, exposure[:, varying(deviations)] == 0]

    _require_finite(deviations)
    spread = cp.Variable(exposure.shape)
    return [
        spread >= exposure @ _diagonal(deviations.forward / unit),
        spread >= -exposure @ _diagonal(deviations.backward / unit),
        budget * _dual_norms(spread, norm) <= slack,
    ]


def _diagonal(entries: Floats) -> Expression:
    from scipy.sparse import diags_array

    return diags_array(entries, format="csr")


def _as_rows(coefficients: Expression, limit: Expression, count: int) -> tuple[Expression, ...]:
    from scipy.sparse import issparse

    cp = cvxpy()

    def expression(value: Expression) -> Expression:
        if isinstance(value, list | tuple) and value:
            # cvxpy would read a list of lists as columns.
            rows = [expression(item) for item in value]
            return cp.vstack(rows) if rows[0].ndim else cp.hstack(rows)
        if isinstance(value, cp.Expression):
            return value
        if 0 in np.shape(value):
            raise InputError("a constraint is empty. Give it coefficients and a limit.")
        return cp.Constant(value if issparse(value) else any_shape("a constraint", value))

    coefficients, limit = expression(coefficients), expression(limit)
    if coefficients.ndim > 2 or (coefficients.shape or (1,))[-1] != count:
        raise InputError(
            f"the coefficients have shape {coefficients.shape}. "
            f"Give one for each of the {count} uncertain quantities, or rows of them."
        )
    rows = coefficients.size // count
    if limit.size not in (1, rows):
        raise InputError(f"{limit.size} limits for {rows} rows of coefficients. Give one each.")
    if not coefficients.is_affine():
        raise InputError("the coefficients are not affine. Give the other terms to the limit.")
    return cp.reshape(coefficients, (rows, count), order="C"), limit.flatten(order="C")


def _chosen_norm(deviations: Deviations, norm: Norm) -> float | Literal["l1-linf"]:
    if deviations.tail == "exponential":
        if norm not in (None, math.inf):
            raise InputError(
                "the deviations of exponential tails add linearly, so their bound holds only "
                "under norm=math.inf. Leave the norm out."
            )
        return math.inf
    if norm is None:
        return 2
    if norm != "l1-linf" and not (isinstance(norm, Real) and norm >= 1):
        raise InputError(f"norm is {norm!r}. Give a number from 1 to math.inf, or 'l1-linf'.")
    return norm


def _require_finite(deviations: Deviations) -> None:
    infinite = np.flatnonzero(np.isinf(deviations.forward + deviations.backward))
    if len(infinite):
        raise InputError(
            f"uncertain quantity {infinite[0]} has an infinite deviation: its tail is heavier than "
            f"{deviations.tail}. In Deviations.from_laws, tail='exponential' serves gamma and "
            "Poisson laws, and tail='cantelli' serves any."
        )


def _dual_norms(spread: Expression, norm: float | Literal["l1-linf"]) -> Expression:
    """Table 6, for each row of a matrix that is not negative."""
    cp = cvxpy()
    rows, count = spread.shape
    if norm == "l1-linf":
        level = cp.Variable((rows, 1), nonneg=True)
        return math.sqrt(count) * level[:, 0] + cp.sum(cp.pos(spread - level), axis=1)
    if norm == math.inf:
        return cp.sum(spread, axis=1)
    scale = max(count ** (1 / norm - 0.5), 1)
    if norm in (1, 2):
        return scale * cp.norm(spread, "inf" if norm == 1 else 2, axis=1)
    return scale * cp.hstack([cp.pnorm(spread[row], norm / (norm - 1)) for row in range(rows)])
