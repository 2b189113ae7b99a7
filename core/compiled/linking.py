"""Calling a kernel that is linked at run time, and handing its results to other threads.

A kernel is compiled anew inside each of its callers. One that is large and seldom needed is compiled once,
by those who need it. Its address stays in this module, so that no pickle or cache can hold it.
"""

import ctypes
from typing import Any

import llvmlite.binding
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils

from .lanes import intrinsic, item_address

_ALIGNMENT = 8  # bytes, of an int64
_SYMBOL = "dubins_mtsp_linked_kernel"
_address = ctypes.c_void_p()
llvmlite.binding.add_symbol(_SYMBOL, ctypes.addressof(_address))


def link_kernel(kernel: Any, *arguments: Any) -> None:
    """Make this hot kernel, for arguments of these types, the one that `call_linked` calls."""
    argument_types = tuple(map(numba.typeof, arguments))
    kernel.entry.compile(argument_types)
    compiled = kernel.entry.overloads[argument_types]
    function_name = compiled.fndesc.llvm_func_name
    _address.value = compiled.library.get_pointer_to_function(function_name)


@intrinsic
def call_linked(_: Any, arguments: Any) -> Any:
    """Call the linked kernel with a tuple of arguments, whose types nothing checks. It returns nothing."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        variable = builder.module.globals.get(_SYMBOL)
        if variable is None:
            variable = ir.GlobalVariable(builder.module, cgutils.intp_t, _SYMBOL)

        argument_types = tuple(arguments)
        function_type = context.call_conv.get_function_type(types.none, argument_types)
        function = builder.inttoptr(builder.load(variable), function_type.as_pointer())
        unpacked = cgutils.unpack_tuple(builder, *values)
        context.call_conv.call_function(builder, function, types.none, argument_types, unpacked)

    return types.void(arguments), emit


@intrinsic
def publish(_: Any, array: Any, offset: Any, value: Any) -> Any:
    """Store an int64, so that a thread which reads it with `published` also sees all that came before."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *place, number = values
        address = item_address(context, builder, array, *place)
        builder.store_atomic(number, address, "release", _ALIGNMENT)

    return types.void(array, types.intp, types.int64), emit


@intrinsic
def published(_: Any, array: Any, offset: Any) -> Any:
    """Return an int64 that another thread may have stored with `publish`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = item_address(context, builder, array, *values)
        return builder.load_atomic(address, "acquire", _ALIGNMENT)

    return types.int64(array, types.intp), emit


@intrinsic
def swapped(_: Any, array: Any, offset: Any, expected: Any, value: Any) -> Any:
    """Store an int64 if the expected one is there, as one step among all threads. Tell whether it was."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *place, old, new = values
        address = item_address(context, builder, array, *place)
        found_and_success = builder.cmpxchg(address, old, new, "acq_rel", "acquire")
        return builder.extract_value(found_and_success, 1)

    return types.boolean(array, types.intp, types.int64, types.int64), emit
