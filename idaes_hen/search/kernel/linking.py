"""How the kernel's functions are compiled: each to LLVM's IR only, and all to machine code at once.

Left to itself, numba optimises each function together with all that it calls, and makes machine
code of that. A function ten calls deep is then compiled ten times, and once more for every
constant that it is called with.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from numba import extending, types
from numba.core import codegen, compiler
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
}


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    """Holds a function for its callers to link. It cannot be run by itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@functools.cache
def _translated(function: Callable[..., Any], arguments: tuple[Any, ...], inline: bool) -> Any:
    target = cpu_target.target_context
    flags = cpu_target.options.parse_as_flags(compiler.Flags(), OPTIONS | {"forceinline": inline})
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    library = _LinkOnlyLibrary(target.codegen(), function.__name__)
    return compiler.compile_extra(
        cpu_target.typing_context, target, function, arguments, None, flags, {}, library
    )


def _register(function: Function, inline: bool) -> Function:
    class _Call(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: Any, _: Any) -> Any:
            return _translated(function, tuple(map(types.unliteral, arguments)), inline).signature

    infer_global(function, types.Function(_Call))

    @extending.lower_builtin(function, types.VarArg(types.Any))
    def _call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = _translated(function, signature.args, inline)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, arguments)

    return function


def compiled(function: Function) -> Function:
    """Make a function callable from compiled code, by position. Infinities keep their meaning."""
    return _register(function, inline=False)


def inlined(function: Function) -> Function:
    """Like `compiled`, for a short function that is called very often."""
    return _register(function, inline=True)
