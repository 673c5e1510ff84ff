"""`LANES` sums of products at once, for compiled code only.

Numba's own loops cannot hold so many sums in registers. These are written with LLVM's vectors,
which it fits to the processor that it finds. Arrays must be contiguous, and no index is checked.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 32
#: The numbers in the widest register, and how many terms that far apart share one read.
_REGISTER, _SHARING = 8, 4

_intrinsic: Callable[[Callable[..., Any]], Callable[..., None]] = intrinsic
_INDEX, _LANE = ir.IntType(64), ir.IntType(32)


class _Code:
    """Writes one function's instructions. Its arguments are arrays, each followed by an index."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self._builder, self.count = builder, values[-1]
        self.arrays = [
            builder.gep(context.make_array(kind)(context, builder, array).data, [index])
            for kind, array, index in zip(
                signature.args[::2], values[::2], values[1::2], strict=False
            )
        ]

    def vector(self, array: Any, index: Any, size: int = LANES) -> Any:
        kind = ir.VectorType(ir.DoubleType(), size).as_pointer()
        return self._builder.bitcast(self._builder.gep(array, [index]), kind)

    def read(self, array: Any, index: Any, size: int = LANES) -> Any:
        return self._builder.load(self.vector(array, index, size), align=8)

    def picked(self, vector: Any, lanes: list[int]) -> Any:
        mask = ir.Constant(ir.VectorType(_LANE, LANES), lanes)
        return self._builder.shuffle_vector(vector, vector, mask)

    def repeated(self, array: Any, index: Any) -> Any:
        return self.picked(self.read(array, index, 1), [0] * LANES)

    def new_sums(self) -> Any:
        zeros = ir.Constant(ir.VectorType(ir.DoubleType(), LANES), None)
        return cgutils.alloca_once_value(self._builder, zeros)

    def add(self, sums: Any, terms: Any, times: Any = None) -> None:
        builder, fused = self._builder, ("contract",)
        terms = terms if times is None else builder.fmul(terms, times, flags=fused)
        builder.store(builder.fadd(builder.load(sums, align=8), terms, flags=fused), sums, align=8)


def _signature(*arrays: Any) -> Any:
    return types.void(*(kind for array in arrays for kind in (array, types.int64)), types.int64)


@_intrinsic
def add_sliding_sums(
    _: Any, out: Any, out_at: Any, left: Any, left_at: Any, right: Any, right_at: Any, count: Any
) -> Any:
    """``out[lane] += left[k] × right[k + lane]`` for k below `count`, each from its own index."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        code, group = _Code(context, builder, signature, values), _REGISTER * _SHARING
        target, weights, window = code.arrays
        # Two sets of sums, so that one addition need not wait for the last.
        sums, grouped = (code.new_sums(), code.new_sums()), builder.and_(code.count, _INDEX(-group))
        with (
            cgutils.for_range_slice(builder, _INDEX(0), grouped, _INDEX(group)) as (base, _),
            cgutils.for_range(builder, _INDEX(_REGISTER)) as inner,
        ):
            k = builder.add(base, inner.index)
            wide = code.read(window, k, LANES + group - _REGISTER)
            for turn, by in enumerate(range(0, group, _REGISTER)):
                weight = code.repeated(weights, builder.add(k, _INDEX(by)))
                code.add(sums[turn % 2], weight, code.picked(wide, list(range(by, by + LANES))))
        with cgutils.for_range_slice(builder, grouped, code.count, _INDEX(1)) as (k, _):
            code.add(sums[0], code.repeated(weights, k), code.read(window, k))
        for own in sums:
            code.add(code.vector(target, _INDEX(0)), builder.load(own))

    return _signature(out, left, right), generate


@_intrinsic
def add_column_sums(
    _: Any, out: Any, out_at: Any, left: Any, left_at: Any, right: Any, right_at: Any, count: Any
) -> Any:
    """``out[lane] += left[k, lane] × right[k, lane]``, likewise, for rows of `LANES` numbers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        code = _Code(context, builder, signature, values)
        (target, *factors), sums = code.arrays, code.new_sums()
        with cgutils.for_range(builder, code.count) as row:
            at = builder.mul(row.index, _INDEX(LANES))
            code.add(sums, *(code.read(array, at) for array in factors))
        code.add(code.vector(target, _INDEX(0)), builder.load(sums))

    return _signature(out, left, right), generate
