"""The curves of a figure as the legend shows them: their names, words, order and look."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from cfpipe.analysis.comparison import Comparison
from cfpipe.analysis.pairing import Baseline
from cfpipe.figures.styles import assign_styles
from cfpipe.figures.wording import checked_text, figure_text, plain, point_phrase, value_text
from cfpipe.store.keys import STEP_GROUPS, differing_keys, grouped, short_value
from cfpipe.store.labels import Label, preset_variants
from cfpipe.store.point import StoredPoint
from cfpipe.store.study import Study
from cfpipe.support.errors import InputError, suggest


@dataclass(frozen=True)
class Naming:
    """What one curve stands for."""

    label: Label | None
    setting: dict[str, Any]  # its other keys
    point: StoredPoint  # any of its points
    hidden: frozenset[str] = frozenset()  # the keys that an axis or a panel gives

    @property
    def name(self) -> str:
        """As in tables and CSV files."""
        others = [
            value_text(key, value) if key.endswith(".name") else f"{key}={short_value(value)}"
            for key, value in self.setting.items()
        ]
        return ", ".join([*([str(self.label)] if self.label else []), *others])

    @property
    def identity(self) -> str | None:
        """What fixes the style: a preset as it comes, or an own method whatever its options."""
        if self.label is None:
            return None
        if self.point.is_named or self.point.has_own_step:
            return re.sub(r"=(\w+\.)+", "=", str(self.label.without_options()))  # whatever file it is in
        departs = self.point.summary["changes"].keys() - self.hidden
        return None if departs else str(self.point.flat["method.label"])


@dataclass(frozen=True)
class Series:
    name: str
    text: str  # for Matplotlib
    keywords: dict[str, Any]
    points: Sequence[StoredPoint]


def naming(comparison: Comparison, point: StoredPoint, keys: Sequence[str], leaving_out: Collection[str]) -> Naming:
    values, hidden = comparison.values[point], frozenset([*leaving_out, *keys])
    label = comparison.labels[point].without(hidden) if "label" in keys else None
    return Naming(label, {key: values[key] for key in keys if key != "label" and key in values}, point, hidden)


def legend_texts(namings: Sequence[Naming]) -> list[str]:
    """Every curve names each key that differs among them. A typed label needs only those that differ under it."""
    labels = [each.label for each in namings if each.label]
    several = len(namings) > 1
    of_presets = {key for label in labels if not label.is_typed for key in label.changes}
    if several:  # a change that all share is left out
        of_presets &= set(differing_keys([label.changes for label in labels], count_absence=True))
    of_typed = {
        head: differing_keys([each.changes for each in same], count_absence=True)
        for head, same in grouped((label for label in labels if label.is_typed), lambda label: label.head).items()
    }
    settings = differing_keys([each.setting for each in namings], count_absence=True)
    heads_differ = len({label.head for label in labels}) > 1
    texts = []
    for each in namings:
        parts: dict[str, Any] = {}
        if label := each.label:
            keys = sorted(of_typed[label.head] if label.is_typed else of_presets, key=_key_order)
            values = each.point.flat | label.changes
            parts = {key: values[key] for key in keys if key in values and key not in each.hidden}
            alone = not (parts or settings)
            if label.is_typed or heads_differ or alone or not several:
                parts = {"label": label.head} | parts
            parts |= {key: mark for key, mark in (("study", label.study), ("version", label.version)) if mark}
        parts |= {key: value for key, value in each.setting.items() if key in settings or not several}
        texts.append(", ".join(point_phrase(each.point, *part, first=not n) for n, part in enumerate(parts.items())))
    names = [figure_text(each.name) for each in namings]
    return [text if text and texts.count(text) == 1 else name for text, name in zip(texts, names, strict=True)]


def _key_order(key: str) -> tuple[int, bool, str]:
    return [*STEP_GROUPS, "method"].index(key.partition(".")[0]), not key.endswith(".name"), key


class Legend:
    """The series of one figure, which the user can rename, restyle and reorder."""

    def __init__(
        self, study: Study, curves: Mapping[str, tuple[Naming, list[StoredPoint]]], baseline: Baseline | None
    ) -> None:
        namings = [each for each, _ in curves.values()]
        looks = assign_styles({each.name: each.identity for each in namings})
        self.series = {
            name: Series(name, text, looks[name].keywords(), points)
            for (name, (_, points)), text in zip(curves.items(), legend_texts(namings), strict=True)
        }
        self.baseline_text = figure_text(baseline.name) if baseline else None
        self._baseline = baseline
        self._words = {plain(each.text): name for name, each in self.series.items()}
        # Variants that lie along one curve count as one.
        along = {key for each in namings for key in each.hidden}
        self._labels = {point: label.without(along) for point, label in study.labels.items()}

    def rename(self, labels: Mapping[str, str]) -> None:
        renamed = {self._find("labels", str(old)): str(new) for old, new in labels.items()}
        for name, new in renamed.items():
            if name is None:
                self.baseline_text = checked_text(new)
            else:
                self.series[name] = replace(self.series[name], name=new, text=checked_text(new))
        if len({each.name for each in self.series.values()}) < len(self.series):
            raise InputError("labels: two curves would have the same name.")

    def restyle(self, styles: Mapping[str, Mapping[str, Any]]) -> None:
        for wanted, keywords in styles.items():
            name = self._curve("styles", str(wanted))
            looks = self.series[name].keywords | _checked_keywords(wanted, keywords)
            self.series[name] = replace(self.series[name], keywords=looks)

    def reorder(self, first: Sequence[str]) -> None:
        names = [*(self._curve("order", str(wanted)) for wanted in first), *self.series]
        self.series = {name: self.series[name] for name in names}

    def _curve(self, option: str, wanted: str) -> str:
        if (name := self._find(option, wanted)) is None:
            raise self._refusal(option, f"{wanted} is the baseline, which has no curve.", "")
        return name

    def _find(self, option: str, wanted: str) -> str | None:
        """A curve answers to its name, its preset or receiver, and its words. None stands for the baseline."""
        names = {name: name for name in self.series} | {each.name: name for name, each in self.series.items()}
        if wanted in names:
            return names[wanted]
        variants = preset_variants(self._labels, wanted)
        meant = {point for points in variants.values() for point in points}
        meant = meant or {point for point in self._labels if point.flat["receiver.name"] == wanted}
        found = [name for name, each in self.series.items() if meant & {*each.points}]
        if len(variants) <= 1 and len(found) == 1:
            return found[0]
        is_baseline = len(variants) <= 1 and not found and self._baseline and any(map(self._baseline.is_own, meant))
        if is_baseline or (self._baseline and wanted == self._baseline.name):
            return None
        if wanted in self._words:
            return self._words[wanted]
        if len(variants) > 1 or found:
            raise self._refusal(option, f"{wanted} could mean several methods or curves of this study.", "")
        raise self._refusal(option, f"there is no curve {wanted}.", wanted)

    def _refusal(self, option: str, reason: str, wanted: str) -> InputError:
        quotes = " On the command line, a name with a comma goes in double quotes." * any("," in n for n in self.series)
        return InputError(f"{option}: {reason} {suggest(wanted, self.series, listing=True)}{quotes}")


def _checked_keywords(curve: str, keywords: Mapping[str, Any]) -> dict[str, Any]:
    try:
        named = normalize_kwargs(dict(keywords), Line2D)
        Line2D([], [], **named)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"styles of {curve}: give Matplotlib's keywords for a line ({error}).") from None
    return named
