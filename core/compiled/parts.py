"""Compiling quickly: each kernel is optimised once, and its way in from Python not at all.

numba optimises every function together with all that it calls, and makes machine code of it. A kernel that
is five calls deep would go through that six times. Here, a kernel that kernels call is one of two parts:

- A merged part stays LLVM instructions, which only its callers optimise.
- A separate part gets machine code of its own, which all of its callers share.
"""

import importlib
import secrets
from types import SimpleNamespace
from typing import Any, NamedTuple

import llvmlite.binding
from numba.core import typed_passes, untyped_passes
from numba.core.bytecode import FunctionIdentity
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult, compile_result

# Kernels have no closures, `with` blocks or expressions of whole arrays, which these passes look for.
_IDLE_PASSES = (untyped_passes.InlineClosureLikes, untyped_passes.WithLifting, typed_passes.NopythonRewrites)
_PYTHON_WRAPPER = "_ZN7cpython"  # how the names of numba's wrappers for Python begin

# numba tells functions of one name apart by counting them. Parts from several processes are linked together,
# and there two counts could meet.
FunctionIdentity._unique_ids = iter(lambda: secrets.randbits(48), None)  # type: ignore[assignment]


class _Callee(NamedTuple):
    """A separate part that some code calls by its symbol."""

    module: str
    name: str
    argument_types: tuple
    symbol: str

    def load(self) -> None:
        """Load or compile the part. Raise if it has been compiled anew since, and so has another symbol."""
        kernel = getattr(importlib.import_module(self.module), self.name)
        kernel.compile(self.argument_types)
        if kernel.overloads[self.argument_types].fndesc.mangled_name != self.symbol:
            raise LookupError(self.symbol)


class _Library(JITCodeLibrary):
    """The code of a kernel, with its merged parts."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.callees: set[_Callee] = set()

    @property
    def callees_of_callers(self) -> set[_Callee]:
        """The separate parts that code must have loaded to call this."""
        return self.callees

    def add_linking_library(self, library: Any) -> None:
        super().add_linking_library(library)
        if isinstance(library, _Library):
            self.callees |= library.callees_of_callers

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.is_declaration or function.linkage or "alwaysinline" in function.attributes:
                continue
            # Left to itself, LLVM copies a large kernel into each caller, and then works on every copy.
            function.attributes.add("noinline")
            # Unpacking Python's arguments takes no time beside a kernel.
            if function.name.startswith(_PYTHON_WRAPPER):
                function.attributes.add("optnone")
        super().add_ir_module(module)


class _PartLibrary(_Library):
    """The code of a kernel that Python does not call, and that so needs no Python environment."""

    description: Any  # numba's, of the function
    _no_environments = SimpleNamespace(set_env=lambda name, environment: None)

    @property
    def codegen(self) -> Any:
        return self._no_environments if self._finalized else self._codegen


class _MergedLibrary(_PartLibrary):
    """The instructions of a merged part."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def stored(self) -> bytes:
        return self._final_module.as_bitcode()

    def restore(self, bitcode: bytes) -> None:
        self._final_module = llvmlite.binding.parse_bitcode(bitcode)
        self._finalize_final_module()


class _SeparateLibrary(_PartLibrary):
    """The machine code of a separate part."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.enable_object_caching()

    @property
    def callees_of_callers(self) -> set[_Callee]:
        function = self.description
        return {_Callee(function.modname, function.qualname, tuple(function.argtypes), function.mangled_name)}

    def _get_module_for_linking(self) -> Any:
        self._ensure_finalized()
        return llvmlite.binding.parse_assembly(str(self._codegen._create_empty_module(self.name)))

    def stored(self) -> bytes:
        return self._get_compiled_object()

    def restore(self, machine_code: bytes) -> None:
        self._set_compiled_object(machine_code)
        self._finalize_final_module()


class _KernelCompiler(Compiler):
    """numba's usual pipeline, with one of these libraries, and less the passes that find nothing to do."""

    library_class: Any

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = self.library_class(self.state.targetctx.codegen(), "kernel")

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [entry for entry in pipeline.passes if entry[0] not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


class EntryCompiler(_KernelCompiler):
    """The pipeline for a kernel that Python calls."""

    library_class = _Library

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library.enable_object_caching()

    @classmethod
    def stored(cls, compiled: Any) -> tuple:
        """Return what the cache keeps of the result."""
        return compiled.library.callees, compiled._reduce()

    @classmethod
    def restored(cls, stored: tuple, context: Any) -> Any:
        """Return the result that was `stored`."""
        callees, fields = stored
        for callee in callees:
            callee.load()
        return CompileResult._rebuild(context, *fields)


class _PartCompiler(_KernelCompiler):
    """The pipeline for a kernel that other kernels call."""

    def compile_extra(self, function: Any) -> Any:
        compiled = super().compile_extra(function)
        compiled.library.description = compiled.fndesc
        return compiled

    @classmethod
    def stored(cls, compiled: Any) -> tuple:
        """Return what the cache keeps of the result."""
        description = compiled.fndesc
        description.typemap = description.calltypes = None  # they are of no more use, and may not pickle
        library = compiled.library
        return library.callees, library.stored(), description, compiled.environment, compiled.signature

    @classmethod
    def restored(cls, stored: tuple, context: Any) -> Any:
        """Return the result that was `stored`."""
        callees, code, description, environment, signature = stored
        for callee in callees:
            callee.load()
        library = cls.library_class(context.codegen(), "kernel")
        library.callees = callees
        library.description = description
        library.restore(code)
        return compile_result(
            typing_context=context.typing_context,
            target_context=context,
            entry_point=context.get_executable(library, description, environment),
            library=library,
            signature=signature,
            objectmode=False,
            lifted=(),
            fndesc=description,
            environment=environment,
        )


class MergedCompiler(_PartCompiler):
    """The pipeline for a merged part."""

    library_class = _MergedLibrary


class SeparateCompiler(_PartCompiler):
    """The pipeline for a separate part."""

    library_class = _SeparateLibrary
