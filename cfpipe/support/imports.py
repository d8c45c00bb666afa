"""Which of cfpipe's files a module needs, read from the import statements and without importing anything.

Every command and worker asks this, so the statements are matched as text: parsing is much slower.
"""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_STATEMENT = re.compile(r"^ *(?:import (cfpipe[\w.]*)|from (cfpipe[\w.]*) import (\([^)]*\)|.*))", re.MULTILINE)


def imported_files(*modules: str, without: str | None = None) -> list[Path]:
    """Return the files of these modules and of all that they import from cfpipe, inside functions too.

    A package's __init__.py counts only where a name is taken from it. The package `without` is not entered.

    >>> imported_files("cfpipe.simulation")
    """
    found: dict[str, Path] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module in found or f"{module}.".startswith(f"{without}."):
            continue
        path = _file(module)
        if path is None:
            raise ModuleNotFoundError(f"There is no module {module}.")
        found[module] = path
        waiting += _imports(path)
    return [found[module] for module in sorted(found)]


def code_hash(files: Iterable[Path]) -> str:
    """Return a hash of cfpipe's files, wherever it is installed and whatever its line endings."""
    text = "".join(path.relative_to(_ROOT).as_posix() + _text(path) for path in files)
    return hashlib.sha256(text.encode()).hexdigest()


@cache
def _imports(path: Path) -> list[str]:
    modules = []
    for plain, origin, names in _STATEMENT.findall(_text(path)):
        members = [f"{origin}.{name}" for name in re.findall(r"(?:^|[(,])\s*(\w+)", re.sub("#.*", "", names))]
        modules += [plain] if plain else [member if _file(member) else origin for member in members]
    return modules


@cache
def _file(module: str) -> Path | None:
    *packages, name = module.split(".")
    folder = _ROOT.joinpath(*packages)
    if f"{name}.py" in _entries(folder):
        return folder / f"{name}.py"
    return folder / name / "__init__.py" if name in _entries(folder) else None


@cache
def _entries(folder: Path) -> frozenset[str]:
    """Unlike Path.exists, this tells the class Method from method.py on every file system."""
    return frozenset(path.name for path in folder.iterdir()) if folder.is_dir() else frozenset()


@cache
def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")
