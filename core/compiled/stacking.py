"""Many named tuples of arrays as one, so that a single call of a kernel can work through them all."""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils

from .lanes import intrinsic
from .references import Reference

_ARRAY: Any = types.Array


def stacked(rows: Sequence[Any]) -> Any:
    """Return one named tuple whose fields hold the rows' fields along a new first axis, padded with zeros."""
    first_row = rows[0]
    if isinstance(first_row, tuple):
        fields = [stacked(values) for values in zip(*rows, strict=True)]
        if hasattr(first_row, "_make"):
            return first_row._make(fields)
        return tuple(fields)

    shapes = {np.shape(row) for row in rows}
    if len(shapes) > 1:
        largest_shape = np.max(list(shapes), axis=0)
        rows = [_padded(row, largest_shape) for row in rows]
    return np.stack(rows)


def _padded(array: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """Return the array with zeros added at the end of each axis that is shorter than in `shape`."""
    missing = np.maximum(np.subtract(shape, array.shape), 0)
    if not missing.any():
        return array
    return np.pad(array, [(0, count) for count in missing])


def row_of(stack: Any, index: int) -> Any:
    """Return one of the stacked rows, whose arrays are views."""
    if isinstance(stack, tuple):
        fields = [row_of(field, index) for field in stack]
        return type(stack)(*fields)
    holds_numbers = stack.ndim <= 1 and not stack.dtype.names
    if holds_numbers:
        return stack[index].item()
    return stack[index]


def rows_of(stack: Any, indices: np.ndarray) -> Any:
    """Return a new stack of these rows, which may repeat."""
    if isinstance(stack, tuple):
        fields = [rows_of(field, indices) for field in stack]
        return type(stack)(*fields)
    return stack[indices]


def set_row(stack: Any, index: int | np.ndarray, row: Any) -> None:
    """Copy a row into the stack, at one index or at each of several."""
    if isinstance(stack, tuple):
        for field, value in zip(stack, row, strict=True):
            set_row(field, index, value)
    else:
        stack[index] = row


def with_row(stack: Any, index: int, row: Any) -> Any:
    """Return the stack after `set_row`, for a row whose arrays may have other shapes.

    Arrays that have to grow are replaced.
    """
    if isinstance(stack, tuple):
        pairs = zip(stack, row, strict=True)
        fields = [with_row(field, index, value) for field, value in pairs]
        return type(stack)(*fields)
    if stack.ndim > 1 and row.shape != stack.shape[1:]:
        stack = _padded(stack, (len(stack), *row.shape))
        row = _padded(row, stack.shape[1:])
    stack[index] = row
    return stack


@intrinsic
def row_at(_: Any, stack: Any, index: Any) -> Any:
    """Return `row_of` the stack, in a kernel."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _emit_row(context, builder, stack, *values)

    row_type = _row_type(stack)
    return row_type(stack, types.intp), emit


@intrinsic
def move_row(_: Any, row: Any, stack: Any, index: Any) -> Any:
    """Turn a `by_reference` row of the stack into another, in a kernel.

    It is several times as fast as `row_at`, as the rows' arrays differ only in their addresses.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _emit_move(context, builder, stack.record, *values)

    return types.void(row, stack, types.intp), emit


def _emit_move(context: Any, builder: Any, stack_type: Any, row: Any, stack: Any, index: Any) -> None:
    """Emit the instructions of `move_row`, given the addresses of a row and of its stack."""
    for position, field_type in enumerate(stack_type):
        row_field = cgutils.gep_inbounds(builder, row, 0, position)
        stack_field = cgutils.gep_inbounds(builder, stack, 0, position)
        if isinstance(field_type, Reference):
            _emit_move(
                context, builder, field_type.record, builder.load(row_field), builder.load(stack_field), index
            )
        elif not isinstance(field_type, _ARRAY):
            _emit_move(context, builder, field_type, row_field, stack_field, index)
        elif field_type.ndim == 1:
            item = _emit_row(context, builder, field_type, builder.load(stack_field), index)
            builder.store(item, row_field)
        else:
            rows = context.make_array(field_type)(context, builder, ref=stack_field)
            view = context.make_array(_row_type(field_type))(context, builder, ref=row_field)
            row_bytes = builder.extract_value(rows.strides, 0)
            view.data = cgutils.pointer_add(builder, rows.data, builder.mul(index, row_bytes))


def _row_type(stack_type: Any) -> Any:
    """Return numba's type for a row of such a stack."""
    if isinstance(stack_type, Reference):
        return Reference(_row_type(stack_type.record))
    if not isinstance(stack_type, _ARRAY):
        field_types = [_row_type(field_type) for field_type in stack_type]
        return types.BaseTuple.from_types(field_types, stack_type.instance_class)
    if stack_type.ndim > 1:
        return stack_type.copy(ndim=stack_type.ndim - 1)
    return stack_type.dtype


def _emit_row(context: Any, builder: Any, stack_type: Any, stack: Any, index: Any) -> Any:
    """Emit the instructions that take a row from a reference, an array or a named tuple."""
    if isinstance(stack_type, Reference):
        row = _emit_row(context, builder, stack_type.record, builder.load(stack), index)
        return cgutils.alloca_once_value(builder, row)

    row_type = _row_type(stack_type)
    if isinstance(stack_type, _ARRAY):
        getitem = context.get_function(operator.getitem, row_type(stack_type, types.intp))
        return getitem(builder, (stack, index))

    fields = []
    for position, field_type in enumerate(stack_type):
        field = builder.extract_value(stack, position)
        fields.append(_emit_row(context, builder, field_type, field, index))
    return context.make_tuple(builder, row_type, fields)
