"""Names for a point: its folder, its title, and the path of its gain file."""

import re
from pathlib import Path
from typing import Any

from cfpipe.defaults import packaged_defaults
from cfpipe.store.files import content_hash
from cfpipe.store.keys import short_value

_LONGEST_SLUG = 80


def slug(config: dict[str, Any], changes: dict[str, Any]) -> str:
    scenario = config["scenario"]
    words = [f"K{scenario['K']}", f"tp{scenario['tau_p']}", f"L{scenario['L']}", config["method"]["name"]]
    for key, value in changes.items():
        words.append(("" if key.endswith(".name") else key.partition(".")[2]) + short_value(value))
    text = re.sub(r"[^A-Za-z0-9_.-]+", "-", "_".join(words))[:_LONGEST_SLUG]
    return f"{text}_{config['receiver']['name']}"


def title(config: dict[str, Any], label: str) -> str:
    """Return one line that tells this point from any other: K and τp, the method, then all that is unusual."""
    scenario, receiver = config["scenario"], config["receiver"]
    top = packaged_defaults("", "config")
    unusual = [] if scenario["name"] == "paper" else [scenario["name"]]
    for values, defaults in (
        (scenario, packaged_defaults("scenario", scenario["name"]) or packaged_defaults("scenario", "paper")),
        (receiver, packaged_defaults("receiver", receiver["name"])),
        ({key: config[key] for key in ("drops", "seed")}, top),
    ):
        unusual += [
            f"{key}={short_value(value)}"
            for key, value in values.items()
            if key not in ("name", "model", "K", "tau_p") and value != defaults.get(key)
        ]
    return f"K={scenario['K']} τp={scenario['tau_p']} {label} ({', '.join([receiver['name'], *unusual])})"


def portable_path(path: Path) -> str:
    """Return the path as it is stored: never absolute, yet different for different files."""
    if not path.is_absolute():
        return path.as_posix()
    if path.is_relative_to(Path.cwd()):
        return path.relative_to(Path.cwd()).as_posix()
    return f"{path.name} (folder {content_hash(str(path.parent))[:6]})"
