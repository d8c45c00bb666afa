"""A point's cdf.png. It is derived from the results, so it is drawn again whenever it is missing or broken."""

import numpy as np
from PIL import Image

from cfpipe.analysis.metrics import SE
from cfpipe.console import warn
from cfpipe.figures.canvas import house_style, panel_grid, save
from cfpipe.figures.plot import CDF_LEVELS
from cfpipe.figures.wording import figure_text
from cfpipe.store.logs import PointLog
from cfpipe.store.point import CDF, StoredPoint

_DPI = 200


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
    with PointLog(point.folder.parent, point.folder.name).lock(), house_style():
        figure, (axes,) = panel_grid(
            [figure_text(point.summary["title"])], f"{SE.words} ({SE.unit})", "CDF", above_in=0.02
        )
        axes.plot(quantiles, CDF_LEVELS, color="black")
        axes.set(xlim=(0, 1.02 * quantiles[-1] or 1), ylim=(0, 1))
        axes.locator_params(nbins=5)
        axes.grid(True)
        save(figure, path, _DPI)
