"""Numba's compiler behind typed decorators, and the array types that compiled code takes."""

import hashlib
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Array = TypeVar("_Array", bound=NDArray[Any])

#: Without reference counting, an array passes between compiled functions at no cost.
KERNEL_OPTIONS = {"_nrt": False, "error_model": "numpy"}

_COMPILED_PACKAGES = ("laws", "traffic", "network", "optimize")
_COMPILED_SOURCE = ("compiled.py", "units.py", *(f"{name}/**/*.py" for name in _COMPILED_PACKAGES))


def _cache_folder() -> Path:
    """A folder named after all compiled source.

    Numba keys a function's cache on its own file alone, so it would go on running a stale copy
    of a function that it calls from another file.
    """
    package = Path(__file__).parent
    sources = sorted(path for pattern in _COMPILED_SOURCE for path in package.glob(pattern))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    name = f"simroute-{digest.hexdigest()[:16]}"
    if numba.config.CACHE_DIR:
        return Path(numba.config.CACHE_DIR) / name
    for folder in (package / "__pycache__").glob("simroute-*"):
        if folder.name != name:
            shutil.rmtree(folder, ignore_errors=True)
    return package / "__pycache__" / name


_CACHE_FOLDER = str(_cache_folder())


def _compile(function: _Function, **options: Any) -> _Function:
    configured, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        return numba.njit(cache=True, no_cfunc_wrapper=True, **KERNEL_OPTIONS | options)(function)
    finally:
        numba.config.CACHE_DIR = configured


def kernel(function: _Function) -> _Function:
    """Compile a function that allocates no array."""
    return _compile(function)


def kernel_allocating(function: _Function) -> _Function:
    """Compile a function that allocates arrays."""
    return _compile(function, _nrt=True)


def kernel_inner(function: _Function) -> _Function:
    """Compile for other compiled code only, without the costly wrapper that unpacks arguments."""
    return register_jitable(**KERNEL_OPTIONS)(function)


def kernel_vectorised(function: _Function) -> _Function:
    """Compile a function whose sums may be reordered to use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract"})


def specialised(function: _Function, *examples: object) -> _Function:
    """A compiled function for arguments of just these types, which is far quicker to call."""
    return function.compile(tuple(map(numba.typeof, examples)))  # type: ignore[attr-defined]


class Monomorphic:
    """Calls a compiled function as `specialised` for the arguments of its first call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._entry: Callable[..., Any] | None = None

    def __call__(self, *arguments: object) -> Any:
        if self._entry is None:
            self._entry = specialised(self._function, *arguments)
        return self._entry(*arguments)


def frozen(array: _Array) -> _Array:
    """Make `array` read-only and return it."""
    array.flags.writeable = False
    return array


def offsets(sizes: Ints) -> Ints:
    """Where each of several runs starts when they are laid end to end, and where the last ends."""
    return np.concatenate(([0], np.cumsum(sizes)), dtype=np.int64)


def joined_ranges(starts: Ints, sizes: Ints) -> Ints:
    """The ranges from each start, of each size, laid end to end."""
    bounds = offsets(sizes)
    return np.repeat(starts - bounds[:-1], sizes) + np.arange(bounds[-1])


@kernel_allocating
def as_rows(tuples: Sequence[tuple[float, ...]], columns: int) -> Floats:
    """For compiled code, where `np.array` fails on an empty list."""
    rows = np.empty((len(tuples), columns))
    for row, values in enumerate(tuples):
        for column in range(columns):
            rows[row, column] = values[column]
    return rows
