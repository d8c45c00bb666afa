"""All the points of a study, or of several, in a fixed order and with their labels."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from cfpipe.store.choices import Choices, read_choices
from cfpipe.store.keys import PRESET_LABELS, PRINTED_WARNING, SYMBOL_KEYS, differing_keys, grouped, sortable
from cfpipe.store.labels import Label, point_labels
from cfpipe.store.logs import point_logs
from cfpipe.store.parts import part_of
from cfpipe.store.point import POINT_FILES, RESULTS, StoredPoint, read_point
from cfpipe.support.errors import DamagedError, InputError

STUDIES = Path("multirun")
SUPERSEDED = "superseded"

_FIRST_KEYS = ("scenario.name", "scenario.path", *SYMBOL_KEYS, "link", "receiver.name")


def key_order(key: str) -> int:
    return _FIRST_KEYS.index(key) if key in _FIRST_KEYS else len(_FIRST_KEYS)


@dataclass(frozen=True)
class Study:
    folders: tuple[Path, ...]
    points: tuple[StoredPoint, ...]
    damaged: tuple[str, ...] = ()
    choices: Choices = field(default_factory=Choices)

    @property
    def folder(self) -> Path:
        return self.folders[0]

    @cached_property
    def labels(self) -> dict[StoredPoint, Label]:
        return point_labels(self.points)

    @cached_property
    def ordered(self) -> list[StoredPoint]:
        """By their keys' values, and then with the presets first. It does not depend on how they were typed."""
        differing = differing_keys((point.flat for point in self.points), count_absence=True)
        keys = sorted((key for key in differing if part_of(key) != "method" and "method." not in key), key=key_order)
        return sorted(self.points, key=lambda p: ([sortable(p.flat.get(key)) for key in keys], self.method_order(p)))

    @cached_property
    def as_typed(self) -> list[StoredPoint]:
        places = {name: place for place, name in enumerate(self.choices.order)}
        unlisted_first = sorted(self.ordered, key=self.method_order)
        return sorted(unlisted_first, key=lambda point: places.get(point.folder.name, -1))

    def method_order(self, point: StoredPoint) -> tuple[Any, ...]:
        name = point.flat["method.name"]
        changes = sorted(self.labels[point].changes.items(), key=lambda item: (not item[0].endswith(".name"), item[0]))
        return (
            [*PRESET_LABELS, name].index(name),
            point.flat["method.label"],
            any(key.endswith(".name") for key, _ in changes),
            [(key, sortable(value)) for key, value in changes],
        )

    @cached_property
    def warnings(self) -> list[str]:
        """What a reader of these results must know."""
        warnings = [*self.damaged, *self._mixed_sources(), *self._missing_points(), *self._idle_keys()]
        warnings += [*self._idle_steps(), *self._stand_ins()]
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

    def _idle_steps(self) -> list[str]:
        """As when a step is put into the wrong group, or sets what its link does not use."""
        alike = grouped(self.ordered, lambda p: (p.parts.drops, p.parts.scoring, p.summary["metrics"]["se_mean"]))
        pairs = {
            str(self.labels[own]): str(self.labels[other])
            for group in alike.values()
            for own, other in itertools.permutations(group, 2)
            if own.has_own_step and not other.has_own_step
        }
        return [
            f"{own} gives exactly the SE of {other}. Does it set what this link uses?" for own, other in pairs.items()
        ][:3]

    def _stand_ins(self) -> list[str]:
        steps = dict.fromkeys(step for point in self.ordered for step in point.stand_ins)
        if not steps:
            return []
        return [
            "These steps optimise a stand-in, the uplink's maximum-ratio closed form for i.i.d. fading, and not "
            f"the link, receiver and fading that score them: {', '.join(steps)}."
        ]

    def _missing_points(self) -> list[str]:
        absent = [log for folder in self.folders for log in point_logs(folder) if not (folder / log.name).exists()]
        names = [log.name for log in absent if log.work.exists() or "seconds" not in log.record()]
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
    return Study((folder,), tuple(points), tuple(damaged), read_choices(folder))


def read_studies(folders: Sequence[Path]) -> Study:
    """Read several studies as one. The report's options are those of the first."""
    if not folders:
        raise InputError("Give at least one study, such as multirun/mine.")
    studies = [read_study(folder) for folder in {folder.resolve(): folder for folder in folders}.values()]
    order = list(dict.fromkeys(point.folder.name for study in studies for point in study.as_typed))
    choices = replace(studies[0].choices, order=order)
    return Study(tuple(s.folder for s in studies), tuple(p for s in studies for p in s.points), (), choices)


def set_aside(point_folder: Path) -> Path:
    """Move a point to superseded/<n>/, which can be read as a study of its own."""
    targets = (point_folder.parent / SUPERSEDED / str(number) / point_folder.name for number in itertools.count(1))
    target = next(path for path in targets if not path.exists())
    target.parent.mkdir(parents=True, exist_ok=True)
    return point_folder.rename(target)


def _is_point(path: Path) -> bool:
    return path.is_dir() and not path.name.startswith(".") and any((path / name).exists() for name in POINT_FILES)


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
