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

from .lanes import intrinsic

_SYMBOL, _address = "dubins_mtsp_linked_kernel", ctypes.c_void_p()
llvmlite.binding.add_symbol(_SYMBOL, ctypes.addressof(_address))


def link_kernel(kernel: Any, *arguments: Any) -> None:
    """Make this hot kernel, for arguments of these types, the one that `call_linked` calls."""
    kinds = tuple(map(numba.typeof, arguments))
    kernel.entry.compile(kinds)
    compiled = kernel.entry.overloads[kinds]
    _address.value = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@intrinsic
def call_linked(_: Any, arguments: Any) -> Any:
    """Call the linked kernel with a tuple of arguments, whose types nothing checks. It returns nothing."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds, convention, module = tuple(arguments), context.call_conv, builder.module
        slot = module.globals.get(_SYMBOL) or ir.GlobalVariable(module, cgutils.intp_t, _SYMBOL)
        shape = convention.get_function_type(types.none, kinds).as_pointer()
        function = builder.inttoptr(builder.load(slot), shape)
        unpacked = cgutils.unpack_tuple(builder, values[0])
        convention.call_function(builder, function, types.none, kinds, unpacked)

    return types.void(arguments), emit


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


@intrinsic
def swapped(_: Any, array: Any, offset: Any, expected: Any, value: Any) -> Any:
    """Store an int64 if the expected one is there, as one step among all threads. Returns whether it was."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = _place(context, builder, array, values)
        return builder.extract_value(builder.cmpxchg(place, values[2], values[3], "acq_rel", "acquire"), 1)

    return types.boolean(array, types.intp, types.int64, types.int64), emit
