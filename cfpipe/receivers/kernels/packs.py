"""A pack is one complex number in each of 8 realisations, which a kernel holds in vector registers.

Numba vectorises only loops that go through memory, which was a third as fast. Packs have +, − and ×, lane by lane and
in the order written, so the results do not depend on the width of the processor's registers.
The Python bodies say what each function does, and run only under NUMBA_DISABLE_JIT.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from cfpipe.model import Complexes, Floats
from cfpipe.receivers.samples import LANES

_PART = ir.VectorType(ir.DoubleType(), LANES)
_BOTH = ir.ArrayType(_PART, 2)  # the real and the imaginary parts


def load(lanes: Floats, group: int, row: int, column: int) -> Complexes:
    return np.asarray(lanes[group, row, column, 0] + 1j * lanes[group, row, column, 1])


def store(lanes: Floats, group: int, row: int, column: int, pack: Complexes) -> None:
    lanes[group, row, column] = pack.real, pack.imag


def repeated(real: float, imaginary: float) -> Complexes:
    return np.full(LANES, complex(real, imaginary))


def conjugate(pack: Complexes) -> Complexes:
    return pack.conj()


class _Pack(types.Type):
    pass


_PACK = _Pack("Pack")
_PLACE = (types.Array, types.Integer, types.Integer, types.Integer)
register_model(_Pack)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BOTH))


def _lowers(function: Any, result: Any, *kinds: Any) -> Callable[[Any], None]:
    """Register machine code for `function`. It gets packs as pairs of parts, and returns one so."""

    def typer(first: Any, second: Any = None, third: Any = None, fourth: Any = None, fifth: Any = None) -> Any:
        given = [each for each in (first, second, third, fourth, fifth) if each is not None]
        return result if len(given) == len(kinds) and all(map(isinstance, given, kinds)) else None

    def register(emit: Any) -> None:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            values = [
                cgutils.unpack_tuple(builder, value) if kind is _Pack else value
                for kind, value in zip(kinds, values, strict=True)
            ]
            if kinds[0] is types.Array:
                values[:4] = [_addresses(context, builder, signature.args, values)]
            parts = emit(builder, *values)
            return context.get_dummy_value() if parts is None else cgutils.pack_array(builder, parts)

        type_callable(function)(lambda _: typer)
        lower_builtin(function, *kinds)(lower)

    return register


def _addresses(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """Return pointers to both parts of lanes[group, row, column]."""
    if (kinds[0].dtype, kinds[0].ndim, kinds[0].layout) != (types.float64, 5, "C"):
        raise TypeError(f"Packs lie in contiguous arrays of five axes; got {kinds[0]}.")
    array = context.make_array(kinds[0])(context, builder, values[0])
    shape = cgutils.unpack_tuple(builder, array.shape)
    index = builder.add(builder.mul(builder.add(builder.mul(values[1], shape[1]), values[2]), shape[2]), values[3])
    first = builder.gep(builder.bitcast(array.data, _BOTH.as_pointer()), [index])
    return [cgutils.gep_inbounds(builder, first, 0, part) for part in range(2)]


@_lowers(load, _PACK, *_PLACE)
def _load(builder: Any, addresses: Any) -> Any:
    return [builder.load(address, align=8) for address in addresses]


@_lowers(store, types.none, *_PLACE, _Pack)
def _store(builder: Any, addresses: Any, pack: Any) -> None:
    for part, address in zip(pack, addresses, strict=True):
        builder.store(part, address, align=8)


@_lowers(repeated, _PACK, types.Float, types.Float)
def _repeated(builder: Any, *parts: Any) -> Any:
    zero = ir.IntType(32)(0)
    firsts = [builder.insert_element(_PART(None), part, zero) for part in parts]
    return [builder.shuffle_vector(first, first, ir.VectorType(zero.type, LANES)(None)) for first in firsts]


@_lowers(conjugate, _PACK, _Pack)
def _conjugate(builder: Any, pack: Any) -> Any:
    return [pack[0], builder.fneg(pack[1])]


@_lowers(operator.add, _PACK, _Pack, _Pack)
def _add(builder: Any, left: Any, right: Any) -> Any:
    return list(map(builder.fadd, left, right))


@_lowers(operator.sub, _PACK, _Pack, _Pack)
def _subtract(builder: Any, left: Any, right: Any) -> Any:
    return list(map(builder.fsub, left, right))


@_lowers(operator.mul, _PACK, _Pack, _Pack)
def _multiply(builder: Any, left: Any, right: Any) -> Any:
    (p, q), (r, s), times = left, right, builder.fmul
    return [builder.fsub(times(p, r), times(q, s)), builder.fadd(times(p, s), times(q, r))]
