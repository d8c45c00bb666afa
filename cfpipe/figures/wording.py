"""How keys, statistics and numbers are written for a reader."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from cfpipe.analysis.comparison import RECEIVER_LABELS
from cfpipe.analysis.intervals import Estimate
from cfpipe.store.keys import short_value

STATISTIC_NAMES = {"mean": "Mean SE", "p5": "5th-percentile SE"}
SE_UNIT = "bit/s/Hz"

# Per key: plain text, TeX, and what it counts.
_SYMBOLS = {
    "scenario.M": ("M", "$M$", "APs"),
    "scenario.K": ("K", "$K$", "Users"),
    "scenario.L": ("L", "$L$", "Antennas per AP"),
    "scenario.tau_p": ("τp", r"$\tau_p$", "Pilots"),
    "scenario.tau_c": ("τc", r"$\tau_c$", "Samples per coherence block"),
}
TEX_SYMBOLS = {plain: tex for plain, tex, _ in _SYMBOLS.values()}
_UNITS = {"m": "m", "mw": "mW", "mhz": "MHz", "db": "dB", "deg": "degrees"}


def key_name(key: str) -> str:
    return _SYMBOLS[key][0] if key in _SYMBOLS else key.removesuffix(".name").removeprefix("scenario.")


def value_text(key: str, value: Any) -> str:
    if value is None:
        return "–"
    return RECEIVER_LABELS[value] if key == "receiver.name" else short_value(value)


def figure_text(text: str) -> str:
    """Keep Matplotlib from reading a user's dollar signs as mathematics."""
    return text.replace("$", r"\$")


def axis_label(key: str) -> str:
    if key in _SYMBOLS:
        return f"{_SYMBOLS[key][2]}, {_SYMBOLS[key][1]}"
    words, _, suffix = key_name(key).rpartition("_")
    if key.startswith("scenario.") and suffix in _UNITS:
        return f"{words.replace('_', ' ').capitalize()} ({_UNITS[suffix]})"
    return figure_text(key_name(key))


def setting_text(setting: Mapping[str, Any], *, for_figure: bool) -> str:
    """Return, say, "K = 15, τp = 10, MMSE"."""
    parts = []
    for key, value in setting.items():
        text = value_text(key, value) if key.endswith(".name") else f"{key_name(key)} = {value_text(key, value)}"
        if for_figure:
            text = f"{_SYMBOLS[key][1]} = {value}" if key in _SYMBOLS else figure_text(text)
        parts += [] if value is None else [text]
    return ", ".join(parts)


def listed(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def estimate_text(estimate: Estimate, *, signed: bool = False) -> str:
    """Write three decimals, or more where a value or its interval would otherwise vanish."""
    value, low, high = estimate
    scale = (high - low) / 2 if high > low else abs(value) / 10
    decimals = min(max(3, math.ceil(-math.log10(scale))), 7) if scale > 0 else 3
    style = f"{'+' if signed else ''}z.{decimals}f"
    return f"{value:{style}}" if math.isnan(low) else f"{value:{style}} [{low:{style}}, {high:{style}}]"
