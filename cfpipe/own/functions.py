"""A researcher's own step: a function in a file in the working folder, or in an installed package.

The text of the file, and of the local files that it imports, is read once and travels with the
step. So every worker, on any machine, runs exactly the code whose hash is stored with the results.
"""

import ast
import dataclasses
import hashlib
import importlib
import importlib.abc
import importlib.machinery
import importlib.util
import inspect
import linecache
import random
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from cfpipe.errors import InputError, suggest

_PACKAGE_FOLDER = str(Path(__file__).parents[1])


class Source(NamedTuple):
    module: str
    path: str
    text: str


@dataclass(frozen=True)
class OwnFunction:
    """`module.function`, with the sources of the local modules that it needs."""

    target: str
    sources: tuple[Source, ...]

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        with _importer(self.sources).installed():
            return self._function()(*args, **kwargs)

    def parameters(self) -> list[inspect.Parameter]:
        """Return the parameters after the drop and the allocation."""
        with _importer(self.sources).installed():
            signature = inspect.signature(self._function())
        try:
            signature.bind_partial("drop", "allocation")
        except TypeError:
            raise InputError(f"{self.target}{signature} must take (drop, allocation) first.") from None
        rest = list(signature.parameters.values())[2:]
        return [parameter for parameter in rest if parameter.kind is not parameter.VAR_POSITIONAL]

    def hashes(self) -> dict[str, str]:
        texts = {source.module: source.text for source in self.sources}
        if not texts:
            module = importlib.import_module(self.target.rpartition(".")[0])
            texts = {module.__name__: inspect.getsource(module)}
        return {f"module {name}": hashlib.sha256(text.encode()).hexdigest() for name, text in texts.items()}

    def _function(self) -> Callable[..., Any]:
        module_name, _, name = self.target.rpartition(".")
        module = importlib.import_module(module_name)
        function = getattr(module, name, None)
        if not callable(function):
            functions = [key for key, value in vars(module).items() if inspect.isfunction(value)]
            raise InputError(f"{module_name} has no function {name}. {suggest(name, functions)}")
        return function


def find_own_function(target: object) -> OwnFunction:
    """Read and import the function, so that a mistake in its file shows before any work."""
    parts = target.split(".") if isinstance(target, str) else []
    if len(parts) < 2 or not all(part.isidentifier() for part in parts) or "py" in parts[-2:]:
        raise InputError(f"{target}: name an own step as file.function, such as my_method.my_step.")
    module, sources = ".".join(parts[:-1]), dict[str, Source]()
    try:
        _collect(module, sources)
        if not sources and (parts[0] == "__main__" or importlib.util.find_spec(parts[0]) is None):
            raise InputError(f"{target}: there is no {'/'.join(parts[:-1])}.py in the working folder.")
        function = OwnFunction(".".join(parts), tuple(sources.values()))
        function.parameters()
        function.hashes()
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{module} cannot be imported:\n{own_traceback(error)}") from None
    return function


@contextmanager
def seeded_globals(rng: np.random.Generator) -> Iterator[None]:
    """Make a step repeatable even if it draws from `np.random` or `random`, and leave their state as it was."""
    seed, before, numpy_before = int(rng.integers(2**32)), random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(before)
        np.random.set_state(numpy_before)  # noqa: NPY002


def own_traceback(error: BaseException) -> str:
    """Return the traceback without the frames of cfpipe and of the import system."""
    report = traceback.TracebackException.from_exception(error)
    machinery: tuple[str, ...] = (
        _PACKAGE_FOLDER + "/",
        _PACKAGE_FOLDER + "\\",
        "<frozen",
        importlib.__file__,
        ast.__file__,
    )
    machinery += (dataclasses.__file__, "<string>")
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(machinery)]
    return "".join(report.format()).rstrip()


def _collect(module: str, sources: dict[str, Source]) -> None:
    """Add this module if it is in the working folder, and then all that it imports from there."""
    parts = module.split(".")
    base = Path.cwd().joinpath(*parts)
    path = next((p for p in (base / "__init__.py", base.with_suffix(".py")) if p.is_file()), None)
    if path is None or module in sources or parts[0] == "cfpipe":
        return
    if parts[0] in sys.stdlib_module_names:
        raise InputError(f"{path.name} has the name of a module of Python's own; rename the file.")
    sources[module] = Source(module, str(path), importlib.util.decode_source(path.read_bytes()))
    for depth in range(1, len(parts)):
        parent = ".".join(parts[:depth])
        _collect(parent, sources)
        sources.setdefault(parent, Source(parent, str(Path.cwd().joinpath(*parts[:depth], "__init__.py")), ""))
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(sources[module].text, str(path))):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            origin = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names = [origin, *(f"{origin}.{alias.name}" for alias in node.names)]
        for name in names:
            if name.partition(".")[0] not in sys.stdlib_module_names:
                _collect(name, sources)


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports modules from their text, and keeps them apart from any others of the same names."""

    def __init__(self, sources: tuple[Source, ...]) -> None:
        self._sources = {source.module: source for source in sources}
        self._modules: dict[str, ModuleType] = {}

    @contextmanager
    def installed(self) -> Iterator[None]:
        displaced = self._take_modules()
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._modules = self._take_modules()
            sys.modules.update(displaced)

    def _take_modules(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in self._sources if name in sys.modules}

    def find_spec(self, name: str, path: object, target: object = None) -> importlib.machinery.ModuleSpec | None:
        if name not in self._sources:
            return None
        origin = self._sources[name].path
        spec = importlib.machinery.ModuleSpec(name, self, origin=origin, is_package=origin.endswith("__init__.py"))
        spec.has_location = True
        return spec

    def exec_module(self, module: ModuleType) -> None:
        _, path, text = self._sources[module.__name__]
        linecache.cache[path] = (len(text), None, text.splitlines(keepends=True), path)  # for tracebacks
        exec(compile(text, path, "exec"), vars(module))


_importer = lru_cache(maxsize=16)(_Importer)
