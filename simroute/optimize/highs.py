"""The one door to HiGHS, the solver of linear and mixed-integer programs."""

import ctypes
import math
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from simroute.compiled import Floats
from simroute.errors import InfeasibleError, SolveError

#: A matrix, with the least and the greatest that it may make of the variables.
Rows = tuple[Any, ArrayLike, ArrayLike]

#: SciPy gives a model that HiGHS refuses the same status as an infeasible one.
_INFEASIBLE, _REFUSED = "(HiGHS Status 8:", "(HiGHS Status 2:"
_STANDARD_OUTPUT = 1
_ONE_AT_A_TIME = threading.Lock()


class Solved(NamedTuple):
    """The best point found, its cost, and a proven floor under the least cost."""

    x: Floats
    cost: float
    floor: float


def _flush_c_streams() -> None:
    ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)


@contextmanager
def _silenced() -> Iterator[None]:
    """HiGHS prints some messages from C whatever its options say, past `sys.stdout`."""
    with _ONE_AT_A_TIME, open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        _flush_c_streams()
        saved = os.dup(_STANDARD_OUTPUT)
        os.dup2(nowhere.fileno(), _STANDARD_OUTPUT)
        try:
            yield
        finally:
            _flush_c_streams()
            os.dup2(saved, _STANDARD_OUTPUT)
            os.close(saved)


def minimise(
    what: str,
    cost: ArrayLike,
    rows: Sequence[Rows],
    *,
    whole: ArrayLike = False,
    low: ArrayLike = 0.0,
    high: ArrayLike = math.inf,
    gap: float = 0.0,
    most_nodes: int | None = None,
    most_seconds: float | None = None,
) -> Solved:
    """Solve a program, or say why `what` has no answer. `whole` marks the integer variables."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    options = {"mip_rel_gap": gap, "node_limit": most_nodes, "time_limit": most_seconds}
    with _silenced():
        result = milp(
            cost,
            constraints=[LinearConstraint(*row) for row in rows],
            integrality=whole,
            bounds=Bounds(low, high),
            options={name: value for name, value in options.items() if value is not None},
        )
    if _REFUSED in result.message:
        raise SolveError(
            f"{what} was refused by HiGHS, which takes no number that is undefined or as large "
            "as 1e15. Check its numbers, or give them in a larger unit."
        )
    if _INFEASIBLE in result.message:
        raise InfeasibleError(f"{what} is infeasible: nothing meets all of its constraints.")
    if result.x is None:
        raise SolveError(f"{what} was not solved. HiGHS says: {result.message}")
    floor = result.mip_dual_bound
    if floor is None:
        floor = result.fun if result.success else -math.inf
    return Solved(result.x, result.fun, floor)
