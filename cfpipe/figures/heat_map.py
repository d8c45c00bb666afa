"""A figure of one metric over K and τp, with a panel per series."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from cfpipe.analysis.intervals import Estimate
from cfpipe.analysis.metrics import Metric
from cfpipe.figures.canvas import WIDTH_IN, house_style, panel_grid
from cfpipe.figures.wording import axis_label

_MOST_TICKS = 6


@dataclass(frozen=True)
class Sheet:
    label: str
    setting: dict[str, Any]
    title: str
    cells: dict[tuple[int, int], Estimate]  # by (K, τp)


@dataclass(frozen=True)
class HeatMap:
    metric: Metric
    sheets: list[Sheet]

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            sheet.setting
            | {"label": sheet.label, "scenario.K": K, "scenario.tau_p": tau_p}
            | estimate.columns(self.metric.name)
            for sheet in self.sheets
            for (K, tau_p), estimate in sheet.cells.items()
        )

    @house_style()
    def draw(self) -> Figure:
        users, pilots = (sorted({place[axis] for sheet in self.sheets for place in sheet.cells}) for axis in (0, 1))
        values = [estimate.value for sheet in self.sheets for estimate in sheet.cells.values()]
        scale = Normalize(min(values), max(max(values), min(values) + 1e-9))
        titles = [sheet.title for sheet in self.sheets]
        labels = axis_label("scenario.K"), axis_label("scenario.tau_p")
        figure, grid = panel_grid(titles, *labels, above_in=0.48)
        numbered = len(users) <= (5 if len(grid) > 2 else 10) and len(pilots) <= 8
        decimals = max(0, (3 if len(users) <= 4 else 2) - int(math.log10(max(1, *map(abs, values)))))
        for axes, sheet in zip(grid, self.sheets, strict=True):
            matrix = np.full((len(pilots), len(users)), np.nan)
            for (K, tau_p), estimate in sheet.cells.items():
                row, column = pilots.index(tau_p), users.index(K)
                matrix[row, column] = estimate.value
                if numbered:
                    text = f"{estimate.value:.{decimals}f}" if max(values) >= 0.1 else f"{estimate.value:.1g}"
                    colour = "black" if scale(estimate.value) > 0.55 else "white"
                    axes.text(column + 0.5, row + 0.5, text, color=colour, ha="center", va="center", fontsize=7)
            mesh = axes.pcolormesh(matrix, cmap="cividis", norm=scale)  # its lightness rises steadily, so grey works
            for axis, marks in ((axes.xaxis, users), (axes.yaxis, pilots)):
                step = math.ceil(len(marks) / _MOST_TICKS)
                axis.set_ticks(np.arange(0, len(marks), step) + 0.5, list(map(str, marks[::step])))
        height = figure.get_figheight()
        bar = figure.add_axes((0.5 / WIDTH_IN, 1 - 0.28 / height, 2.9 / WIDTH_IN, 0.08 / height))
        solids = figure.colorbar(mesh, cax=bar, orientation="horizontal").solids
        if solids is not None:
            solids.set(rasterized=False, edgecolor="face")
        bar.set_title(self.metric.heading)
        return figure
