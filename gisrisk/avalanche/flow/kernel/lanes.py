"""The sixteen cells of a block, 4 by 4, as one number that kernels compute with.

`+ - * /`, `min`, `max`, `abs`, `math.sqrt`, `<` and `>` act on each cell, in single precision, and
compile to the processor's vector instructions. A plain number beside `Lanes` stands for all sixteen.
Lane 4·row + col holds a cell.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gisrisk.core.jit import embedded

SIDE = 4
LANES = SIDE * SIDE
EAST, SOUTH = 0, 1  # the axes, along which columns and rows count up

Lanes: TypeAlias = Any
Mask: TypeAlias = Any  # what a comparison of `Lanes` gives

_FLOATS, _BITS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(1), LANES)
_INDEX = ir.IntType(32)
_instruction: Any = intrinsic  # callers leave out its first argument, which the type checker would miss


class _LanesType(types.Type):
    machine = _FLOATS


class _MaskType(types.Type):
    machine = _BITS


@register_model(_LanesType)
@register_model(_MaskType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.machine)


_lanes, _mask = _LanesType("Lanes"), _MaskType("Mask")


def _shuffled(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, LANES), order))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _LanesType | _MaskType):
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(_FLOATS, ir.Undefined), number, _INDEX(0))
    return _shuffled(builder, first, first, [0] * LANES)


def _on_vectors(emit: Callable[..., Any]) -> Callable[..., Any]:
    """The code of an operation whose arguments are all made vectors first."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    return lower


def _define_binary(function: Any, result: Any, emit: Callable[..., Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        known = all(isinstance(kind, _LanesType | types.Number) for kind in (left, right))
        return result if known and _lanes in (left, right) else None

    type_callable(function)(lambda _: typer)
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(_on_vectors(emit))


def _define_unary(function: Any, name: str) -> None:
    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS])
        declared = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(declared, [value])

    type_callable(function)(lambda _: lambda value: _lanes if value == _lanes else None)
    lower_builtin(function, _LanesType)(_on_vectors(emit))


_define_binary(operator.add, _lanes, lambda builder, a, b: builder.fadd(a, b))
_define_binary(operator.sub, _lanes, lambda builder, a, b: builder.fsub(a, b))
_define_binary(operator.mul, _lanes, lambda builder, a, b: builder.fmul(a, b))
_define_binary(operator.truediv, _lanes, lambda builder, a, b: builder.fdiv(a, b))
_define_binary(operator.lt, _mask, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define_binary(operator.gt, _mask, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define_binary(min, _lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define_binary(max, _lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_define_unary(abs, "fabs")
_define_unary(math.sqrt, "sqrt")


@_instruction
def filled(_: Any, number: Any) -> Any:
    return _lanes(number), _on_vectors(lambda _builder, vector: vector)


@_instruction
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    return _lanes(mask, chosen, other), _on_vectors(lambda builder, *vectors: builder.select(*vectors))


@_instruction
def bits(_: Any, mask: Any) -> Any:
    """An integer with a bit set for each lane in which `mask` holds."""

    def emit(builder: Any, vector: Any) -> Any:
        return builder.zext(builder.bitcast(vector, ir.IntType(LANES)), _INDEX)

    return types.int32(mask), _on_vectors(emit)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Of a plane in one row of a table of blocks."""
    table = context.make_array(signature.args[0])(context, builder, arguments[0])
    row, plane = (context.cast(builder, arguments[i], signature.args[i], types.intp) for i in (1, 2))
    rows, width = cgutils.unpack_tuple(builder, table.shape)
    first = builder.mul(plane, plane.type(LANES))
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, row, rows, 0)
        cgutils.do_boundscheck(context, builder, builder.add(first, first.type(LANES - 1)), width, 1)
    start = builder.gep(builder.gep(table.data, [builder.mul(row, width)]), [first])
    return builder.bitcast(start, _FLOATS.as_pointer())


def _is_table(kind: Any) -> bool:
    return isinstance(kind, types.Array) and (kind.dtype, kind.ndim, kind.layout) == (types.float32, 2, "C")


@_instruction
def load(_: Any, table: Any, block: Any, plane: Any) -> Any:
    """One quantity of one block. A row of `table` holds a block's quantities, or planes, end to end."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_lanes(table, block, plane), emit) if _is_table(table) else None


@_instruction
def store(_: Any, table: Any, block: Any, plane: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _as_vector(context, builder, arguments[3], signature.args[3])
        builder.store(vector, _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return (types.none(table, block, plane, value), emit) if _is_table(table) else None


def _shift(rows: int, cols: int) -> Any:
    """A function of a block and its neighbour that gives each cell the value so many rows and columns on."""
    places = [(row + rows, col + cols) for row in range(SIDE) for col in range(SIDE)]
    order = [
        row % SIDE * SIDE + col % SIDE + (0 if 0 <= row < SIDE and 0 <= col < SIDE else LANES)
        for row, col in places
    ]

    def shifted(_: Any, own: Any, neighbour: Any) -> Any:
        return _lanes(own, neighbour), _on_vectors(lambda builder, a, b: _shuffled(builder, a, b, order))

    return _instruction(shifted)


_western, _eastern, _northern, _southern = _shift(0, -1), _shift(0, 1), _shift(-1, 0), _shift(1, 0)


@embedded
def previous(own: Lanes, block_before: Lanes, axis: int) -> Lanes:
    """For each cell, the value of the cell before it along an axis."""
    return _western(own, block_before) if axis == EAST else _northern(own, block_before)


@embedded
def following(own: Lanes, block_after: Lanes, axis: int) -> Lanes:
    return _eastern(own, block_after) if axis == EAST else _southern(own, block_after)


def _reduction(combine: Callable[..., Any]) -> Any:
    """A function that folds the lanes into one number, halves first."""

    def emit(builder: Any, vector: Any) -> Any:
        for half in (8, 4, 2, 1):
            other = _shuffled(builder, vector, vector, [lane ^ half for lane in range(LANES)])
            vector = combine(builder, vector, other)
        return builder.extract_element(vector, _INDEX(0))

    def reduced(_: Any, value: Any) -> Any:
        return types.float32(value), _on_vectors(emit)

    return _instruction(reduced)


total = _reduction(lambda builder, a, b: builder.fadd(a, b))
largest = _reduction(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
