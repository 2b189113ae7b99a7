"""A digest of all that a kernel's machine code depends on, and of nothing else.

It follows the names in the kernel's bytecode, to the constants, records and further kernels that they stand
for. So a changed comment compiles nothing again, and a changed kernel only itself and its callers.
"""

import functools
import hashlib
import sys
from enum import EnumMeta
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher

from .references import Reference

_PACKAGE = __name__.partition(".")[0]
# These say how any kernel is made into instructions.
_COMPILER_FILES = ("jit.py", "lanes.py", "linking.py", "parts.py", "references.py", "stacking.py")


def compilation_digest(kernel: Any, argument_types: tuple) -> str:
    """Return the digest of this kernel for these arguments, on this kind of processor."""
    processor = kernel.targetctx.codegen().magic_tuple()
    arguments = [_describe_type(argument_type) for argument_type in argument_types]
    return _digest_of([_compiler_digest(), processor, kernel_digest(kernel), arguments])


@functools.cache
def kernel_digest(kernel: Dispatcher) -> str:
    """Return the digest of a kernel's code, and of all that it uses."""
    function = kernel.py_func
    used = {}
    for name in _names_in(function.__code__):
        if name in function.__globals__:
            used[name] = _describe(function.__globals__[name])
    options = sorted(kernel.targetoptions.items())
    code = _describe(function.__code__)
    return _digest_of([function.__module__, options, code, _describe(function.__defaults__), used])


@functools.cache
def _compiler_digest() -> str:
    versions = [sys.version, numba.__version__, llvmlite.__version__, np.__version__]
    sources = [Path(__file__).with_name(name).read_bytes() for name in _COMPILER_FILES]
    return _digest_of([versions, sources])


def _digest_of(description: object) -> str:
    return hashlib.sha256(repr(description).encode()).hexdigest()[:20]


def _names_in(code: CodeType) -> list[str]:
    """Return the names of the globals and attributes that the code reads, in its comprehensions too."""
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _names_in(constant)
    return names


def _describe(value: Any) -> object:
    """Return what a kernel can tell of the value, in a form whose `repr` is the same in every process."""
    if isinstance(value, Dispatcher):
        return kernel_digest(value)
    if isinstance(value, CodeType):
        return value.co_name, value.co_argcount, value.co_code, value.co_names, _describe(value.co_consts)
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_describe(item) for item in value]
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, np.ndarray):
        return str(value.dtype), value.shape, value.tobytes()
    if isinstance(value, EnumMeta):
        return repr(list(value))
    if isinstance(value, type):
        return _describe_class(value)
    if isinstance(value, FunctionType):  # `lanes.py` gives such a function its instructions
        return value.__module__, value.__qualname__
    if isinstance(value, ModuleType):
        assert not value.__name__.startswith(_PACKAGE), "a kernel must import our names, and not our modules"
        return value.__name__
    return repr(value)


def _describe_class(value: type) -> object:
    """Return a class's name. A kernel that builds a named tuple also depends on its fields."""
    fields = getattr(value, "_fields", ())
    defaults = tuple(getattr(value, "_field_defaults", {}).items())
    return value.__qualname__, fields, _describe(defaults)


def _describe_type(argument_type: Any) -> object:
    """Return numba's name of the type, with the names of named tuples' fields, which that leaves out."""
    if isinstance(argument_type, Reference):
        return "reference", _describe_type(argument_type.record)
    is_named_tuple = isinstance(argument_type, types.BaseNamedTuple)
    is_tuple = isinstance(argument_type, types.BaseTuple)
    if is_named_tuple:
        field_types = [_describe_type(field_type) for field_type in argument_type]
        return argument_type.instance_class.__qualname__, argument_type.fields, field_types
    if is_tuple:
        return [_describe_type(item_type) for item_type in argument_type]
    return str(argument_type)
