"""How keys, methods and numbers are written for a reader: words, symbols and units."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from cfpipe.analysis.intervals import Estimate
from cfpipe.store.keys import is_number, short_value
from cfpipe.store.point import StoredPoint
from cfpipe.support.defaults import packaged_choices
from cfpipe.support.names import receiver_label

# Per key: plain text, TeX, and what it counts.
_SYMBOLS = {
    "scenario.M": ("M", "$M$", "APs"),
    "scenario.K": ("K", "$K$", "Users"),
    "scenario.L": ("L", "$L$", "Antennas per AP"),
    "scenario.tau_p": ("τp", r"$\tau_p$", "Pilots"),
    "scenario.tau_c": ("τc", r"$\tau_c$", "Samples per coherence block"),
}
TEX_SYMBOLS = {plain: tex for plain, tex, _ in _SYMBOLS.values()}
_UNITS = {"m": "m", "mw": "mW", "w": "W", "mhz": "MHz", "ghz": "GHz", "db": "dB", "deg": "degrees", "ms": "ms"}
_KEY_WORDS = {
    "label": "method",
    "association.count": "APs per user",
    "pilot_power.count": "APs in the error",
    "pilots.count": "trial APs per user",
    "scenario.path": "file",
    "ap_layout.seed": "APs' seed",
    "association.active": "active APs",
    "scenario.shadowing_db": "shadowing deviation",
}
_KEY_WORDS_FOR_ANY_RECEIVER = ("receiver.adc_bits", "receiver.lsfd", "receiver.realizations", "receiver.version")
_WORDS = {
    **{word.lower(): word for word in ("ADC", "LSFD", "AP", "APs", "DCC", "MSE", "WSRM", "SINR", "SE", "LSE", "UMi")},
    **{"max": "max.", "min": "min.", "lambda": "λ", "iid": "i.i.d.", "cg": "Algorithm 1", "lbfgsb": "L-BFGS-B"},
    **{
        "by_estimate": "by-estimate",
        "proportional_fair": "proportional-fair",
        "max_min": "max-min",
        "sum_se": "sum-SE",
        "min_overlap": "min-overlap",
        "hierarchical": "clustered",
        "best_sinr": "best-SINR",
        "least_power": "least",
        "energy_efficiency": "energy-efficient",
        "graph_colouring": "graph-colouring",
        "user_group": "user-group",
    },
    **{"lse_max": "soft maximum", "lse_min": "soft minimum", "realizations": "realisations", "rician_k": "Rician κ"},
}
_PHRASES: dict[tuple[str, str | float], str] = {
    ("ap_layout.name", "uniform"): "random APs",
    ("association.name", "strongest_users"): "each AP's strongest users",
    ("association.name", "switch_off"): "APs switched off",
    ("ap_layout.name", "grid"): "APs on a grid",
    ("user_layout.name", "uniform"): "random users",
    ("user_layout.name", "hotspots"): "users in hotspots",
    ("receiver.adc_bits", math.inf): "ideal ADCs",
    ("path_loss.name", "scenario"): "the scenario's path loss",
}
_GROUP_NOUNS = {"association": "APs", "receiver": "", "scenario": "scenario", "method": ""}


def words(name: str) -> str:
    """Return, say, "max. users per AP" for max_users_per_ap."""
    return _WORDS.get(name) or " ".join(_WORDS.get(word, word) for word in name.split("_")).strip() or name


def key_name(key: str) -> str:
    """Return a table's heading: short, and close to what is typed."""
    return _SYMBOLS[key][0] if key in _SYMBOLS else key.removesuffix(".name").removeprefix("scenario.")


def value_text(key: str, value: Any) -> str:
    return receiver_label(value) if key == "receiver.name" else short_value(value)


def checked_text(text: str) -> str:
    """The user's name for a curve or an axis may hold mathematics. If that cannot be typeset, it stays text."""
    from matplotlib.mathtext import MathTextParser

    try:
        if "$" in text:
            MathTextParser("path").parse(text)
    except ValueError:
        return figure_text(text)
    return text


def figure_text(text: str) -> str:
    """Keep Matplotlib from reading a user's dollar signs as mathematics."""
    return text.replace("$", r"\$")


def key_words(key: str) -> tuple[str, str]:
    """Return what a key is called, and its unit."""
    name = key.removesuffix(".name").rpartition(".")[2]
    stem, _, suffix = name.rpartition("_")
    name, unit = (stem, _UNITS[suffix]) if stem and suffix in _UNITS else (name, "")
    return _KEY_WORDS.get(key) or words(name), unit


def axis_label(key: str, companions: Mapping[str, Mapping[Any, Any]] = {}) -> str:
    """`companions` gives, for each number that goes with the key, its value at each of the key's."""
    name, unit = key_words(key)
    label = figure_text(capitalised(name)) + (f" ({unit})" if unit else "")
    if key in _SYMBOLS:
        label = f"{_SYMBOLS[key][2]}, {_SYMBOLS[key][1]}"
    along = []
    for other, values in companions.items():
        shown = [short_value(values[x]) for x in sorted(values)]
        text = ", ".join(shown if len(shown) <= 5 else [*shown[:2], "…", shown[-1]])
        equal = all(x == value for x, value in values.items())
        along.append(f"{_symbol(other)} = {_symbol(key) if equal else text} {key_words(other)[1]}".strip())
    return f"{label} (with {'; '.join(along)})" if along else label


def phrase(key: str, value: Any, own: bool = False) -> str:
    """Return one key and value for a figure, such as "$K$ = 15", "max. power = 0.1 mW" or "strongest APs".

    The name and the options of the user's `own` function stay as they are.
    """
    if own and key.endswith(".name"):
        return figure_text(re.sub(r"^(\w+\.)+(?=\w+$)", "", str(value)))
    if own:
        return figure_text(f"{key.partition('.')[2]} = {short_value(value)}")
    if key in ("label", "method.label", "study", "link", "version", "receiver.name"):
        return figure_text(receiver_label(value) if key == "receiver.name" else value)
    if isinstance(value, str | float) and (key, value) in _PHRASES:
        return _PHRASES[key, value]
    if key.endswith(".name"):
        group = key.removesuffix(".name")
        name = words(value) if value in packaged_choices(group) else value
        return figure_text(f"{name} {_GROUP_NOUNS.get(group, words(group))}".strip())
    if is_number(value):
        return f"{_symbol(key)} = {short_value(value)} {key_words(key)[1]}".strip()
    if isinstance(value, bool) or value is None:
        return f"{'with' if value else 'no'} {_symbol(key)}"
    text = short_value(value)
    return f"{_symbol(key)}: {figure_text(words(text) if re.fullmatch('[a-z_]+', text) else text)}"


def point_phrase(point: StoredPoint, key: str, value: Any, first: bool = False) -> str:
    """The `first` phrase of a text starts with a capital, unless its words are the user's."""
    own = f"{key.partition('.')[0]}._target_" in point.flat and key not in _KEY_WORDS_FOR_ANY_RECEIVER
    text = phrase(key, value, own)
    own_file = key.endswith(".name") and value not in packaged_choices(key.removesuffix(".name"))
    as_given = own_file or key in ("label", "study")
    return capitalised(text) if first and not (own or as_given) else text


def setting_text(point: StoredPoint, setting: Mapping[str, Any]) -> str:
    """Return, say, "K = 15, τp = 10, MMSE"."""
    return ", ".join(point_phrase(point, key, value) for key, value in setting.items())


def _symbol(key: str) -> str:
    return _SYMBOLS[key][1] if key in _SYMBOLS else figure_text(key_words(key)[0])


def plain(text: str) -> str:
    """Turn a figure's text into plain text."""
    for symbol, tex in TEX_SYMBOLS.items():
        text = text.replace(tex, symbol)
    return text.replace(r"\$", "$")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


def listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def estimate_text(estimate: Estimate, *, signed: bool = False) -> str:
    """Write three decimals; more where a value or its interval would otherwise vanish, and fewer from 10 up."""
    value, low, high = estimate
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return str(value)
    scale = (high - low) / 2 if high > low else abs(value) / 10
    usual = 3 if abs(value) < 10 else 2 if abs(value) < 100 else 1
    decimals = min(max(usual, math.ceil(-math.log10(scale))), 7) if scale > 0 else usual
    style = f"{'+' if signed else ''}z.{decimals}f"
    return f"{value:{style}}" if math.isnan(low) else f"{value:{style}} [{low:{style}}, {high:{style}}]"
