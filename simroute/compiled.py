"""Numba's compiler behind typed decorators, and the array types that compiled code takes."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event, types
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral
from numba.extending import register_jitable
from numpy.typing import NDArray

from simroute.code_cache import CodeCache
from simroute.progress import Bar, progress_bar

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Array = TypeVar("_Array", bound=NDArray[Any])

#: Without reference counting, an array passes between compiled functions at no cost.
KERNEL_OPTIONS = {"_nrt": False, "error_model": "numpy"}


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: Sequence[Any], kws: dict[str, Any]) -> Any:
        """Numba would compile it again for each constant that is passed, and each width of int."""
        plain = map(unliteral, args)
        widened = tuple(types.int64 if given == types.int32 else given for given in plain)
        return super().get_call_template(widened, kws)


class _Compiling(event.Listener):  # type: ignore[misc]
    """Shows progress while a kernel compiles, with all the routines that it calls."""

    def __init__(self) -> None:
        self._outermost: object = None
        self._shown, self._bar, self._routines = ExitStack(), Bar(), 0

    def on_start(self, started: Any) -> None:
        if self._outermost is None and isinstance(started.data["dispatcher"], _Kernel):
            self._outermost = started.data
            bar = progress_bar("Compiling, for the first use only", "routines", self._routines)
            self._bar = self._shown.enter_context(bar)

    def on_end(self, ended: Any) -> None:
        if self._outermost is not None:
            self._routines += 1
            self._bar.tick(1)
        if ended.data is self._outermost:
            self._outermost = None
            self._shown.close()


event.register("numba:compile", _Compiling())


def _compile(function: _Function, **options: Any) -> _Function:
    options = KERNEL_OPTIONS | {"nopython": True, "no_cfunc_wrapper": True} | options
    compiled = _Kernel(function, targetoptions=options)
    compiled._cache = CodeCache(function)
    return compiled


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
