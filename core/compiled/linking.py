"""Calling a kernel by its address, and handing its results to other threads.

A kernel is compiled anew inside each of its callers. One that is large and seldom needed is compiled once,
by those who need it, and its callers get only a number.
"""

from typing import Any

import numba
from numba import types
from numba.core import cgutils

from .lanes import intrinsic


def address_of(kernel: Any, *arguments: Any) -> int:
    """Where the hot kernel's code for arguments of these types is. It must return nothing."""
    kinds = tuple(map(numba.typeof, arguments))
    kernel.entry.compile(kinds)
    compiled = kernel.entry.overloads[kinds]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@intrinsic
def call_at(_: Any, address: Any, arguments: Any) -> Any:
    """Call the code from `address_of` with a tuple of arguments, whose types nothing checks."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds, convention = tuple(arguments), context.call_conv
        function = builder.inttoptr(values[0], convention.get_function_type(types.none, kinds).as_pointer())
        convention.call_function(
            builder, function, types.none, kinds, cgutils.unpack_tuple(builder, values[1])
        )

    return types.void(types.intp, arguments), emit


def _place(context: Any, builder: Any, array: Any, values: Any) -> Any:
    return builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])


@intrinsic
def publish(_: Any, array: Any, offset: Any, value: Any) -> Any:
    """Store an int64, so that a thread which reads it with `published` also sees all that came before."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store_atomic(values[2], _place(context, builder, array, values), "release", 8)

    return types.void(array, types.intp, types.int64), emit


@intrinsic
def published(_: Any, array: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_place(context, builder, array, values), "acquire", 8)

    return types.int64(array, types.intp), emit
