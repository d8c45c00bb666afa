"""What cfpipe uses of its dependencies beyond their public APIs. docs/contributing.md lists the same."""

import ast
import importlib
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("joblib.externals.loky", "get_reusable_executor"),
        ("joblib.externals.loky.backend.resource_tracker", "ensure_running"),
        ("cfpipe.cli.mat_file", "write_mat"),
    ],
)
def test_what_has_a_silent_fallback_is_still_there(module, name):
    assert callable(getattr(importlib.import_module(module), name))


def test_every_imported_library_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = [*project["dependencies"], *(line for extra in project["optional-dependencies"].values() for line in extra)]
    declared, owners = {re.match(r"[\w-]+", line)[0] for line in lines}, packages_distributions()
    nodes = [node for path in (ROOT / "cfpipe").rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))]
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    imported |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    for name in {each.partition(".")[0] for each in imported} - {*sys.stdlib_module_names, "cfpipe"}:
        assert declared & {owner.lower().replace("_", "-") for owner in owners[name]}, name
