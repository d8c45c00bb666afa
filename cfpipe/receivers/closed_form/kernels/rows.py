"""Sums along a row, four numbers at a time.

Numba vectorises a sum only if it may reorder it. Here the order is written out, so every processor gives the same bits.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from cfpipe.model import Floats
from cfpipe.support.jit import in_kernels, lean_helper

_FOUR = ir.VectorType(ir.DoubleType(), 4)


@lean_helper
def row_dot(rows: Floats, row: int, vector: Floats) -> float:
    """Return rows[row] · vector, as far as the vector goes."""
    length = len(vector)
    a, b, c, d = _four_sums(rows[row], vector, length // 4)
    for m in range(length - length % 4, length):
        a += rows[row, m] * vector[m]
    return (a + b) + (c + d)


def _four_sums(left: Floats, right: Floats, count: int) -> Any:
    """Return the sums of the products at 0, 4, 8, …; at 1, 5, 9, …; and so on, with `count` terms each."""
    return (left[: 4 * count] * right[: 4 * count]).reshape(count, 4).sum(axis=0)


@in_kernels(_four_sums, lean=True)
def _four_sums_compiled(left: Any, right: Any, count: Any) -> Any:
    if (left.dtype, left.layout, right.dtype, right.layout) == (types.float64, "C", types.float64, "C"):
        return lambda left, right, count: _in_registers(left, right, count)  # type: ignore[call-arg]
    return None


@intrinsic
def _in_registers(typing: Any, left: Any, right: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arrays = [context.make_array(signature.args[i])(context, builder, values[i]) for i in range(2)]
        starts = [builder.bitcast(array.data, _FOUR.as_pointer()) for array in arrays]
        sums = cgutils.alloca_once_value(builder, _FOUR(None))
        with cgutils.for_range(builder, values[2]) as loop:
            product = builder.fmul(*(builder.load(builder.gep(start, [loop.index]), align=8) for start in starts))
            builder.store(builder.fadd(builder.load(sums), product), sums)
        parts = [builder.extract_element(builder.load(sums), ir.IntType(32)(lane)) for lane in range(4)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(types.float64, 4)(left, right, count), emit
