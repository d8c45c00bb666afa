"""The packaged conf/ folder: the one place where defaults stand."""

from functools import cache
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel has it inside the package; a checkout has it beside the package.
CONF_FOLDER = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


@cache
def packaged_choices(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF_FOLDER / group).glob("*.yaml"))


@cache
def packaged_defaults(group: str, name: str) -> dict[str, Any]:
    """Return the options of a packaged scenario, step or receiver; none if there is no such file."""
    if name not in packaged_choices(group):
        return {}
    own = _read(group, name)
    inherited: dict[str, Any] = {}
    for parent in own.get("defaults", []):
        if isinstance(parent, str):
            inherited |= packaged_defaults(group, parent)
    left_out = ("defaults", "name") if group else ("defaults", "hydra")
    return inherited | {key: value for key, value in own.items() if key not in left_out}


def packaged_groups() -> dict[str, str | None]:
    """Return the groups of the main config in their order, each with its default choice."""
    entries = [entry for entry in _read("", "config")["defaults"] if isinstance(entry, dict)]
    return {group: choice for entry in entries for group, choice in entry.items()}


@cache
def _read(group: str, name: str) -> dict[str, Any]:
    import yaml

    return dict(yaml.safe_load((CONF_FOLDER / group / f"{name}.yaml").read_text(encoding="utf-8")))
