"""A study arranged for reading: what is compared, under which settings, and against which baseline."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from cfpipe.analysis.intervals import Statistic, bootstrap
from cfpipe.errors import InputError, suggest
from cfpipe.model import Floats
from cfpipe.store.keys import SYMBOL_KEYS, differing_keys
from cfpipe.store.point import StoredPoint
from cfpipe.store.study import Study

CDF_LEVELS = np.linspace(0, 1, 401)
RECEIVER_LABELS = {
    "mr": "MR",
    "mr_lsfd": "MR-LSFD",
    "printed": "SINR as printed",
    "lp_mmse": "LP-MMSE",
    "l_mmse": "L-MMSE",
    "p_mmse": "P-MMSE",
    "mmse": "MMSE",
}

Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Result:
    point: StoredPoint
    series: str  # the label of its curve
    statistics: dict[str, Statistic]
    cdf: Floats  # the SE at each of CDF_LEVELS

    @property
    def metrics(self) -> dict[str, float]:
        return dict(self.point.summary["metrics"])

    def values(self, keys: Iterable[str]) -> tuple[Any, ...]:
        """Return the config's values, in a form that can be a dictionary's key."""
        values = (self.point.flat.get(key) for key in keys)
        return tuple(repr(value) if isinstance(value, list | dict) else value for value in values)


class Comparison:
    """The series are the methods; in a study of one method, the receivers."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.by_receiver = len(set(study.labels.values())) == 1 and "receiver.name" in study.setting_keys
        self.setting_keys = [key for key in study.setting_keys if not (self.by_receiver and key == "receiver.name")]
        if self.by_receiver:
            receivers = list(RECEIVER_LABELS)
            in_order = sorted(study.points, key=lambda point: receivers.index(point.flat["receiver.name"]))
        else:
            in_order = sorted(study.points, key=study.method_order)
        self.series = list(dict.fromkeys(map(self._series, in_order)))
        settings = grouped(map(self._result, study.ordered), lambda result: result.values(self.setting_keys))
        self.settings = [sorted(group, key=lambda r: self.series.index(r.series)) for group in settings.values()]
        self.results = [result for group in self.settings for result in group]

    @cached_property
    def shown_keys(self) -> list[str]:
        """The setting keys, and any of the five symbols that changes along with them within one scenario."""
        if "scenario.name" in self.setting_keys:
            return self.setting_keys
        differing = differing_keys((point.flat for point in self.study.points), count_absence=False)
        return [*self.setting_keys, *(k for k in SYMBOL_KEYS if k in differing and k not in self.setting_keys)]

    def baseline(self, wanted: str | None) -> str:
        """Return the series that a label, a preset's name or a receiver's name stands for."""
        if wanted is None:
            return self.series[0]
        key = "receiver.name" if self.by_receiver else "method.name"
        named = {result.series for result in self.results if result.point.flat[key] == wanted}
        for series in sorted(self.series, key=lambda series: series != wanted):
            if series == wanted or series in named:
                return series
        raise InputError(f"report.baseline={wanted} is not compared in this study. {suggest(wanted, self.series)}")

    def pairs(self, baseline: str) -> list[tuple[Result, Result]]:
        """Return each result with the baseline's on the same drops, where the study has that."""
        return [
            (result, base)
            for group in self.settings
            for base in group
            for result in group
            if base.series == baseline and result is not base
        ]

    def _series(self, point: StoredPoint) -> str:
        return RECEIVER_LABELS[point.flat["receiver.name"]] if self.by_receiver else self.study.labels[point]

    def _result(self, point: StoredPoint) -> Result:
        se = point.per_user("se")
        return Result(point, self._series(point), bootstrap(se), np.quantile(se, CDF_LEVELS))


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> dict[Any, list[Item]]:
    groups: dict[Any, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups
