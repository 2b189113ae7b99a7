"""Compiling quickly: a kernel as a part of its callers only, and its way in from Python unoptimised.

numba optimises every function together with all that it calls, and makes machine code of it. A kernel that
is five calls deep would go through that six times, and only the last is ever run.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_PYTHON_WRAPPER = "_ZN7cpython"  # how the names of numba's wrappers for Python begin


class _EntryLibrary(JITCodeLibrary):
    """The code of a kernel that Python calls, with all of its parts."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.is_declaration or function.linkage or "alwaysinline" in function.attributes:
                continue
            # Left to itself, LLVM copies a large kernel into each caller, and then works on every copy.
            function.attributes.add("noinline")
            # Unpacking Python's arguments is half of all the code, and takes no time beside a kernel.
            if function.name.startswith(_PYTHON_WRAPPER):
                function.attributes.add("optnone")
        super().add_ir_module(module)


class _PartLibrary(_EntryLibrary):
    """The code of a kernel that kernels call. It is neither optimised nor made into machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        # With no machine code, there is nowhere to put the function's Python environment.
        self.codegen_of_callers = SimpleNamespace(set_env=lambda name, environment: None)

    @property
    def codegen(self) -> Any:
        return getattr(self, "codegen_of_callers", self._codegen)


class EntryCompiler(Compiler):
    """numba's pipeline for a kernel that Python calls, whose machine code can be cached."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        codegen = self.state.targetctx.codegen()
        self.state.library = _EntryLibrary(codegen, "entry")
        self.state.library.enable_object_caching()


class PartCompiler(Compiler):
    """numba's pipeline for a kernel that other kernels call."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        codegen = self.state.targetctx.codegen()
        self.state.library = _PartLibrary(codegen, "part")
