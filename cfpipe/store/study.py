"""All the points of a study, in a fixed order, with labels that tell their methods apart."""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from cfpipe.errors import DamagedError, InputError
from cfpipe.store.files import content_hash
from cfpipe.store.keys import PRINTED_WARNING, SYMBOL_KEYS, differing_keys, format_label, is_method_key
from cfpipe.store.logs import point_logs
from cfpipe.store.point import POINT_FILES, RESULTS, StoredPoint, read_point

SUPERSEDED = "superseded"
PRESET_ORDER = ("f_ppc", "mse_ppc", "wsrm_ppc", "ccf_wsrm_ppc", "dcc", "joint", "joint_plus")


@dataclass(frozen=True)
class Study:
    folder: Path
    points: tuple[StoredPoint, ...]
    damaged: tuple[str, ...]

    @cached_property
    def changes(self) -> dict[StoredPoint, dict[str, Any]]:
        """Each point's departures from its preset, and the options that were swept, even at their defaults."""
        families = defaultdict(list)
        for point in self.points:
            steps = tuple(item for item in point.summary["changes"].items() if item[0].endswith(".name"))
            families[point.flat["method.label"], steps].append(point)
        changes = {}
        for family in families.values():
            swept = [k for k in differing_keys((p.flat for p in family), count_absence=False) if is_method_key(k)]
            for point in family:
                changes[point] = point.summary["changes"] | {k: point.flat[k] for k in swept if k in point.flat}
        return changes

    @cached_property
    def labels(self) -> dict[StoredPoint, str]:
        labels = {point: format_label(point.flat["method.label"], self.changes[point]) for point in self.points}
        methods = {point: content_hash(sorted(self.changes[point].items())) for point in self.points}
        meanings = defaultdict(set)
        for point, label in labels.items():
            meanings[label].add(methods[point])
        # Long lists are cut short in a label, so two methods can still look alike.
        return {p: label if len(meanings[label]) == 1 else f"{label} [{methods[p][:4]}]" for p, label in labels.items()}

    @cached_property
    def setting_keys(self) -> list[str]:
        """The fewest keys that tell the scenarios, receivers and sets of drops apart."""
        first = ["scenario.name", "scenario.path", *SYMBOL_KEYS, "receiver.name"]
        differing = [
            k for k in differing_keys((p.flat for p in self.points), count_absence=True) if not is_method_key(k)
        ]
        keys: list[str] = []
        groups = 1
        for key in sorted(differing, key=lambda key: first.index(key) if key in first else len(first)):
            split = len({repr([point.flat.get(k) for k in [*keys, key]]) for point in self.points})
            if split > groups:
                keys.append(key)
                groups = split
        return keys

    @cached_property
    def ordered(self) -> list[StoredPoint]:
        def order(point: StoredPoint) -> tuple[Any, ...]:
            return [sortable(point.flat.get(key)) for key in self.setting_keys], self.method_order(point)

        return sorted(self.points, key=order)

    def method_order(self, point: StoredPoint) -> tuple[Any, ...]:
        name = point.flat["method.name"]
        changes = sorted(self.changes[point].items(), key=lambda item: (not item[0].endswith(".name"), item[0]))
        return (
            PRESET_ORDER.index(name) if name in PRESET_ORDER else len(PRESET_ORDER),
            point.flat["method.label"],
            any(key.endswith(".name") for key, _ in changes),
            [(key, sortable(value)) for key, value in changes],
        )

    @cached_property
    def warnings(self) -> list[str]:
        """What a reader of these results must know."""
        warnings = [*self.damaged, *self._mixed_sources(), *self._missing_points(), *self._idle_keys()]
        if any(point.flat["receiver.name"] == "printed" for point in self.points):
            warnings.append(PRINTED_WARNING)
        unconverged = [point.summary["metrics"]["unconverged_drops"] for point in self.points]
        if any(unconverged):
            warnings.append(
                f"A solver stopped unconverged on {sum(unconverged)} drops, in {sum(map(bool, unconverged))} "
                "points. Their SE is that of the last iterate; raise the step's max_iterations."
            )
        return warnings

    def _mixed_sources(self) -> list[str]:
        versions: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for point in self.points:
            for source, digest in point.summary["sources"].items():
                versions[source][digest].append(point.folder.name)
        return [
            f"The points were made with {len(groups)} versions of the {source} "
            f"({' against '.join(_some(names) for names in groups.values())}), so they may not be comparable. "
            "Repeat the commands that made the older ones, or delete those."
            for source, groups in versions.items()
            if len(groups) > 1
        ]

    def _idle_keys(self) -> list[str]:
        """Such as the transmit power, where a file gives the received one. Its flat curve would mislead."""
        alike = defaultdict(list)
        for point in self.points:
            names = tuple(value for key, value in point.flat.items() if key.endswith((".name", ".label", ".path")))
            alike[point.summary["files"][RESULTS], names].append(point.flat)
        keys = {key for group in alike.values() for key in differing_keys(group, count_absence=False)}
        return [f"Some points differ only in {', '.join(sorted(keys))} and have identical results."] if keys else []

    def _missing_points(self) -> list[str]:
        absent = [log for log in point_logs(self.folder) if not (self.folder / log.name).exists()]
        names = [log.name for log in absent if log.work.exists() or "error" in log.record()]
        return [f"Failed or unfinished, and so left out: {_some(names)}."] if names else []


def read_study(folder: Path, *, skip_damaged: bool = False) -> Study:
    """Read a study's folder, or one point's. Only plain data is read: nothing is imported or unpickled."""
    if not folder.is_dir():
        raise InputError(f"There is no folder {folder}; a study is in multirun/<name>.")
    points, damaged = [], []
    for path in [folder] if _is_point(folder) else sorted(filter(_is_point, folder.iterdir())):
        try:
            points.append(read_point(path))
        except DamagedError as error:
            damaged.append(str(error))
    if damaged and not skip_damaged:
        raise DamagedError("\n".join(damaged))
    if not points and not skip_damaged:
        raise InputError(f"{folder} holds no finished points; a study is in multirun/<name>.")
    return Study(folder, tuple(points), tuple(damaged))


def set_aside(point_folder: Path) -> Path:
    """Move a point to superseded/<n>/, which can be read as a study of its own."""
    targets = (point_folder.parent / SUPERSEDED / str(number) / point_folder.name for number in itertools.count(1))
    target = next(path for path in targets if not path.exists())
    target.parent.mkdir(parents=True, exist_ok=True)
    return point_folder.rename(target)


def sortable(value: Any) -> tuple[float, str]:
    return (value, "") if isinstance(value, int | float) else (float("inf"), str(value))


def _is_point(path: Path) -> bool:
    return path.is_dir() and not path.name.startswith(".") and any((path / name).exists() for name in POINT_FILES)


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
