"""Compilation of the inner loops with Numba. Python calls a `compiled` kernel, and that calls its `helper`s."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

from cfpipe.support.imports import code_hash, imported_files

Function = TypeVar("Function", bound=Callable[..., Any])

# There is no fastmath: reordered sums would make the last bits depend on the processor.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function of a kernels/ folder on first use, and keep the machine code on disk."""
    # Numba notices an edit to a function's own file, but not to a function or constant that it imports.
    # The name is part of the cache's file name, so this makes such an edit recompile it.
    function.__qualname__ += f"_{_cache_key(function.__module__)}"
    try:
        kernel = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no writable folder for the cache
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))
    if kernel is not function:  # as it is under NUMBA_DISABLE_JIT
        _remove_empty_files(Path(kernel.stats.cache_path), function.__qualname__)
    return cast(Function, kernel)


def helper(function: Function) -> Function:
    """Let kernels call this function. To Python it stays a plain one."""
    in_kernels(function)(lambda *kinds: function)
    return function


def lean_helper(function: Function) -> Function:
    """A helper that makes no array and returns none. It counts no references, which can cost as much as its sums."""
    in_kernels(function, lean=True)(lambda *kinds: function)
    return function


def in_kernels(function: Callable[..., Any], lean: bool = False) -> Callable[[Any], Any]:
    """Decorate a function that gets the types of the arguments, and returns what kernels run for `function`."""
    # Left to itself, LLVM keeps the calls of lean helpers, and a small network's SINRs take half as long again.
    options: Any = _OPTIONS | {"_nrt": not lean, "forceinline": lean}
    return overload(function, jit_options=options, strict=False)


@cache
def _cache_key(module: str) -> str:
    return code_hash(imported_files(module))[:12]


def _remove_empty_files(folder: Path, name: str) -> None:
    """A cache file that a crash or a full disk left empty would otherwise fail every later run."""
    with suppress(OSError):
        for path in folder.glob(f"*{name}-*.nb[ic]"):
            if not path.stat().st_size:
                path.unlink()
