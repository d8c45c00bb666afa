"""Compilation of the inner loops with Numba."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba

from cfpipe.imports import code_hash, imported_files

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile a function of a kernels/ folder on first use, and keep the machine code on disk.

    There is no fastmath: reordered sums would make the last bits depend on the processor.
    """
    # Numba notices an edit to a function's own file, but not to a function or constant that it imports.
    # The name is part of the cache's file name, so this makes such an edit recompile it.
    function.__qualname__ += f"_{_cache_key(function.__module__)}"
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, _healing(numba.njit(cache=True, **options)(function)))
    except RuntimeError:  # no writable folder for the cache
        return cast(Function, numba.njit(**options)(function))


@cache
def _cache_key(module: str) -> str:
    return code_hash(imported_files(module))[:12]


def _healing(dispatcher: Any) -> Any:
    """A cache file that a crash or a full disk left empty would otherwise fail every later run."""
    cache = getattr(dispatcher, "_cache", None)
    if cache is None:  # NUMBA_DISABLE_JIT
        return dispatcher
    load = cache.load_overload

    def load_or_forget(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except Exception:  # unpickling can raise anything
            cache.flush()
            return None

    cache.load_overload = load_or_forget
    return dispatcher
