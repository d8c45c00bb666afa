"""A figure of an IEEE column's width: its fonts, its grid of panels, and the files that it is saved as."""

import io
import logging
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from cfpipe.store.files import write_bytes

WIDTH_IN = 3.5
LINE_IN = 0.135  # of text
LINE_SPACING = 1.15
DPI = 300

_LEFT_IN, _BOTTOM_IN, _GAP_IN = 0.5, 0.38, 0.12
_CHARACTERS_PER_INCH = 17
_STYLE: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlepad": 3,
    "axes.titley": 1.0,  # fixed, which spares a search for overlaps
    "axes.linewidth": 0.5,
    "axes.formatter.useoffset": False,
    "figure.labelsize": 8,
    "grid.linewidth": 0.3,
    "grid.color": "#d0d0d0",
    "legend.frameon": False,
    "lines.linewidth": 1,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "pdf.fonttype": 42,  # TrueType: IEEE refuses Type 3
    **{f"{axis}tick.{key}": value for axis in "xy" for key, value in (("major.width", 0.5), ("major.size", 2.5))},
    **{f"{axis}tick.major.pad": 2 for axis in "xy"},
}


@contextmanager
def house_style() -> Iterator[None]:
    """Figures are made and saved inside this, so that a user's matplotlibrc changes no byte."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it shows as a box
        yield


def wrapped(text: str, width_in: float, most_lines: int = 4) -> str:
    """Break a text into lines that fit. A piece of mathematics counts as short, and an equation stays whole."""
    pattern = r"(?<!\\)\$[\\\w]+\$"
    formulas = re.findall(pattern, text)
    plain = re.sub(pattern, "\0", text).replace(" = ", "\1=\1")
    lines = textwrap.wrap(plain.replace(r"\$", "\2"), int(width_in * _CHARACTERS_PER_INCH), break_on_hyphens=False)
    if len(lines) > most_lines:  # the end is kept: that is where similar names differ
        lines = [*lines[: most_lines - 2], "… " + lines[-2][2:], lines[-1]]
    remaining = iter(formulas)
    return re.sub("\0", lambda _: next(remaining), "\n".join(lines).replace("\1", " ")).replace("\2", r"\$")


def panel_grid(
    titles: Sequence[str],
    x_label: str,
    y_label: str,
    *,
    above_in: float,
    right_in: float = 0.1,
    own_ticks: bool = False,
    height_in: float | None = None,
) -> tuple[Figure, list[Axes]]:
    """Lay out panels by hand, leaving `above_in` free; Matplotlib's layout engines triple the time.

    Unless they have `own_ticks`, panels share their limits, and only the outer ones show tick labels.
    """
    columns = 1 if len(titles) < 3 else 2
    rows = math.ceil(len(titles) / columns)
    gap = _GAP_IN + 0.26 * own_ticks
    width = (WIDTH_IN - _LEFT_IN - right_in - gap * (columns - 1)) / columns
    height = height_in or {1: 2.0, 2: 1.45}.get(len(titles), 1.15)
    titles = [wrapped(title, width) for title in titles]
    title_in = 0.07 + LINE_IN * max(title.count("\n") + bool(title) for title in titles)
    pitch = height + title_in + (0.16 if own_ticks else 0.02)
    total = _BOTTOM_IN + (rows - 1) * pitch + height + title_in + above_in
    figure = Figure((WIDTH_IN, round(total, 2)), DPI)
    FigureCanvasAgg(figure)
    panels = []
    for index, title in enumerate(titles):
        row, column = divmod(index, columns)
        left, bottom = _LEFT_IN + column * (width + gap), _BOTTOM_IN + (rows - 1 - row) * pitch
        axes = figure.add_axes((left / WIDTH_IN, bottom / total, width / WIDTH_IN, height / total))
        axes.set_title(title, linespacing=LINE_SPACING)
        axes.tick_params(labelleft=own_ticks or not column, labelbottom=own_ticks or index + columns >= len(titles))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_label_coords(0, 0)  # the figure has the labels; this spares placing the empty ones
        panels.append(axes)
    figure.supxlabel(x_label, x=(_LEFT_IN + WIDTH_IN - right_in) / 2 / WIDTH_IN, y=0.04 / total)
    figure.supylabel(y_label, x=0.03 / WIDTH_IN, y=(_BOTTOM_IN + ((rows - 1) * pitch + height) / 2) / total)
    return figure, panels


def save(figure: Figure, path: Path, dpi: int = DPI) -> None:
    """Write a PDF or PNG with no date in it."""
    content = io.BytesIO()
    if path.suffix == ".pdf":
        figure.savefig(content, format="pdf", metadata={"CreationDate": None})
    else:
        figure.savefig(content, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
    write_bytes(path, content.getvalue())
