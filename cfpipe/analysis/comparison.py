"""A study arranged for reading: which points are shown, what tells them apart, and what each is paired with."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from cfpipe.store.files import content_hash
from cfpipe.store.keys import differing_keys, grouped, sortable
from cfpipe.store.labels import Label
from cfpipe.store.parts import part_of, part_of_source
from cfpipe.store.point import StoredPoint
from cfpipe.store.study import Study, key_order
from cfpipe.support.defaults import packaged_defaults
from cfpipe.support.errors import InputError, did_you_mean, suggest
from cfpipe.support.options import as_typed

VERSION_KEY = "scenario.version"  # stands for the content of the files and functions behind the drops


class Comparison:
    """Shows each method once per setting, with its most drops and under one label.

    With `by_drops`, points that differ in their number of drops are all kept.
    """

    def __init__(self, study: Study, points: Iterable[StoredPoint] | None = None, by_drops: bool = False) -> None:
        self.study = study
        self._by_drops = by_drops
        chosen = set(study.points if points is None else points)
        typed = [point for point in study.as_typed if point in chosen]
        self.labels: dict[StoredPoint, Label] = {}
        methods = grouped(typed, lambda point: point.parts.method).values()
        for same in sorted(methods, key=lambda same: same[0].flat["link"] == "uplink"):
            # The plainest label, and of those the one that was given last. But methods that differ in their AP
            # powers alone are one in the uplink, and the later of their labels is no new name for the earlier.
            labels = [study.labels[point] for point in same]
            in_downlink = [label for label in labels if label in self.labels.values()]
            self.labels |= dict.fromkeys(same, min(in_downlink or labels[::-1], key=lambda label: len(label.changes)))
        alike = grouped(typed, lambda point: (point.parts, by_drops and point.drops)).values()
        self.points = [_fullest(group) for group in alike]

    @cached_property
    def values(self) -> dict[StoredPoint, dict[str, Any]]:
        """Each point's keys, with `label`, `study`, and a name for its drops that does not depend on the point."""
        sources = {
            point: {
                name: digest for name, digest in point.summary["sources"].items() if part_of_source(name) == "drops"
            }
            for point in self.points
        }
        edited = sorted(differing_keys(sources.values(), count_absence=False))
        scenario_names = {point.parts.drops: point.flat["scenario.name"] for point in reversed(self.points)}
        values = {}
        for point in self.points:
            values[point] = _own_values(self.study, point) | {"label": str(self.labels[point])}
            values[point]["scenario.name"] = scenario_names[point.parts.drops]
            if digests := [sources[point][name] for name in edited if name in sources[point]]:
                values[point][VERSION_KEY] = content_hash(digests)[:4]
        return values

    @cached_property
    def setting_keys(self) -> list[str]:
        """Every key outside the method that differs. An option that only some have follows from its group's name."""
        differing = differing_keys(self.values.values(), count_absence=False)
        keys = [key for key in differing if part_of(key) in ("drops", "scoring") or key == "scenario.name"]
        return sorted(keys + (["drops"] if self._by_drops and "drops" in differing else []), key=key_order)

    @cached_property
    def shown_keys(self) -> list[str]:
        """The setting keys, without those that the names of the scenarios imply."""
        if "scenario.name" not in self.setting_keys:
            return self.setting_keys

        def implied(key: str) -> bool:
            option = key.removeprefix("scenario.")
            return key != "scenario.name" and all(
                key not in values
                or packaged_defaults("scenario", values["scenario.name"]).get(option, ...) == values[key]
                for values in self.values.values()
            )

        return [key for key in self.setting_keys if not (key.startswith("scenario.") and implied(key))]

    @cached_property
    def by_receiver(self) -> bool:
        """In a study of one method, the receivers are what is compared."""
        return len({values["label"] for values in self.values.values()}) == 1 and "receiver.name" in self.setting_keys

    @property
    def series_key(self) -> str:
        return "receiver.name" if self.by_receiver else "label"

    def series(self, point: StoredPoint) -> str:
        return str(self.values[point][self.series_key])

    def key(self, name: str, given_as: str) -> str:
        """Return the dotted key that a user's name stands for: `receiver` is `receiver.name`."""
        known = dict.fromkeys(key for values in self.values.values() for key in values)
        for key in (name, f"{name}.name"):
            if key in known:
                return key
        varying = differing_keys(self.values.values(), count_absence=False)
        same_end = [key for key in known if key.rpartition(".")[2].lower() == str(name).lower()]
        close = f"Did you mean {' or '.join(same_end)}?" if same_end else did_you_mean(str(name), known)
        choices = ", ".join(key.removesuffix(".name") for key in varying) or "none"
        raise InputError(
            f"{given_as}={name}: there is no such key. {close + ' ' if close else ''}"
            f"The keys that differ in this study: {choices}."
        )

    def setting(self, point: StoredPoint, keys: Iterable[str]) -> tuple[Any, ...]:
        """Return the point's values in a form that can be a dictionary's key."""
        values = (self.values[point].get(key) for key in keys)
        return tuple(repr(value) if isinstance(value, list | dict) else value for value in values)

    def sorted_groups(self, points: Iterable[StoredPoint], keys: Sequence[str]) -> list[list[StoredPoint]]:
        """Group by these keys: numbers rise, and names come in the order typed."""
        points = list(points)
        first_seen = [list(dict.fromkeys(self.setting(point, [key])[0] for point in self.points)) for key in keys]
        groups = grouped(points, lambda point: self.setting(point, keys))

        def order(setting: tuple[Any, ...]) -> list[tuple[float, int]]:
            return [(sortable(value)[0], seen.index(value)) for value, seen in zip(setting, first_seen, strict=True)]

        return [groups[setting] for setting in sorted(groups, key=order)]

    @cached_property
    def settings(self) -> list[list[StoredPoint]]:
        """The points that can be set side by side: equal in all but what is compared."""
        keys = [key for key in self.setting_keys if not (self.by_receiver and key.startswith("receiver."))]
        places = list(dict.fromkeys(map(self.series, self.points)))
        groups = self.sorted_groups(self.points, keys)
        return [sorted(group, key=lambda point: places.index(self.series(point))) for group in groups]


def _fullest(twins: list[StoredPoint]) -> StoredPoint:
    """More drops are no reason to prefer what an older cfpipe made, so the last point's sources decide first."""
    return max(reversed(twins), key=lambda twin: (twin.summary["sources"] == twins[-1].summary["sources"], twin.drops))


def _own_values(study: Study, point: StoredPoint) -> dict[str, Any]:
    return point.flat | {"label": str(study.labels[point]), "study": point.folder.parent.name}


def select(study: Study, where: Mapping[str, Any] | None) -> list[StoredPoint]:
    """Return the points whose keys have one of the given values."""
    if where is not None and not isinstance(where, Mapping):
        raise InputError(f"where={where}: must map keys to values, as in {{scenario.K: 15}}.")
    shown, points = Comparison(study), study.as_typed
    for name, wanted in (where or {}).items():
        key = shown.key(name, "where")
        held = {point: as_typed(_own_values(study, point).get(key)) for point in study.as_typed}
        several = isinstance(wanted, Iterable) and not isinstance(wanted, str) and as_typed(wanted) not in held.values()
        texts = [as_typed(value) for value in (wanted if several else [wanted])]
        for text in texts:
            if text not in held.values():
                hint = suggest(text, dict.fromkeys(held.values()), listing=True)
                raise InputError(f"where: no point has {name}={text}. {hint}")
        # A method answers to each of its labels, also at settings where it was run under another.
        methods = {point.parts.method for point in held if held[point] in texts and key in ("label", "method.name")}
        named = {point.parts for point in points if held[point] in texts}
        points = [p for p in points if held[p] in texts or (p.parts.method in methods and p.parts not in named)]
    if not points:
        raise InputError(f"where={where}: no point has all of these values.")
    return points
