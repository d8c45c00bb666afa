"""Labels that tell the methods of a study apart: different methods never share one."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cfpipe.store.files import content_hash
from cfpipe.store.keys import differing_keys, format_label, grouped
from cfpipe.store.parts import part_of, part_of_source
from cfpipe.store.point import StoredPoint


@dataclass(frozen=True)
class Label:
    preset: str
    changes: dict[str, Any]  # departures from the preset, and options that differ within the study
    version: str = ""  # where no key tells two methods apart, as after an edit to an own step

    def __str__(self) -> str:
        return format_label(self.preset, self.changes) + (f" [version {self.version}]" if self.version else "")

    def without(self, keys: Collection[str]) -> "Label":
        return replace(self, changes={key: value for key, value in self.changes.items() if key not in keys})

    def without_options(self) -> "Label":
        return self.without([key for key in self.changes if not key.endswith(".name")])


def point_labels(points: Sequence[StoredPoint]) -> dict[StoredPoint, Label]:
    labels = {point: Label(point.flat["method.label"], point.summary["changes"]) for point in points}
    for family in grouped(points, lambda point: str(labels[point].without_options())).values():
        keys = differing_keys(map(_method_values, family), count_absence=False)
        code = {point: _code(point) for point in family}
        # Marked in the whole family, so that no curve along an option joins two versions either.
        edited = differing_keys(code.values(), count_absence=False)
        for point in family:
            swept = {key: point.flat[key] for key in keys if key in point.flat}
            version = content_hash([code[point].get(source) for source in sorted(edited)])[:4] if edited else ""
            labels[point] = Label(labels[point].preset, labels[point].changes | swept, version)
    for alike in _clashes(labels):  # one of them has an option that another lacks
        keys = differing_keys(map(_method_values, alike), count_absence=True)
        for point in alike:
            named = {key: point.flat[key] for key in keys if key in point.flat}
            labels[point] = replace(labels[point], changes=labels[point].changes | named)
    for alike in _clashes(labels):  # as when long lists are cut short
        labels |= {point: replace(labels[point], version=point.parts.method[:6]) for point in alike}
    return labels


def _clashes(labels: dict[StoredPoint, Label]) -> list[list[StoredPoint]]:
    groups = grouped(labels, lambda point: str(labels[point])).values()
    return [group for group in groups if _several_methods(group)]


def _several_methods(points: list[StoredPoint]) -> bool:
    """A method in the uplink is the same as in the downlink if all but its AP powers are."""
    by_link = grouped(points, lambda point: point.flat["link"]).values()
    shared = [{k: v for k, v in _method_values(link[0]).items() if not k.startswith("ap_power.")} for link in by_link]
    return bool(differing_keys(shared, count_absence=True)) or any(
        len({p.parts.method for p in link}) > 1 for link in by_link
    )


def _method_values(point: StoredPoint) -> dict[str, Any]:
    return {key: value for key, value in point.flat.items() if part_of(key) == "method" and "._target_" not in key}


def _code(point: StoredPoint) -> dict[str, str]:
    return {name: digest for name, digest in point.summary["sources"].items() if part_of_source(name) == "method"}
