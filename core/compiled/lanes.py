"""Eight numbers handled as one value inside kernels, so that each operation is a vector instruction.

numba leaves loops as short as one row of headings scalar. `Lanes` values take + - * / and <, with each
other or with plain numbers, and LLVM maps them to whatever vector unit the machine has.

An intrinsic is called with numba's types of its arguments. It returns its signature, and a function `emit`
that writes its LLVM instructions for the arguments' values.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 8
Lanes = Any
# Kernels call an intrinsic without its first argument, which a type checker cannot follow.
intrinsic: Callable[[Any], Any] = extending.intrinsic

_INDEX = ir.IntType(32)
_ALIGNMENT = 4  # bytes
_Operation = Callable[[Any, Any, Any], Any]  # from a builder and two vectors to a vector


class _LanesType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(name=f"Lanes({element})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        element = manager.lookup(lanes.element).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, LANES))


def _lanes_among(*kinds: Any) -> _LanesType | None:
    """Return the first of these types that is one of lanes."""
    for kind in kinds:
        if isinstance(kind, _LanesType):
            return kind
    return None


def _shuffled(builder: Any, first: Any, second: Any, order: Sequence[int]) -> Any:
    """Return the lanes that `order` names, where those of `second` are numbered after those of `first`."""
    indices = ir.Constant(ir.VectorType(_INDEX, LANES), order)
    return builder.shuffle_vector(first, second, indices)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, lanes: Any) -> Any:
    """Return `value` itself if it is lanes already, else a copy of it in every lane."""
    if isinstance(kind, _LanesType):
        return value
    empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    number = context.cast(builder, value, kind, lanes.element)
    vector = builder.insert_element(empty, number, _INDEX(0))
    return _shuffled(builder, vector, vector, [0] * LANES)


# Operations on each lane


def _define_binary(function: Any, operation: _Operation, result_type: Any = None) -> None:
    """Let kernels call `function` with lanes on either side or both. By default it returns their type."""

    def typer(left: Any, right: Any) -> Any:
        lanes = _lanes_among(left, right)
        if lanes is None:
            return None
        return result_type or lanes

    @type_callable(function)
    def typing(_: Any) -> Any:
        return typer

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left_type, right_type = signature.args
        left, right = values
        lanes = _lanes_among(left_type, right_type)
        left = _as_lanes(context, builder, left, left_type, lanes)
        right = _as_lanes(context, builder, right, right_type, lanes)
        return operation(builder, left, right)

    lower_builtin(function, _LanesType, _LanesType)(lowering)
    lower_builtin(function, _LanesType, types.Number)(lowering)
    lower_builtin(function, types.Number, _LanesType)(lowering)


def lesser(left: Lanes, right: Lanes) -> Lanes:
    """Return the smaller number in each lane. Only kernels can call this."""


def greater(left: Lanes, right: Lanes) -> Lanes:
    """Return the larger number in each lane. Only kernels can call this."""


def _emit_is_less(builder: Any, left: Any, right: Any) -> Any:
    return builder.fcmp_ordered("<", left, right)


def _emit_lesser(builder: Any, left: Any, right: Any) -> Any:
    is_less = builder.fcmp_ordered("<", left, right)
    return builder.select(is_less, left, right)


def _emit_greater(builder: Any, left: Any, right: Any) -> Any:
    is_greater = builder.fcmp_ordered(">", left, right)
    return builder.select(is_greater, left, right)


# The flag lets LLVM fuse a product and a sum into one instruction.
_define_binary(operator.add, partial(ir.IRBuilder.fadd, flags=["contract"]))
_define_binary(operator.sub, partial(ir.IRBuilder.fsub, flags=["contract"]))
_define_binary(operator.mul, partial(ir.IRBuilder.fmul, flags=["contract"]))
_define_binary(operator.truediv, ir.IRBuilder.fdiv)
_define_binary(operator.lt, _emit_is_less, result_type=_LanesType(types.boolean))
_define_binary(lesser, _emit_lesser)
_define_binary(greater, _emit_greater)


def _llvm_function(name: str) -> Any:
    """Return an intrinsic that applies LLVM's function of this name to each lane."""

    def definition(_: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            (vector,) = values
            function_type = ir.FunctionType(vector.type, [vector.type])
            full_name = f"llvm.{name}.v{LANES}f{lanes.element.bitwidth}"
            function = cgutils.get_or_insert_function(builder.module, function_type, full_name)
            return builder.call(function, values)

        return lanes(lanes), emit

    definition.__name__ = name
    return intrinsic(definition)


sqrt = _llvm_function("sqrt")
floor = _llvm_function("floor")
absolute = _llvm_function("fabs")


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Return `chosen` in the lanes where `mask` holds, and `otherwise` in the rest."""
    lanes: Any = _lanes_among(chosen, otherwise)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, true_type, false_type = signature.args
        condition, if_true, if_false = values
        if_true = _as_lanes(context, builder, if_true, true_type, lanes)
        if_false = _as_lanes(context, builder, if_false, false_type, lanes)
        return builder.select(condition, if_true, if_false)

    return lanes(mask, chosen, otherwise), emit


# Operations across the lanes


def _reduction(name: str, combine: _Operation) -> Any:
    """Return an intrinsic that combines the eight numbers into one, in three rounds of pairs."""

    def definition(_: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            (vector,) = values
            for stride in (4, 2, 1):
                order = [lane ^ stride for lane in range(LANES)]
                partners = _shuffled(builder, vector, vector, order)
                vector = combine(builder, vector, partners)
            return builder.extract_element(vector, _INDEX(0))

        return lanes.element(lanes), emit

    definition.__name__ = name
    return intrinsic(definition)


smallest = _reduction("smallest", _emit_lesser)
total = _reduction("total", ir.IRBuilder.fadd)


@intrinsic
def differ(_: Any, left: Any, right: Any) -> Any:
    """Tell whether any lane differs."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask = builder.fcmp_ordered("!=", *values)
        bits = builder.bitcast(mask, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(left, right), emit


# Reading and writing arrays


def item_address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    """Emit the address of the number at a flat offset of a contiguous array."""
    fields = context.make_array(array_type)(context, builder, array)
    return builder.gep(fields.data, [offset])


def _lanes_address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    address = item_address(context, builder, array_type, array, offset)
    vector_type = context.get_value_type(_LanesType(array_type.dtype))
    return builder.bitcast(address, vector_type.as_pointer())


@intrinsic
def item(_: Any, array: Any, offset: Any) -> Any:
    """Return one number of a contiguous array, from a flat offset."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = item_address(context, builder, array, *values)
        return builder.load(address)

    return array.dtype(array, types.intp), emit


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """Return eight numbers of a contiguous array, from a flat offset."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _lanes_address(context, builder, array, *values)
        return builder.load(address, align=_ALIGNMENT)

    lanes = _LanesType(array.dtype)
    return lanes(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Write eight numbers into a contiguous array at a flat offset, narrowing them to its type."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *place, vector = values
        address = _lanes_address(context, builder, array, *place)
        if lanes.element != array.dtype:
            narrow_type = context.get_value_type(_LanesType(array.dtype))
            vector = builder.fptrunc(vector, narrow_type)
        builder.store(vector, address, align=_ALIGNMENT)

    return types.void(array, types.intp, lanes), emit


@intrinsic
def row_minima(_: Any, array: Any, offset: Any, added: Any) -> Any:
    """Return, for eight rows of eight numbers at a flat offset, each row's least sum with `added`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *place, added_vector = values
        first_row = _lanes_address(context, builder, array, *place)
        rows = []
        for row in range(LANES):
            address = builder.gep(first_row, [_INDEX(row)])
            rows.append(builder.load(address, align=_ALIGNMENT))
        sums = [builder.fadd(row, added_vector) for row in rows]

        # Only the last round makes a slow move between a register's halves.
        even_lanes = [0, 2, 8, 10, 4, 6, 12, 14]
        low_halves = [0, 1, 2, 3, 8, 9, 10, 11]
        four_vectors = _folded(builder, sums, even_lanes, shift=1)
        two_vectors = _folded(builder, four_vectors, even_lanes, shift=1)
        (minima,) = _folded(builder, two_vectors, low_halves, shift=4)
        return minima

    return added(array, types.intp, added), emit


def _folded(builder: Any, vectors: list[Any], order: list[int], shift: int) -> list[Any]:
    """Fold each two vectors into one: the lesser of each lane in `order` and the lane `shift` after it."""
    shifted_order = [lane + shift for lane in order]
    folded = []
    for first, second in zip(vectors[::2], vectors[1::2], strict=True):
        lanes = _shuffled(builder, first, second, order)
        partners = _shuffled(builder, first, second, shifted_order)
        folded.append(_emit_lesser(builder, lanes, partners))
    return folded
