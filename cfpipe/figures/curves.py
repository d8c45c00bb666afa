"""A figure of curves in panels, with its legend above them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from cfpipe.figures.canvas import (
    LINE_IN,
    LINE_SPACING,
    WIDTH_IN,
    grid_width_in,
    house_style,
    panel_grid,
    reading_order,
    text_in,
    wrapped,
)
from cfpipe.figures.series import Series
from cfpipe.model import Floats
from cfpipe.support.errors import InputError

_MOST_LABELLED_VALUES = 7
_STEPS = [1, 2, 5, 10]
_LEGEND_CHARACTERS = 66  # in one row of a column's width, where a handle counts as twelve
_LEGEND_SPACING = {"borderaxespad": 0, "borderpad": 0.2, "labelspacing": 0.2, "columnspacing": 1, "handletextpad": 0.4}


@dataclass(frozen=True)
class Curve:
    name: str
    x: Floats  # a single NaN: a level that holds for every x
    y: Floats
    interval: Floats | None = None  # (2, points)
    setting: dict[str, Any] = field(default_factory=dict)  # the keys that its typed label stands for

    @property
    def is_level(self) -> bool:
        return bool(np.isnan(self.x[0]))


@dataclass(frozen=True)
class Panel:
    setting: dict[str, Any]
    title: str
    curves: list[Curve]
    place: tuple[int, int] | None = None  # its row and column; None: in reading order


class _Ticks(NamedTuple):
    texts: list[str]
    angle: int
    lines: int  # their height, in lines of text


@dataclass(frozen=True)
class CurveChart:
    kind: Literal["cdf", "trend", "trace"]
    columns: tuple[str, str]  # the names of x and y in the CSV
    labels: tuple[str, str]  # of the axes
    panels: list[Panel]
    series: dict[str, Series] = field(repr=False)  # by the curves' names, in the legend's order
    categories: dict[str, str] | None = None  # where x counts names: each with the words under its tick
    from_zero: bool = False  # where a CDF's axis starts
    differences: bool = False
    log_x: bool = False
    warnings: tuple[str, ...] = ()

    def table(self) -> pd.DataFrame:
        x, y = (f"{name}_difference" if self.differences and name == self._measured else name for name in self.columns)
        parts = []
        for panel in self.panels:
            for curve in self._in_order(panel):
                given = (panel.setting | curve.setting).items()
                setting = {key: str(value) if isinstance(value, list | dict) else value for key, value in given}
                bounds = (
                    {} if curve.interval is None else {f"{y}_low": curve.interval[0], f"{y}_high": curve.interval[1]}
                )
                places = (
                    [list(self.categories)[int(at)] for at in curve.x]
                    if self.categories and not curve.is_level
                    else curve.x
                )
                parts.append(
                    pd.DataFrame(setting | {x: places, "label": self.series[curve.name].name, y: curve.y} | bounds)
                )
        table = pd.concat(parts)
        settings = [key for panel in self.panels for curve in panel.curves for key in panel.setting | curve.setting]
        return table[list(dict.fromkeys([*settings, "label", *table]))]

    def draw(self, below: Sequence["CurveChart"] = ()) -> Figure:
        """`below` are charts of other metrics. They go underneath, and share the x axis and the legend."""
        for chart in (self, *below) if below else ():
            chart._only_panel("Each of several y")
        panels = [(chart, panel) for chart in (self, *below) for panel in chart.panels]
        curves = [curve for panel in self.panels for curve in panel.curves]
        places = [(row, 0) for row in range(len(panels))] if below else self._places()
        width_in = grid_width_in(places)
        with house_style():
            handles, texts = self._legend(curves)
        texts = [wrapped(text, width_in - 0.45) for text in texts]
        columns = _legend_columns(texts, width_in) if texts else 1
        lines = math.ceil(len(texts) / columns) + sum(text.count("\n") for text in texts)
        own_scales = self._scales_differ()
        ticks = self._category_ticks((width_in - 0.6) / (1 + max(column for _, column in places)))
        with house_style():
            figure, grid = panel_grid(
                [panel.title * (chart is self) for chart, panel in panels],
                self.labels[0],
                [chart.labels[1] for chart, _ in panels] if below else self.labels[1],
                above_in=0.05 + (LINE_IN + 0.01) * lines,
                places=places,
                own_ticks=own_scales,
                tick_lines=ticks.lines,
            )
            for axes, (chart, panel) in zip(grid, panels, strict=True):
                chart._draw_panel(axes, panel)
                chart._scale(axes, panel.curves if own_scales or below else curves, ticks, narrow=len(grid) > 2)
                if below:
                    axes.set_xlim(grid[0].get_xlim())
            if texts:
                legend = figure.legend(
                    handles, texts, loc="upper center", ncols=columns, **self._handles, **_LEGEND_SPACING
                )
                for text in legend.get_texts():
                    text.set_linespacing(LINE_SPACING)
        return figure

    def _only_panel(self, holder: str) -> Panel:
        if len(self.panels) > 1:
            keys = ", ".join(dict.fromkeys(key for panel in self.panels for key in panel.setting))
            raise InputError(
                f"{holder} holds one panel, and these points make {len(self.panels)}. Fix {keys} with where."
            )
        return self.panels[0]

    def draw_into(self, axes: Axes) -> None:
        """The user's own axes keep their size and fonts."""
        panel = self._only_panel("ax")
        self._draw_panel(axes, panel)
        self._scale(axes, panel.curves, self._category_ticks(axes.bbox.width / axes.figure.dpi), narrow=False)
        axes.set(xlabel=self.labels[0], ylabel=self.labels[1], title=panel.title)
        handles, texts = self._legend(panel.curves)
        if texts:
            axes.legend(handles, texts, **self._handles)

    @property
    def _handles(self) -> dict[str, Any]:
        """A marker at each end leaves the dashes between them to be seen."""
        return {"handlelength": 1} if self.categories else {"handlelength": 3.5, "numpoints": 2}

    @cached_property
    def _infinity_at(self) -> float:
        """Where an infinite x is drawn: one usual step after the last number."""
        x = np.unique(np.concatenate([curve.x for panel in self.panels for curve in panel.curves]))
        finite = x[np.isfinite(x)]
        if self.kind != "trend" or math.inf not in x:
            return math.inf
        return float(finite[-1] + np.diff(finite).mean() if len(finite) > 1 else finite.sum() + 1)

    @property
    def _measured(self) -> str:
        return self.columns[0 if self.kind == "cdf" else 1]

    def _places(self) -> list[tuple[int, int]]:
        """Rows and columns that no panel uses are closed up, and a grid that is mostly holes is given up."""
        given = [panel.place for panel in self.panels if panel.place]
        rows, columns = (sorted({place[axis] for place in given}) for axis in (0, 1))
        if len(given) < max(len(self.panels), 0.7 * len(rows) * len(columns)):
            return reading_order(len(self.panels))
        return [(rows.index(row), columns.index(column)) for row, column in given]

    def _in_order(self, panel: Panel) -> list[Curve]:
        return sorted(panel.curves, key=lambda curve: list(self.series).index(curve.name))

    def _legend(self, curves: Sequence[Curve]) -> tuple[list[Line2D], list[str]]:
        shown = [
            name for name, each in self.series.items() if each.text and any(curve.name == name for curve in curves)
        ]
        looks = [self._keywords(next(curve for curve in curves if curve.name == name)) for name in shown]
        return [Line2D([], [], **look) for look in looks], [self.series[name].text for name in shown]

    def _keywords(self, curve: Curve) -> dict[str, Any]:
        keywords = self.series[curve.name].keywords
        if curve.is_level:
            return keywords | {"marker": ""}
        return keywords | {"linestyle": ""} if self.categories else keywords  # nothing lies between two names

    def _category_ticks(self, width_in: float) -> _Ticks:
        """Names that do not fit side by side are turned."""
        names = list((self.categories or {}).values())
        each_in = width_in / max(len(names), 1)
        words = [word for name in names for word in name.split()]
        upright = [wrapped(name, each_in) for name in names] if all(text_in(w) < each_in for w in words) else None
        if upright is not None and not any("…" in name for name in upright):
            return _Ticks(upright, 0, 1 + max((name.count("\n") for name in upright), default=0))
        angle = 45 if each_in >= 0.35 else 90
        turned = [wrapped(name, 1.1, 2) if angle == 45 else name for name in names]
        longest_in = max(text_in(line) for name in turned for line in name.split("\n"))
        return _Ticks(turned, angle, 1 + math.ceil(longest_in * math.sin(math.radians(angle)) / LINE_IN))

    def _scales_differ(self) -> bool:
        """On one scale, a panel with far smaller values than another would show nothing."""
        measured = "x" if self.kind == "cdf" else "y"
        tops = [max(np.abs(getattr(curve, measured)).max() for curve in panel.curves) for panel in self.panels]
        return bool(min(tops) < 0.4 * max(tops))

    def _draw_panel(self, axes: Axes, panel: Panel) -> None:
        axes.grid(True)
        side_by_side = self.categories and self.columns[0] != "label"
        if self.differences:
            (axes.axvline if self.kind == "cdf" else axes.axhline)(0, color="#555555", linewidth=0.5)
        for curve in self._in_order(panel):
            stagger = list(self.series).index(curve.name) / len(self.series)
            look: dict[str, Any] = {"label": self.series[curve.name].text} | self._keywords(curve)
            shade: dict[str, Any] = {"color": look["color"], "alpha": 0.15, "linewidth": 0}
            known = np.zeros(len(curve.y), bool) if curve.interval is None else np.isfinite(curve.interval[0])
            low, high = np.empty((2, 0)) if curve.interval is None else curve.interval[:, known]
            if curve.is_level:
                axes.axhline(curve.y[0], **look)
                if known.any():
                    axes.axhspan(low[0], high[0], **shade)
            elif self.kind == "trend":
                x = np.minimum(curve.x, self._infinity_at) + (
                    0.3 * (stagger - 0.5 + 0.5 / len(self.series)) if side_by_side else 0
                )
                look.setdefault("markevery", math.ceil(len(x) / 20))
                axes.plot(x, curve.y, **look)
                if known.any():
                    axes.vlines(x[known], low, high, color=look["color"], linewidth=0.7, zorder=3)
                    # Where bars overlap, only their caps show where each ends.
                    ends = np.tile(x[known], 2), np.concatenate([low, high])
                    axes.scatter(*ends, s=25, marker="_", color=look["color"], linewidths=0.7, zorder=3)
            else:
                marked = (len(curve.x) * (0.1 + (np.arange(3) + stagger) * 0.27)).astype(int).tolist()
                look.setdefault("markevery", marked)
                axes.plot(curve.x, curve.y, **look)
                if known.any():
                    axes.fill_between(curve.x[known], low, high, **shade)

    def _scale(self, axes: Axes, curves: Sequence[Curve], category_ticks: _Ticks, narrow: bool) -> None:
        ticks = 5 if narrow else 7
        if self.kind == "cdf":
            self._scale_cdf(axes, curves, ticks)
        else:
            y = np.concatenate([c.y for c in curves] + [c.interval.ravel() for c in curves if c.interval is not None])
            low, high = (extreme([*y, *([0] if self.differences else [])]) for extreme in (np.nanmin, np.nanmax))
            margin = 0.06 * (high - low) or 0.05
            axes.set_ylim(low - margin, high + margin)
            axes.yaxis.set_major_locator(MaxNLocator(ticks, steps=_STEPS))
            if not self.categories:
                x = np.minimum(np.concatenate([curve.x for curve in curves]), self._infinity_at)
                self._scale_x(axes, np.unique(x), ticks)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 12):z.6g}".replace("-", "−")))
        if self._infinity_at < math.inf:
            finite = [at for at in axes.get_xticks() if axes.get_xlim()[0] <= at < self._infinity_at]
            axes.set_xticks([*finite, self._infinity_at], [*(f"{at:g}" for at in finite), "∞"])
        if self.categories:
            turn: dict[str, Any] = {
                "rotation": category_ticks.angle,
                "ha": "right",
                "va": "center",
                "rotation_mode": "anchor",
            }
            axes.set_xticks(range(len(self.categories)), category_ticks.texts, **turn if category_ticks.angle else {})
            axes.set_xlim(-0.5, len(self.categories) - 0.5)

    def _scale_cdf(self, axes: Axes, curves: Sequence[Curve], ticks: int) -> None:
        axes.set_ylim(0, 1)
        axes.set_yticks(np.linspace(0, 1, 6))
        # A few outliers would squeeze the rest.
        low, high = 0 if self.from_zero else min(curve.x[1] for curve in curves), max(curve.x[-2] for curve in curves)
        margin = 0.02 * (high - low) or 0.5
        if self.log_x:
            axes.set_xscale("log")
            axes.set_xlim(min(curve.x[len(curve.x) // 20] for curve in curves) / 10, high + margin)
            axes.xaxis.set_minor_locator(NullLocator())
        else:
            axes.set_xlim(0 if self.from_zero else low - margin, high + margin)
            axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=_STEPS))

    def _scale_x(self, axes: Axes, x: Floats, ticks: int) -> None:
        x = x[~np.isnan(x)]
        if len(x) < 2:
            return
        place = np.log(x) if self.log_x else x
        limits = place[[0, -1]] + np.array([-0.06, 0.06]) * np.ptp(place)
        if self.log_x:
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
        axes.set_xlim(*(np.exp(limits) if self.log_x else limits))
        round_values = all(len(f"{value:g}") <= 6 for value in x)
        if round_values and len(x) <= _MOST_LABELLED_VALUES and np.diff(place).min() > np.ptp(place) / (2 * ticks):
            axes.set_xticks(x)
        elif self.log_x:
            rounded = [m * 10.0**e for e in range(-12, 13) for m in ((1, 2, 5) if x[-1] < 200 * x[0] else (1,))]
            inside = [value for value in rounded if limits[0] <= math.log(value) <= limits[1]]
            axes.set_xticks(inside[:: math.ceil(len(inside) / (ticks + 2)) or 1])
        else:
            axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=_STEPS, integer=bool((x % 1 == 0).all())))


def _legend_columns(texts: list[str], width_in: float) -> int:
    columns = max(1, min(len(texts), int(_LEGEND_CHARACTERS * width_in / WIDTH_IN) // (max(map(len, texts)) + 13)))
    return math.ceil(len(texts) / math.ceil(len(texts) / columns))
