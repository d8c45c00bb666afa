"""The curves of a figure as the legend shows them: their names, words, order and look."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from cfpipe.analysis.comparison import Comparison
from cfpipe.figures.styles import PRESETS, assign_styles
from cfpipe.figures.wording import capitalised, figure_text, phrase, plain, value_text
from cfpipe.store.keys import STEP_GROUPS, short_value
from cfpipe.store.labels import Label
from cfpipe.store.point import StoredPoint
from cfpipe.support.errors import InputError, suggest


@dataclass(frozen=True)
class Naming:
    """What one curve stands for."""

    label: Label | None
    setting: dict[str, Any]  # its other keys
    point: StoredPoint  # any of its points

    @property
    def name(self) -> str:
        """As in tables and CSV files."""
        others = [
            value_text(key, value) if key.endswith(".name") else f"{key}={short_value(value)}"
            for key, value in self.setting.items()
        ]
        return ", ".join([*([str(self.label)] if self.label else []), *others])

    @property
    def parts(self) -> list[tuple[str, Any]]:
        if self.label is None:
            return list(self.setting.items())
        groups = [*STEP_GROUPS, "method"]
        changes = sorted(
            self.label.changes.items(),
            key=lambda item: (groups.index(item[0].partition(".")[0]), not item[0].endswith(".name"), item[0]),
        )
        version = [("version", self.label.version)] if self.label.version else []
        return [("label", self.label.preset), *changes, *version, *self.setting.items()]

    @property
    def identity(self) -> str | None:
        """What fixes the style: a preset as it comes, or an own method whatever its options."""
        if self.label is None:
            return None
        if self.label.preset not in PRESETS or self.point.has_own_step:
            return re.sub(r"=(\w+\.)+", "=", str(self.label.without_options()))  # whatever file it is in
        departs = self.label.changes.keys() & self.point.summary["changes"].keys()  # not a swept option at its default
        return None if departs else self.label.preset


@dataclass(frozen=True)
class Series:
    name: str
    text: str  # for Matplotlib
    keywords: dict[str, Any]


def naming(comparison: Comparison, point: StoredPoint, keys: Sequence[str], leaving_out: Collection[str]) -> Naming:
    values = comparison.values[point]
    label = comparison.labels[point].without([*leaving_out, *keys]) if "label" in keys else None
    return Naming(label, {key: values[key] for key in keys if key != "label" and key in values}, point)


def legend_texts(namings: Sequence[Naming]) -> list[str]:
    """What all share is left out, unless nothing would be left."""
    parts = [each.parts for each in namings]
    shared = [part for part in parts[0] if all(part in others for others in parts)] if len(parts) > 1 else []
    texts = []
    for whole in parts:
        own = [part for part in whole if part not in shared] or whole
        text = ", ".join(phrase(*part) for part in own)
        texts.append(text if not own or own[0][0] in ("label", "study") else capitalised(text))
    return [text if texts.count(text) == 1 else figure_text(n.name) for text, n in zip(texts, namings, strict=True)]


def make_series(
    namings: Sequence[Naming],
    labels: Mapping[str, str] | None,
    order: Sequence[str] | None,
    styles: Mapping[str, Mapping[str, Any]] | None,
) -> dict[str, Series]:
    """Return the series by their curves' names, in the legend's order."""
    looks = assign_styles({each.name: each.identity for each in namings})
    series = {
        each.name: Series(each.name, text, looks[each.name].keywords())
        for each, text in zip(namings, legend_texts(namings), strict=True)
    }
    # A curve answers to its name, its words, and its preset or receiver if it is the only one with that.
    aliases: dict[str, str] = {}
    for key in ("receiver.name", "method.name"):
        values = [each.point.flat[key] for each in namings]
        aliases |= {value: each.name for value, each in zip(values, namings, strict=True) if values.count(value) == 1}
    aliases |= {plain(each.text): name for name, each in series.items()} | {name: name for name in series}

    def find(option: str, wanted: str) -> str:
        if str(wanted) not in aliases:
            quotes = " On the command line, a name with a comma goes in double quotes." * any("," in n for n in series)
            raise InputError(
                f"{option}: there is no curve {wanted}. {suggest(str(wanted), series, listing=True)}{quotes}"
            )
        return aliases[str(wanted)]

    renamed = {find("labels", old): str(new) for old, new in (labels or {}).items()}
    for name, new in renamed.items():
        series[name] = replace(series[name], name=new, text=_checked_text(new))
    if len({each.name for each in series.values()}) < len(series):
        raise InputError("labels: two curves would have the same name.")
    aliases |= {new: name for name, new in renamed.items()}
    for wanted, keywords in (styles or {}).items():
        name = find("styles", wanted)
        series[name] = replace(series[name], keywords=series[name].keywords | _checked_keywords(wanted, keywords))
    return {name: series[name] for name in [*(find("order", wanted) for wanted in order or []), *series]}


def _checked_text(text: str) -> str:
    """A new name may hold mathematics between dollar signs. If that cannot be typeset, it stays text."""
    from matplotlib.mathtext import MathTextParser

    try:
        if "$" in text:
            MathTextParser("path").parse(text)
    except ValueError:
        return figure_text(text)
    return text


def _checked_keywords(curve: str, keywords: Mapping[str, Any]) -> dict[str, Any]:
    try:
        named = normalize_kwargs(dict(keywords), Line2D)
        Line2D([], [], **named)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"styles of {curve}: give Matplotlib's keywords for a line ({error}).") from None
    return named
