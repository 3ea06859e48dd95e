"""How kernels are compiled."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler

from hybrid.runtime.cache import KernelCache, cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and may not allocate.

    Without allocation there is no reference counting, which would cost more than a move does.
    """
    compiled: Any = _compile(function, nogil=True)
    if cache_folder() is not None and Path(function.__code__.co_filename).is_file():
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call, into each of its callers."""
    return _helper(function, forceinline=True)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call, once: slower to call, quicker to compile."""
    return _helper(function)


class _Part(codegen.JITCodeLibrary):
    """A helper's code, which is only ever linked into a kernel and optimised there.

    numba would optimise it and make machine code of it, and of all that it calls, at every level.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _PartCompiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state: Any = self.state
        state.library = _Part(state.targetctx.codegen(), function.__qualname__)
        state.flags.no_compile = True
        part = super().compile_extra(function)._replace(entry_point=object().__dir__)  # only a key
        state.targetctx.insert_user_function(part.entry_point, part.fndesc, [part.library])
        return part


def _helper(function: Function, **options: bool) -> Function:
    """Every whole-number argument is passed as int64, or each width would compile anew."""
    helper: Any = _compile(
        function, no_cpython_wrapper=True, pipeline_class=_PartCompiler, **options
    )
    template = helper.get_call_template

    def widened(arguments: Any, keywords: Any) -> Any:
        whole, wide = numba.types.Integer, numba.types.int64
        return template([wide if isinstance(a, whole) else a for a in arguments], keywords)

    helper.get_call_template = widened
    return helper


def _compile(function: Function, **options: Any) -> Function:
    common: Any = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**common, **options)(function))
