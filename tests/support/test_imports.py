"""The lists of code that are derived from the imports, against grimp's import graph."""

import shutil
import subprocess
import sys
from pathlib import Path

import grimp

import cfpipe
from cfpipe import simulation
from cfpipe.support import imports

PACKAGE = Path(cfpipe.__file__).parent


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


def test_every_module_imports_what_grimp_says():
    graph = grimp.build_graph("cfpipe", cache_dir=None)
    for module in graph.modules:
        found = set(map(module_name, imports.imported_files(module)))
        assert found == graph.find_upstream_modules(module) | {module}, module


def changed_by(monkeypatch, measure):
    """Return the files whose edit changes what is measured."""
    before, text, changed = measure(), imports._text, set()
    for edited in PACKAGE.rglob("*.py"):
        monkeypatch.setattr(imports, "_text", lambda path, edited=edited: text(path) + "#" * (path == edited))
        if measure() != before:
            changed.add(edited.relative_to(PACKAGE).as_posix())
    monkeypatch.setattr(imports, "_text", text)
    return changed


def files(*patterns):
    paths = [path for pattern in patterns for path in PACKAGE.glob(pattern) if path.name != "__init__.py"]
    return {path.relative_to(PACKAGE).as_posix() for path in paths}


def test_the_hashes_cover_what_makes_numbers_and_nothing_that_reads_them(monkeypatch):
    simulator = changed_by(monkeypatch, simulation.simulator_hash.__wrapped__)
    # The estimate of memory decides no number.
    assert simulator >= files("receivers/**/*.py", "methods/**/*.py", "scenarios/*.py", "model.py", "results.py") - {
        "receivers/memory.py"
    }
    assert not simulator & files("readers/*.py", "report/*.py", "store/*.py", "cli/*.py", "api/*.py")
    assert changed_by(monkeypatch, simulation.file_reader_hash.__wrapped__) == files(
        "readers/*.py", "support/*process*.py"
    )


def test_a_kernel_is_compiled_again_when_a_constant_that_it_imports_changes(tmp_path):
    """Two processes that compile: Numba's cache is only read by a new one."""
    package = tmp_path / "cfpipe"
    shutil.copytree(PACKAGE / "support", package / "support")
    (package / "__init__.py").touch()
    kernel = (
        "from cfpipe.constants import A\nfrom cfpipe.support.jit import compiled\n@compiled\ndef get():\n    return A\n"
    )
    (package / "kernel.py").write_text(kernel)
    for value in (1, 22):
        (package / "constants.py").write_text(f"A = {value}")
        script = [sys.executable, "-c", "from cfpipe.kernel import get; print(get())"]
        assert int(subprocess.check_output(script, cwd=tmp_path)) == value
