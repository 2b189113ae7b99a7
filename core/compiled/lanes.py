"""Eight numbers handled as one value inside kernels, so that each operation is a vector instruction.

numba leaves loops as short as one row of headings scalar. `Lanes` values take + - * / and <, with each
other or with plain numbers, and LLVM maps them to whatever vector unit the machine has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 8
Lanes = Any
# Kernels call an intrinsic without its first argument, which a type checker cannot follow.
intrinsic: Callable[[Any], Any] = extending.intrinsic


class _LanesType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(name=f"Lanes({element})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.element).get_value_type(), LANES))


def _lanes_among(*kinds: Any) -> _LanesType | None:
    return next((kind for kind in kinds if isinstance(kind, _LanesType)), None)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), LANES), order))


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, lanes: Any) -> Any:
    """`value` itself if it is lanes already, else a copy of it in every lane."""
    if isinstance(kind, _LanesType):
        return value
    empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    number = context.cast(builder, value, kind, lanes.element)
    return _shuffled(builder, builder.insert_element(empty, number, ir.IntType(32)(0)), [0] * LANES)


def _define_binary(function: Any, emit: Callable[[Any, Any, Any], Any], result: Any = None) -> None:
    @type_callable(function)
    def typing(_: Any) -> Any:
        return lambda left, right: _lanes_among(left, right) and (result or _lanes_among(left, right))

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _lanes_among(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_lanes(context, builder, value, kind, lanes) for value, kind in pairs))

    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(lowering)


def _emit_lesser(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def lesser(left: Lanes, right: Lanes) -> Lanes:
    """The smaller number in each lane. For kernels only."""


def greater(left: Lanes, right: Lanes) -> Lanes:
    """The larger number in each lane. For kernels only."""


_define_binary(operator.add, lambda builder, left, right: builder.fadd(left, right, flags=["contract"]))
_define_binary(operator.sub, lambda builder, left, right: builder.fsub(left, right, flags=["contract"]))
_define_binary(operator.mul, lambda builder, left, right: builder.fmul(left, right, flags=["contract"]))
_define_binary(operator.truediv, lambda builder, left, right: builder.fdiv(left, right))
_define_binary(
    operator.lt,
    lambda builder, left, right: builder.fcmp_ordered("<", left, right),
    _LanesType(types.boolean),
)
_define_binary(lesser, _emit_lesser)
_define_binary(greater, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


def _llvm_function(name: str) -> Any:
    def definition(_: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            shape = ir.FunctionType(values[0].type, [values[0].type])
            full_name = f"llvm.{name}.v{LANES}f{lanes.element.bitwidth}"
            return builder.call(cgutils.get_or_insert_function(builder.module, shape, full_name), values)

        return lanes(lanes), emit

    definition.__name__ = name
    return intrinsic(definition)


sqrt, floor, absolute = map(_llvm_function, ("sqrt", "floor", "fabs"))


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where `mask` holds, and `otherwise` in the rest."""
    lanes: Any = _lanes_among(chosen, otherwise)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        options = (_as_lanes(context, builder, values[at], signature.args[at], lanes) for at in (1, 2))
        return builder.select(values[0], *options)

    return lanes(mask, chosen, otherwise), emit


def _reduction(name: str, combine: Callable[[Any, Any, Any], Any]) -> Any:
    def definition(_: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            vector = values[0]
            for stride in (4, 2, 1):
                partners = _shuffled(builder, vector, [lane ^ stride for lane in range(LANES)])
                vector = combine(builder, vector, partners)
            return builder.extract_element(vector, ir.IntType(32)(0))

        return lanes.element(lanes), emit

    definition.__name__ = name
    return intrinsic(definition)


# The least and the sum of the eight numbers.
smallest = _reduction("smallest", _emit_lesser)
total = _reduction("total", lambda builder, left, right: builder.fadd(left, right))


@intrinsic
def differ(_: Any, left: Any, right: Any) -> Any:
    """Whether any lane differs."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("!=", *values), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(left, right), emit


def _address(context: Any, builder: Any, array: Any, values: Any) -> Any:
    first = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
    return builder.bitcast(first, context.get_value_type(_LanesType(array.dtype)).as_pointer())


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """Eight numbers of a contiguous array, from a flat offset."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values), align=4)

    return _LanesType(array.dtype)(array, types.intp), emit


@intrinsic
def row_minima(_: Any, array: Any, offset: Any, added: Any) -> Any:
    """For eight rows of eight numbers at a flat offset, each row's least sum with `added`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, orders = _address(context, builder, array, values), ir.VectorType(ir.IntType(32), LANES)
        rows = [builder.load(builder.gep(first, [ir.IntType(32)(row)]), align=4) for row in range(LANES)]
        rows = [builder.fadd(row, values[2]) for row in rows]
        # Each round folds two vectors into one. Only the last makes a slow move between a register's halves.
        for order, shift in (((0, 2, 8, 10, 4, 6, 12, 14), 1),) * 2 + (((0, 1, 2, 3, 8, 9, 10, 11), 4),):
            halves = orders(order), orders([lane + shift for lane in order])
            rows = [
                _emit_lesser(builder, *(builder.shuffle_vector(one, other, half) for half in halves))
                for one, other in zip(rows[::2], rows[1::2], strict=True)
            ]
        return rows[0]

    return added(array, types.intp, added), emit


@intrinsic
def store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Write eight numbers into a contiguous array at a flat offset, narrowing them to its type."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, vector = _address(context, builder, array, values), values[2]
        if lanes.element != array.dtype:
            vector = builder.fptrunc(vector, context.get_value_type(_LanesType(array.dtype)))
        builder.store(vector, address, align=4)

    return types.void(array, types.intp, lanes), emit


@intrinsic
def item(_: Any, array: Any, offset: Any) -> Any:
    """One number of a contiguous array, from a flat offset."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.load(builder.gep(data, [values[1]]))

    return array.dtype(array, types.intp), emit
