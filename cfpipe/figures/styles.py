"""One style per series. Colours are Okabe and Ito's; dashes and markers tell the series apart in grey."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple


class Style(NamedTuple):
    colour: str
    dashes: tuple[float, ...]
    marker: str


_COLOURS = ("#000000", "#E69F00", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#777777")
_DASHES = ((), (5, 1.5), (1, 1.2), (5, 1.3, 1, 1.3), (2.5, 2.5), (4, 1.2, 1, 1.2, 1, 1.2), (9, 2))
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "d", "p")
# The lengths share no factor, so no style comes twice.
STYLES = [
    Style(_COLOURS[i % len(_COLOURS)], _DASHES[i % len(_DASHES)], _MARKERS[i % len(_MARKERS)])
    for i in range(len(_COLOURS) * len(_DASHES) * len(_MARKERS))
]
_PRESETS = ("F-PPC", "MSE-PPC", "WSRM-PPC", "CCF-WSRM-PPC", "DCC", "Joint", "Joint+")


def assign_styles(labels: Iterable[str]) -> dict[str, Style]:
    """A preset has its own style in every study. Each other series gets the one least like its neighbours'."""
    labels = list(dict.fromkeys(labels))
    presets = {label: STYLES[_PRESETS.index(label)] for label in labels if label in _PRESETS}
    others: dict[str, Style] = {}
    free: list[Style] = []
    for label in labels:
        if label not in presets:
            free = free or STYLES[len(_PRESETS) + 1 :]
            near = [*presets.values(), *list(others.values())[1 - len(_COLOURS) :]]
            others[label] = min(free, key=partial(_likeness, near))
            free.remove(others[label])
    return {label: presets.get(label) or others[label] for label in labels}


def _likeness(styles: list[Style], style: Style) -> int:
    return sum(
        3 * (style.colour == s.colour) + 3 * (style.marker == s.marker) + (style.dashes == s.dashes) for s in styles
    )
