"""Special functions for compiled code: SciPy's own, linked by name so that callers are cached."""

import math
from typing import Any

import llvmlite.binding
from numba import types
from numba.extending import get_cython_function_address
from scipy.special import cython_special

from simroute.compiled import kernel


def _link(name: str, arguments: int) -> Any:
    signature = f'"double ({"double, " * arguments}int'
    # Cython prefixes the names of functions that exist for several types.
    exported = next(
        candidate
        for candidate, capsule in cython_special.__pyx_capi__.items()
        if candidate.removeprefix("__pyx_fuse_").lstrip("01_") == name
        and signature in repr(capsule)
    )
    address = get_cython_function_address(cython_special.__name__, exported)
    llvmlite.binding.add_symbol(f"simroute_{name}", address)
    return types.ExternalFunction(
        f"simroute_{name}", types.float64(*[types.float64] * arguments, types.intc)
    )


# Each takes Cython's dispatch flag, 0, as its last argument.
gammaincc = _link("gammaincc", 2)
gammaincinv = _link("gammaincinv", 2)
log_ndtr = _link("log_ndtr", 1)
ndtri = _link("ndtri", 1)

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@kernel
def normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2.0))


@kernel
def normal_density(z: float) -> float:
    return math.exp(-0.5 * z * z - LOG_ROOT_TWO_PI)
