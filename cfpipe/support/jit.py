"""Compilation of the inner loops with Numba. Python calls a `compiled` kernel, and that calls its `helper`s."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload

from cfpipe.support.imports import code_hash, imported_files

Function = TypeVar("Function", bound=Callable[..., Any])

# There is no fastmath: reordered sums would make the last bits depend on the processor.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_PATIENCE_SECONDS = 60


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
        _heal_cache(kernel)
        _compile_in_turn(kernel)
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
    options: Any = _OPTIONS | {"pipeline_class": _HelperCompiler, "_nrt": not lean}
    return overload(function, jit_options=options, strict=False)


class _UnfinishedLibrary(JITCodeLibrary):
    """Code that is only linked into a kernel, and optimised there.

    Numba would optimise it and make machine code of it at every level of the calls, which doubles a first run's wait.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """Without machine code there is no place to note the Python environment, which helpers do not use."""
        return SimpleNamespace(set_env=lambda name, environment: None) if self._finalized else self._codegen


class _HelperCompiler(Compiler):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.state.library = _UnfinishedLibrary(self.state.targetctx.codegen(), "helper")


@cache
def _cache_key(module: str) -> str:
    return code_hash(imported_files(module))[:12]


def _heal_cache(kernel: Any) -> None:
    """A cache file that a crash or a full disk left empty would otherwise fail every later run."""
    load = kernel._cache.load_overload

    def load_or_forget(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except Exception:  # unpickling can raise anything
            kernel._cache.flush()
            return None

    kernel._cache.load_overload = load_or_forget


def _compile_in_turn(kernel: Any) -> None:
    """One worker compiles a new kernel. The others wait for its cache, and leave their cores to MLflow's start."""
    compile_or_load = kernel.compile

    def in_turn(signature: Any) -> Any:
        with global_compiler_lock, _turn(Path(kernel.stats.cache_path), kernel.py_func.__qualname__):
            return compile_or_load(signature)

    kernel.compile = in_turn


@contextmanager
def _turn(folder: Path, name: str) -> Iterator[None]:
    with ExitStack() as stack:
        if not any(folder.glob(f"*{name}-*.nbi")):
            from filelock import FileLock

            with suppress(OSError, NotImplementedError):  # without the lock, it is merely compiled twice
                stack.enter_context(FileLock(folder / f"{name}.lock", timeout=_PATIENCE_SECONDS))
        yield
