"""A figure of curves in panels, with its legend above them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from cfpipe.figures.canvas import LINE_IN, LINE_SPACING, panel_grid, wrapped
from cfpipe.figures.styles import Style
from cfpipe.figures.wording import figure_text, setting_text
from cfpipe.model import Floats

_MOST_LABELLED_VALUES = 7
_LEGEND_CHARACTERS = 66  # in one row, where a handle counts as nine


@dataclass(frozen=True)
class Curve:
    label: str
    x: Floats  # a single NaN: a level that holds for every x
    y: Floats
    interval: Floats | None = None  # (2, points)


@dataclass(frozen=True)
class Panel:
    setting: dict[str, Any]
    curves: list[Curve]


@dataclass(frozen=True)
class CurveChart:
    name: str
    caption: str
    kind: Literal["cdf", "trend"]
    columns: tuple[str, str]  # the names of x and y in the CSV
    labels: tuple[str, str]  # of the axes
    panels: list[Panel]
    styles: dict[str, Style] = field(repr=False)
    log_x: bool = False

    def table(self) -> pd.DataFrame:
        x, y = self.columns
        parts = []
        for panel in self.panels:
            for curve in panel.curves:
                bounds = (
                    {} if curve.interval is None else {f"{y}_low": curve.interval[0], f"{y}_high": curve.interval[1]}
                )
                setting = {
                    key: str(value) if isinstance(value, list) else value for key, value in panel.setting.items()
                }
                parts.append(pd.DataFrame(setting | {"label": curve.label, x: curve.x, y: curve.y} | bounds))
        return pd.concat(parts)

    def draw(self) -> Figure:
        curves = [curve for panel in self.panels for curve in panel.curves]
        series = [label for label in self.styles if any(curve.label == label for curve in curves)]
        texts = [wrapped(figure_text(label), 3.2) for label in series]
        columns = _legend_columns(texts)
        lines = math.ceil(len(texts) / columns) + sum(text.count("\n") for text in texts)
        titles = [setting_text(panel.setting, for_figure=True) for panel in self.panels]
        own_scales = self._scales_differ()
        figure, grid = panel_grid(titles, *self.labels, above_in=0.05 + (LINE_IN + 0.01) * lines, own_ticks=own_scales)
        for axes, panel in zip(grid, self.panels, strict=True):
            axes.grid(True)
            for curve in panel.curves:
                self._draw_curve(axes, curve, series.index(curve.label) / len(series))
            self._scale(axes, panel.curves if own_scales else curves, narrow=len(grid) > 2)
        levels = {curve.label for curve in curves if np.isnan(curve.x[0])}
        handles = [Line2D([], [], **_line(self.styles[label], marked=label not in levels)) for label in series]
        spacing = {"borderaxespad": 0, "borderpad": 0.2, "labelspacing": 0.2, "columnspacing": 1, "handletextpad": 0.4}
        legend = figure.legend(handles, texts, loc="upper center", ncols=columns, handlelength=2.6, **spacing)
        for text in legend.get_texts():
            text.set_linespacing(LINE_SPACING)
        return figure

    def _scales_differ(self) -> bool:
        """On one scale, a panel with far smaller values than another would show nothing."""
        se = "x" if self.kind == "cdf" else "y"
        tops = [max(getattr(curve, se).max() for curve in panel.curves) for panel in self.panels]
        return bool(min(tops) < max(tops) / 4)

    def _draw_curve(self, axes: Axes, curve: Curve, stagger: float) -> None:
        style = self.styles[curve.label]
        if self.kind == "cdf":
            marked = (len(curve.x) * (0.1 + (np.arange(3) + stagger) * 0.27)).astype(int).tolist()
            axes.plot(curve.x, curve.y, markevery=marked, **_line(style))
        elif np.isnan(curve.x[0]):
            axes.axhline(curve.y[0], **_line(style, marked=False))
            if curve.interval is not None and np.isfinite(curve.interval).all():
                axes.axhspan(*curve.interval[:, 0], color=style.colour, alpha=0.15, linewidth=0)
        else:
            axes.plot(curve.x, curve.y, markevery=math.ceil(len(curve.x) / 20), **_line(style))
            if curve.interval is not None:
                axes.vlines(curve.x, *curve.interval, color=style.colour, linewidth=0.7, zorder=3)

    def _scale(self, axes: Axes, curves: Sequence[Curve], narrow: bool) -> None:
        ticks = 5 if narrow else 7
        steps = [1, 2, 5, 10]
        if self.kind == "cdf":
            axes.set_ylim(0, 1)
            axes.set_yticks(np.linspace(0, 1, 6))
            top = 1.02 * max(curve.x[-2] for curve in curves) or 1  # a few outliers would squeeze the rest
            if self.log_x:
                axes.set_xscale("log")
                axes.set_xlim(min(curve.x[len(curve.x) // 20] for curve in curves) / 10, top)
                axes.xaxis.set_minor_locator(NullLocator())
                return
            axes.set_xlim(0, top)
            axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=steps))
        else:
            y = np.concatenate([c.y for c in curves] + [c.interval.ravel() for c in curves if c.interval is not None])
            margin = 0.06 * (np.nanmax(y) - np.nanmin(y)) or 0.05
            axes.set_ylim(np.nanmin(y) - margin, np.nanmax(y) + margin)
            axes.yaxis.set_major_locator(MaxNLocator(ticks, steps=steps))
            self._scale_x(axes, np.unique(np.concatenate([curve.x for curve in curves])), ticks)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 12):z.6g}".replace("-", "−")))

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
            axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=bool((x % 1 == 0).all())))


def _line(style: Style, marked: bool = True) -> dict[str, Any]:
    return {
        "color": style.colour,
        "linestyle": (0, style.dashes) if style.dashes else "-",
        "marker": style.marker if marked else "",
        "markerfacecolor": "white",
    }


def _legend_columns(texts: list[str]) -> int:
    columns = max(1, min(len(texts), _LEGEND_CHARACTERS // (max(map(len, texts)) + 11)))
    return math.ceil(len(texts) / math.ceil(len(texts) / columns))
