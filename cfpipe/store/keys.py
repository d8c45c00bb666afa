"""Config keys in dotted form, and the labels made from them."""

from collections.abc import Iterable, Mapping
from typing import Any

from cfpipe.options import as_typed

STEP_GROUPS = ("pilots", "association", "pilot_power", "data_power")
SYMBOL_KEYS = ("scenario.M", "scenario.K", "scenario.L", "scenario.tau_p", "scenario.tau_c")
PRINTED_WARNING = "receiver=printed is the paper's SINR as typeset; its SE is not an achievable rate."

_LONGEST_VALUE = 40


def flatten(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in config.items():
        if isinstance(value, Mapping) and value:
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def is_method_key(key: str) -> bool:
    """Whether the key says what is decided, as opposed to where, how it is scored, or on which drops."""
    return key.partition(".")[0] in ("method", *STEP_GROUPS)


def differing_keys(configs: Iterable[Mapping[str, Any]], *, count_absence: bool) -> list[str]:
    """Return the keys of flat configs that have several values, in order of first appearance."""
    configs = list(configs)
    keys = dict.fromkeys(key for config in configs for key in config)
    return [
        key
        for key in keys
        if len({repr(config.get(key, ...)) for config in configs if count_absence or key in config}) > 1
    ]


def format_label(preset_label: str, changes: Mapping[str, Any]) -> str:
    """Return, say, "F-PPC, association=strongest (count=5), pilot_power.solver=lbfgsb"."""
    parts = [preset_label]
    for group in (*STEP_GROUPS, "method"):
        options = [
            f"{key.partition('.')[2]}={short_value(value)}"
            for key, value in sorted(changes.items())
            if key.startswith(f"{group}.") and key != f"{group}.name"
        ]
        if f"{group}.name" in changes:
            parts.append(f"{group}={changes[f'{group}.name']}" + (f" ({', '.join(options)})" if options else ""))
        else:
            parts += [f"{group}.{option}" for option in options]
    return ", ".join(parts)


def short_value(value: Any) -> str:
    text = as_typed(value)
    return text if len(text) <= _LONGEST_VALUE or isinstance(value, str) else text[: _LONGEST_VALUE - 1] + "…"
