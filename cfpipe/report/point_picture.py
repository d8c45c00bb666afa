"""A point's cdf.png. It is derived from the results, so it is drawn again whenever it is missing or broken."""

import threading
from functools import cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from cfpipe.analysis.quantities import SE
from cfpipe.figures.canvas import LINE_IN, house_style, panel_grid, save, wrapped
from cfpipe.figures.plot import CDF_LEVELS
from cfpipe.figures.wording import figure_text
from cfpipe.store.logs import PointLog
from cfpipe.store.point import CDF, StoredPoint
from cfpipe.support.console import warn

_DPI = 200
_TITLE_WIDTH_IN = 2.9
_DRAWING = threading.Lock()


def ensure_cdf_picture(point: StoredPoint) -> None:
    path = point.folder / CDF
    if path.exists():
        try:
            with Image.open(path, formats=["PNG"]) as picture:
                picture.verify()
            return
        except (OSError, SyntaxError, ValueError):
            warn(f"{path} is damaged; it is drawn again.")
    quantiles = np.quantile(point.per_user("se"), CDF_LEVELS)
    title = wrapped(figure_text(point.summary["title"]), _TITLE_WIDTH_IN, 8)
    with PointLog(point.folder.parent, point.folder.name).lock(), _DRAWING, house_style():
        figure, axes = _frame(title.count("\n") + 1)
        axes.title.set_text(title)
        axes.lines[0].set_xdata(quantiles)
        axes.set_xlim(0, 1.02 * quantiles[-1] or 1)
        save(figure, path, _DPI)


@cache
def _frame(title_lines: int) -> tuple[Figure, Axes]:
    """Making axes and ticks is half of a picture's time, so the points of a sweep share them."""
    figure, (axes,) = panel_grid([""], f"{SE.words} ({SE.unit})", "CDF", above_in=0.02 + LINE_IN * title_lines)
    axes.plot(CDF_LEVELS, CDF_LEVELS, color="black")
    axes.set_ylim(0, 1)
    axes.locator_params(nbins=5)
    axes.grid(True)
    return figure, axes
