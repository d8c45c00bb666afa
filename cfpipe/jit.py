"""Compilation of the inner loops with Numba."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNEL_FILES = sorted(Path(__file__).parent.glob("*/kernels/*.py"))
_KERNEL_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _KERNEL_FILES)).hexdigest()[:12]


def compiled(function: Function) -> Function:
    """Compile a function of a kernels/ folder on first use, and keep the machine code on disk.

    There is no fastmath: reordered sums would make the last bits depend on the processor.
    """
    # Numba notices an edit to a function's own file, but not to the file of one that it calls.
    # The name is part of the cache's file name, so this makes any edit to a kernel recompile all.
    function.__qualname__ += f"_{_KERNEL_DIGEST}"
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no writable folder for the cache
        return cast(Function, numba.njit(**options)(function))
