"""Compiling quickly: a kernel as a part of its callers only, and its way in from Python unoptimised.

numba optimises every function together with all that it calls, and makes machine code of it. A kernel that
is five calls deep would go through that six times, and only the last is ever run.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Whole(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        # Left to itself, LLVM copies a large kernel into each of its callers, and then works on every copy.
        for function in module.functions:
            if not (function.is_declaration or function.linkage or "alwaysinline" in function.attributes):
                function.attributes.add("noinline")
                # Unpacking Python's arguments is half of all the code, and takes no time beside a kernel.
                if function.name.startswith("_ZN7cpython"):
                    function.attributes.add("optnone")
        super().add_ir_module(module)


class _Part(_Whole):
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
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _Whole(self.state.targetctx.codegen(), "entry")
        self.state.library.enable_object_caching()


class PartCompiler(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _Part(self.state.targetctx.codegen(), "part")
