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
    """One named tuple whose fields hold the rows' fields along a new first axis, padded with zeros."""
    if isinstance(rows[0], tuple):
        return getattr(rows[0], "_make", tuple)(map(stacked, zip(*rows, strict=True)))
    if len(shapes := set(map(np.shape, rows))) > 1:
        rows = [_padded(row, np.max(list(shapes), axis=0)) for row in rows]
    return np.stack(rows)


def _padded(array: np.ndarray, shape: Any) -> np.ndarray:
    missing = np.maximum(np.subtract(shape, array.shape), 0)
    return np.pad(array, [(0, count) for count in missing]) if missing.any() else array


def with_row(stack: Any, index: int, row: Any) -> Any:
    """`set_row` for a row whose arrays may have other shapes. Arrays that have to grow are replaced."""
    if isinstance(stack, tuple):
        return type(stack)(*(with_row(field, index, value) for field, value in zip(stack, row, strict=True)))
    if stack.ndim > 1 and row.shape != stack.shape[1:]:
        stack = _padded(stack, (len(stack), *row.shape))
        row = _padded(row, stack.shape[1:])
    stack[index] = row
    return stack


def row_of(stack: Any, index: int) -> Any:
    """One of the stacked rows, whose arrays are views."""
    if isinstance(stack, tuple):
        return type(stack)(*(row_of(field, index) for field in stack))
    return stack[index] if stack.ndim > 1 or stack.dtype.names else stack[index].item()


def rows_of(stack: Any, indices: np.ndarray) -> Any:
    """A new stack of these rows, which may repeat."""
    if isinstance(stack, tuple):
        return type(stack)(*(rows_of(field, indices) for field in stack))
    return stack[indices]


def set_row(stack: Any, index: int, row: Any) -> None:
    if isinstance(stack, tuple):
        for field, value in zip(stack, row, strict=True):
            set_row(field, index, value)
    else:
        stack[index] = row


def _row_type(stack: Any) -> Any:
    if isinstance(stack, Reference):
        return Reference(_row_type(stack.record))
    if not isinstance(stack, _ARRAY):
        return types.BaseTuple.from_types([_row_type(field) for field in stack], stack.instance_class)
    return stack.copy(ndim=stack.ndim - 1) if stack.ndim > 1 else stack.dtype


@intrinsic
def row_at(_: Any, stack: Any, index: Any) -> Any:
    """`row_of` for kernels."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def row(kind: Any, value: Any) -> Any:
            if isinstance(kind, Reference):
                return cgutils.alloca_once_value(builder, row(kind.record, builder.load(value)))
            if not isinstance(kind, _ARRAY):
                fields = [row(field, builder.extract_value(value, at)) for at, field in enumerate(kind)]
                return context.make_tuple(builder, _row_type(kind), fields)
            getitem = context.get_function(operator.getitem, _row_type(kind)(kind, types.intp))
            return getitem(builder, (value, values[1]))

        return row(stack, values[0])

    return _row_type(stack)(stack, types.intp), emit
