"""Arithmetic on eight sites at once, for kernels. There is no physics in this file.

Numba does not turn a loop over sites into the processor's vector instructions, so this adds a
number type that holds eight floats, one to a *lane*. It takes + − * /, `min` and `max`, with its
own kind or with a plain number, and acts on each lane alone.
With plain floats in its place, the paper's theory takes 2.6 times as long to solve.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
Lanes = Any  # these two in annotations
Matrix = tuple[Lanes, Lanes, Lanes, Lanes]

_VECTOR, _BYTES = ir.VectorType(ir.DoubleType(), WIDTH), 8 * WIDTH


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


class _ArrayType(types.Array):
    """An array of lanes. It takes no negative indices, whose handling would slow every access."""


_LANES = _LanesType()
register_model(_ArrayType)(models.ArrayModel)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _shuffle(builder: Any, a: Any, b: Any, picks: Any) -> Any:
    picks = list(picks)
    return builder.shuffle_vector(a, b, ir.VectorType(cgutils.int32_t, len(picks))(picks))


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(None), number, cgutils.int32_t(0))
    return _shuffle(builder, first, first, [0] * WIDTH)


def _define(functions: list[Any], emit: Callable[..., Any]) -> None:
    def result(a: Any, b: Any) -> Any:
        return _LANES if _LANES in (a, b) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair) for pair in pairs))

    for function in functions:
        type_callable(function)(lambda context: result)
        for kinds in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
            lower_builtin(function, *kinds)(lower)


_FUSED = ["contract"]  # a·b + c may be one instruction
_define([operator.add, operator.iadd], lambda builder, a, b: builder.fadd(a, b, flags=_FUSED))
_define([operator.sub, operator.isub], lambda builder, a, b: builder.fsub(a, b, flags=_FUSED))
_define([operator.mul, operator.imul], lambda builder, a, b: builder.fmul(a, b, flags=_FUSED))
_define([operator.truediv], lambda builder, a, b: builder.fdiv(a, b))
_define([min], lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a))
_define([max], lambda builder, a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a))


def _element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, index = signature.args[:2]
    numbers = zip(cgutils.unpack_tuple(builder, values[1]), index, strict=True)
    where = [context.cast(builder, *number, types.intp) for number in numbers]
    array = context.make_array(kind)(context, builder, values[0])
    return cgutils.get_item_pointer(context, builder, kind, array, where)


@lower_builtin(operator.getitem, _ArrayType, types.BaseTuple)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_element(context, builder, signature, values))


@lower_builtin(operator.setitem, _ArrayType, types.BaseTuple, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> None:
    builder.store(values[2], _element(context, builder, signature, values))


def _zeros(typing: Any, shape: Any) -> Any:
    """An array of lanes, from a tuple of sizes."""
    kind = _ArrayType(_LANES, len(shape), "C", name=f"Lanes[{len(shape)}]")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sizes, strides = cgutils.unpack_tuple(builder, values[0]), [cgutils.intp_t(_BYTES)]
        for size in reversed(sizes):
            strides.insert(0, builder.mul(strides[0], size))
        memory = context.nrt.meminfo_alloc_aligned(builder, strides[0], _BYTES)
        data = context.nrt.meminfo_data(builder, memory)
        cgutils.memset(builder, data, strides[0], 0)
        array = context.make_array(kind)(context, builder)
        context.populate_array(
            array,
            data=builder.bitcast(data, _VECTOR.as_pointer()),
            shape=sizes,
            strides=strides[1:],
            itemsize=strides[-1],
            meminfo=memory,
        )
        return array._getvalue()

    return kind(types.UniTuple(types.intp, len(shape))), generate


def _spread_number(typing: Any, number: Any) -> Any:
    """A plain number in every lane."""
    return _LANES(number), lambda context, builder, _, v: _spread(context, builder, v[0], number)


def _total(typing: Any, lanes: Any) -> Any:
    """The sum over the lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        each = (builder.extract_element(values[0], cgutils.int32_t(i)) for i in range(WIDTH))
        return reduce(builder.fadd, each)

    return types.float64(lanes), generate


def _sqrt(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), values)

    return _LANES(lanes), generate


def _row(context: Any, builder: Any, kind: Any, array: Any, i: Any, size: int) -> Any:
    """A pointer to row i of a C-ordered array whose rows have `size` entries."""
    data = context.make_array(kind)(context, builder, array).data
    first = builder.gep(data, [builder.mul(i, cgutils.intp_t(size))])
    return builder.bitcast(first, ir.VectorType(data.type.pointee, size).as_pointer())


def _load(typing: Any, array: Any, i: Any) -> Any:
    """array[i, lane]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, array, values[0], values[1], WIDTH), align=8)

    return _LANES(array, types.intp), generate


def _rows(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Pointers to table[index[i, lane]], from the arguments (table, index, i)."""
    table, index = signature.args[:2]
    numbers = builder.load(_row(context, builder, index, values[1], values[2], WIDTH), align=4)
    each = [builder.extract_element(numbers, cgutils.int32_t(lane)) for lane in range(WIDTH)]
    each = [context.cast(builder, number, index.dtype, types.intp) for number in each]
    return [_row(context, builder, table, values[0], number, 4) for number in each]


def _join(builder: Any, vectors: list[Any]) -> Any:
    """Vectors laid end to end."""
    if len(vectors) == 1:
        return vectors[0]
    half = len(vectors) // 2
    a, b = _join(builder, vectors[:half]), _join(builder, vectors[half:])
    return _shuffle(builder, a, b, range(2 * a.type.count))


def _gather(typing: Any, table: Any, index: Any, i: Any) -> Any:
    """The four entries of table[index[i, lane]]: one 2×2 matrix in each lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = _rows(context, builder, signature, values)
        flat = _join(builder, [builder.load(row, align=8) for row in rows])
        entries = [_shuffle(builder, flat, flat, range(n, 4 * WIDTH, 4)) for n in range(4)]
        return context.make_tuple(builder, signature.return_type, entries)

    return types.UniTuple(_LANES, 4)(table, index, types.intp), generate


def _scatter(typing: Any, table: Any, index: Any, i: Any, entries: Any) -> Any:
    """The inverse of `gather`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        flat = _join(builder, cgutils.unpack_tuple(builder, values[3]))
        for lane, row in enumerate(_rows(context, builder, signature, values)):
            matrix = _shuffle(builder, flat, flat, range(lane, 4 * WIDTH, WIDTH))
            builder.store(matrix, row, align=8)

    return types.void(table, index, types.intp, types.UniTuple(_LANES, 4)), generate


def _prefetch(typing: Any, table: Any, index: Any, i: Any) -> Any:
    """Start loading what `gather` or `scatter` will need. It changes no result."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        flags = [cgutils.int32_t(flag) for flag in (0, 2, 1)]  # to read, second-level cache, data
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], shape)
        for row in _rows(context, builder, signature, values):
            builder.call(hint, [builder.bitcast(row, cgutils.voidptr_t), *flags])

    return types.void(table, index, types.intp), generate


zeros: Any = intrinsic(_zeros)
spread: Any = intrinsic(_spread_number)
total: Any = intrinsic(_total)
sqrt: Any = intrinsic(_sqrt)
load: Any = intrinsic(_load)
gather: Any = intrinsic(_gather)
scatter: Any = intrinsic(_scatter)
prefetch: Any = intrinsic(_prefetch)
