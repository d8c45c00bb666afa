"""Work out what was swept, and which figures show it."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cfpipe.analysis.comparison import CDF_LEVELS, Comparison, Result, grouped
from cfpipe.figures.canvas import house_style, save
from cfpipe.figures.curves import Curve, CurveChart, Panel
from cfpipe.figures.heat_map import HeatMap, Sheet
from cfpipe.figures.styles import Style, assign_styles
from cfpipe.figures.wording import SE_UNIT, STATISTIC_NAMES, axis_label, key_name, listed
from cfpipe.store.keys import format_label
from cfpipe.store.table import write_csv

SE_LABEL = f"SE per user ({SE_UNIT})"
MOST_PANELS = 6
MOST_CURVES = 8

_GRID_KEYS = ("scenario.K", "scenario.tau_p")
Item = TypeVar("Item")


class Chart(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def caption(self) -> str: ...
    def draw(self) -> Figure: ...
    def table(self) -> pd.DataFrame: ...


def write_chart(chart: Chart, folder: Path) -> list[Path]:
    pdf, png, csv = (folder / f"{chart.name}.{kind}" for kind in ("pdf", "png", "csv"))
    with house_style():
        figure = chart.draw()
        save(figure, png)
        save(figure, pdf)
    write_csv(csv, chart.table())
    return [pdf, png, csv]


def cdf_chart(name: str, panels: list[Panel], styles: dict[str, Style]) -> CurveChart:
    return CurveChart(name, "CDF of the SE per user.", "cdf", ("se", "cdf"), (SE_LABEL, "CDF"), panels, styles)


def cdf_curve(result: Result, label: str | None = None) -> Curve:
    return Curve(label or result.series, result.cdf, CDF_LEVELS)


def trend_curve(label: str, x: Iterable[float], results: Iterable[Result], statistic: str) -> Curve:
    points = np.array(sorted((at, *r.statistics[statistic].estimate()) for at, r in zip(x, results, strict=True)))
    return Curve(label, points[:, 0], points[:, 1], points[:, 2:].T)


def trend_labels(x_label: str, statistic: str) -> tuple[str, str]:
    return x_label, f"{STATISTIC_NAMES[statistic]} ({SE_UNIT})"


def study_charts(comparison: Comparison) -> list[Chart]:
    option_axes = _option_axes(comparison)
    reduced = [_label_without(comparison, result, key) for key in option_axes for result in comparison.results]
    styles = assign_styles([*comparison.series, *reduced])
    panels = [
        Panel(_setting(group, comparison.shown_keys), [cdf_curve(result) for result in group])
        for group in comparison.settings
    ]
    charts: list[Chart] = [*_pages(cdf_chart("cdf", panels, styles))]
    setting_axes = [
        key for key in comparison.setting_keys if key != "seed" and len(_numbers(comparison.results, key)) > 1
    ]
    for key in (*setting_axes, *option_axes):
        for statistic in STATISTIC_NAMES:
            charts += _pages(_trend(comparison, key, statistic, styles, option_axes))
    if all(key in comparison.setting_keys for key in _GRID_KEYS):
        for statistic in STATISTIC_NAMES:
            charts += _heat_maps(comparison, statistic)
    return charts


def _numbers(results: Iterable[Result], key: str) -> set[float]:
    return {result.point.flat[key] for result in results if type(result.point.flat.get(key)) in (int, float)}


def _setting(results: Sequence[Result], keys: Iterable[str]) -> dict[str, Any]:
    """Return the values that these results have in common."""
    return {key: results[0].values([key])[0] for key in keys if len({r.values([key]) for r in results}) == 1}


def _label_without(comparison: Comparison, result: Result, key: str) -> str:
    changes = comparison.study.changes[result.point]
    if key not in changes or not _numbers([result], key):
        return result.series
    return format_label(result.point.flat["method.label"], {k: v for k, v in changes.items() if k != key})


def _option_axes(comparison: Comparison) -> list[str]:
    """Return the numeric options of steps that take several values within one method."""
    axes = []
    for key in dict.fromkeys(key for result in comparison.results for key in comparison.study.changes[result.point]):
        families = grouped(comparison.results, lambda r: _label_without(comparison, r, key))  # noqa: B023
        if any(len(_numbers(family, key)) > 1 for family in families.values()):
            axes.append(key)
    return axes


def _trend(
    comparison: Comparison, key: str, statistic: str, styles: dict[str, Style], option_axes: list[str]
) -> CurveChart:
    is_setting = key in comparison.setting_keys
    others = [other for other in comparison.setting_keys if other != key]
    panels, moving = [], set()
    for group in grouped(comparison.results, lambda result: result.values(others)).values():
        if len(_numbers(group, key)) < 2:
            continue
        curves = []
        for label, results in grouped(group, lambda result: _label_without(comparison, result, key)).items():
            if len(results) > 1 or (is_setting and _numbers(results, key)) or label != results[0].series:
                results = [result for result in results if _numbers([result], key)]
                curves.append(trend_curve(label, (r.point.flat[key] for r in results), results, statistic))
            elif all(label == _label_without(comparison, results[0], axis) for axis in option_axes):
                # A method that no swept option applies to is a level to compare with.
                curves.append(trend_curve(label, [math.nan], results, statistic))
        setting = _setting(group, comparison.shown_keys)
        moving |= set(comparison.shown_keys) - {key, *setting}
        panels.append(Panel(setting, curves))
    x = sorted(_numbers(comparison.results, key))
    along = "".join(f" ({key_name(other)} changes with it)" for other in sorted(moving))
    return CurveChart(
        f"{statistic}_vs_{re.sub(r'[^A-Za-z0-9]+', '_', key.removeprefix('scenario.'))}",
        f"{STATISTIC_NAMES[statistic]} against {key_name(key)}{along}, with 95 % intervals.",
        "trend",
        (key, f"se_{statistic}"),
        trend_labels(axis_label(key) + along, statistic),
        panels,
        styles,
        log_x=len(x) > 2 and x[0] > 0 and x[-1] >= 8 * x[0] and float(np.median(x)) < 0.4 * x[-1],
    )


def _heat_maps(comparison: Comparison, statistic: str) -> Iterator[HeatMap]:
    others = [key for key in comparison.setting_keys if key not in _GRID_KEYS]
    sheets = [
        Sheet(
            group[0].series,
            _setting(group, others),
            {result.values(_GRID_KEYS): result.statistics[statistic].estimate() for result in group},
        )
        for group in grouped(comparison.results, lambda result: (result.values(others), result.series)).values()
    ]
    pages = _evenly(sheets, MOST_PANELS)
    caption = f"{STATISTIC_NAMES[statistic]} over {listed(map(key_name, _GRID_KEYS))}."
    for number, page in enumerate(pages, start=1):
        yield HeatMap(_page_name(f"{statistic}_heat_map", number, len(pages)), caption, statistic, page)


def _pages(chart: CurveChart) -> list[CurveChart]:
    """Split a chart that has too many panels or curves for a column."""
    drawn = {curve.label for panel in chart.panels for curve in panel.curves}
    pages = []
    for labels in _evenly([label for label in chart.styles if label in drawn], MOST_CURVES):
        panels = [Panel(p.setting, [c for c in p.curves if c.label in labels]) for p in chart.panels]
        pages += _evenly(
            [panel for panel in panels if any(np.isfinite(curve.x[0]) for curve in panel.curves)], MOST_PANELS
        )
    return [
        replace(chart, name=_page_name(chart.name, number, len(pages)), panels=page)
        for number, page in enumerate(pages, start=1)
    ]


def _evenly(items: list[Item], most: int) -> list[list[Item]]:
    pages = math.ceil(len(items) / most)
    return [items[page * len(items) // pages : (page + 1) * len(items) // pages] for page in range(pages)]


def _page_name(name: str, number: int, pages: int) -> str:
    return name if pages == 1 else f"{name}_{number:0{len(str(pages))}}"
