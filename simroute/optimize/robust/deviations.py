"""What robust models know of uncertain quantities: means, deviations and supports."""

import math
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from simroute.compiled import Floats, Ints
from simroute.errors import InputError
from simroute.laws import Laws, discrete
from simroute.laws.families import require
from simroute.optimize.arguments import any_shape, choice, columns, number, whole
from simroute.optimize.robust import measures

Tail = Literal["gaussian", "exponential", "cantelli"]


def _check_support(mean: Floats, least: Floats, greatest: Floats) -> None:
    require(np.isfinite(mean), "a mean is {}. Give a finite one.", mean)
    inside = (least <= mean) & (mean <= greatest)
    require(inside, "the mean {} lies outside its support. Check least and greatest.", mean)


def _check_tail(tail: Tail, mgf_limit: float) -> None:
    choice("tail", tail, get_args(Tail))
    if number("mgf_limit", mgf_limit, -math.inf) <= 1:
        raise InputError(f"mgf_limit is {mgf_limit}. Give a finite number above 1.")


def _checked_budget(budget: float) -> float:
    return budget if budget == math.inf else number("budget", budget)


class Deviations:
    """Independent uncertain quantities, each with a forward and a backward deviation.

    Each argument is one number, or one per quantity. The `from_` methods compute them.

    Parameters
    ----------
    forward, backward
        How far a quantity strays above and below its mean, in its own unit.
    mean, least, greatest
        Its mean and its support.
    tail
        What the deviations measure, and so the chance of straying more than b of them:
        "gaussian", Chen, Sim and Sun's own, exp(−b²/2); "exponential", those of their Appendix D,
        ``mgf_limit``·exp(−b); or "cantelli", standard deviations, 1 / (1 + b²).
    mgf_limit
        For an exponential tail, the value of E exp((quantity − mean) / forward).
    """

    def __init__(
        self,
        forward: ArrayLike,
        backward: ArrayLike,
        *,
        mean: ArrayLike = 0.0,
        least: ArrayLike = -math.inf,
        greatest: ArrayLike = math.inf,
        tail: Tail = "gaussian",
        mgf_limit: float = 2.0,
    ) -> None:
        _check_tail(tail, mgf_limit)
        self.tail, self.mgf_limit = tail, mgf_limit
        self.forward, self.backward, self.mean, self.least, self.greatest = columns(
            forward=forward, backward=backward, mean=mean, least=least, greatest=greatest
        )
        for deviation in (self.forward, self.backward):
            require(deviation >= 0, "a deviation is negative ({}). Give 0 or more.", deviation)
        _check_support(self.mean, self.least, self.greatest)

    def __len__(self) -> int:
        return len(self.mean)

    def __repr__(self) -> str:
        return f"<Deviations of {len(self)} quantities, with tail={self.tail!r}>"

    @classmethod
    def from_laws(cls, laws: Laws, tail: Tail = "gaussian", mgf_limit: float = 2.0) -> "Deviations":
        """The least deviations of known laws; infinite where a law's own tail is heavier."""
        if not isinstance(laws, Laws):
            raise InputError("from_laws takes laws from simroute.laws. For data use from_samples.")
        return cls._of(laws, laws.mean, laws.least, laws.greatest, tail, mgf_limit)

    @classmethod
    def from_support(
        cls,
        mean: ArrayLike,
        least: ArrayLike,
        greatest: ArrayLike,
        tail: Tail = "gaussian",
        mgf_limit: float = 2.0,
    ) -> "Deviations":
        """Deviations that hold for every law with this mean and support."""
        mean, least, greatest = columns(mean=mean, least=least, greatest=greatest)
        _check_support(mean, least, greatest)
        width = greatest - least
        require(np.isfinite(width), "a support has width {}. Give two finite ends.", width)
        # The law with all its mass at the two ends is the worst by every measure.
        masses = np.stack([greatest - mean + (width == 0), mean - least], axis=1)
        worst = discrete(np.outer(width, [0, 1]), masses / masses.sum(axis=1, keepdims=True))
        return cls._of(worst, mean, least, greatest, tail, mgf_limit)

    @classmethod
    def from_samples(
        cls, samples: ArrayLike, tail: Tail = "gaussian", mgf_limit: float = 2.0
    ) -> "Deviations":
        """Estimates from one list of samples, or from a row of them per quantity.

        Bounds that rest on these are estimates too. The support is left open.
        """
        rows = np.atleast_2d(any_shape("samples", samples))
        if rows.ndim != 2 or rows.shape[1] < 2:
            raise InputError(
                f"samples has shape {rows.shape}. Give a row of two or more per quantity."
            )
        require(np.isfinite(rows), "a sample is {}. Give finite numbers.", rows)
        empirical = discrete(rows - rows.min(axis=1, keepdims=True))
        return cls._of(empirical, rows.mean(axis=1), -math.inf, math.inf, tail, mgf_limit)

    @classmethod
    def _of(
        cls,
        laws: Laws,
        mean: Floats,
        least: ArrayLike,
        greatest: ArrayLike,
        tail: Tail,
        mgf_limit: float,
    ) -> "Deviations":
        """The deviations of `laws`, which no shift of the mean changes."""
        _check_tail(tail, mgf_limit)
        if tail == "gaussian":
            forward = np.sqrt(measures.squared_forward(laws))
            backward = np.sqrt(measures.squared_backward(laws))
        elif tail == "exponential":
            forward, backward = (measures.exponential_measure(laws, mgf_limit, s) for s in (1, -1))
        else:
            forward = backward = laws.sd
        return cls(
            forward,
            backward,
            mean=mean,
            least=least,
            greatest=greatest,
            tail=tail,
            mgf_limit=mgf_limit,
        )

    def budget(self, risk: float, constraints: int = 1) -> float:
        """The deviations to allow each of some constraints, so that any fails with at most `risk`.

        The risk is split equally between them (Bonferroni). A risk of 0 takes an infinite budget.
        """
        if not 0 <= (risk := number("risk", risk, -math.inf)) < 1:
            raise InputError(f"risk is {risk}. Give a chance of failure, from 0 to below 1.")
        constraints = whole("constraints", constraints, least=1)
        odds = constraints / risk if risk else math.inf
        if self.tail == "gaussian":
            return math.sqrt(2 * math.log(odds))
        if self.tail == "exponential":
            return math.log(self.mgf_limit * odds)
        return math.sqrt(odds - 1)

    def risk(self, budget: float, constraints: int = 1) -> float:
        """A bound on the chance that any of some constraints fails, each with this `budget`."""
        budget, constraints = _checked_budget(budget), whole("constraints", constraints, least=1)
        if self.tail == "gaussian":
            each = math.exp(-budget * budget / 2)
        elif self.tail == "exponential":
            each = self.mgf_limit * math.exp(-budget)
        else:
            each = 1 / (1 + budget * budget)
        return min(constraints * each, 1.0)


def chosen_budget(
    deviations: Deviations, risk: float | None, budget: float | None, constraints: int = 1
) -> float:
    """The budget that a caller gave, or the one that its risk needs."""
    if risk is not None and budget is None:
        return deviations.budget(risk, constraints)
    if budget is None or risk is not None:
        raise InputError("give either a risk, such as risk=0.01, or a budget of deviations.")
    return _checked_budget(budget)


def checked(deviations: Deviations) -> Deviations:
    if not isinstance(deviations, Deviations):
        raise InputError(
            f"deviations is of type {type(deviations).__name__}. "
            "Make them with Deviations.from_laws, from_support or from_samples."
        )
    return deviations


def varying(deviations: Deviations) -> Ints:
    """The quantities that are not constants, which no model needs guarding against."""
    return np.flatnonzero(np.maximum(deviations.forward, deviations.backward) > 0)


def units(deviations: Deviations) -> Floats:
    """A size for each quantity, to scale models by."""
    both = np.stack([deviations.forward, deviations.backward])
    size = both.max(axis=0, where=np.isfinite(both), initial=0)
    return np.where(size > 0, size, 1)
