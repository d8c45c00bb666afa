"""One style per series. Colours are Okabe and Ito's; dashes and markers tell the series apart in grey."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple


class Style(NamedTuple):
    colour: str
    dashes: tuple[float, ...]
    marker: str


_COLOURS = ("#000000", "#E69F00", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#777777")
_DASHES = ((), (5, 1.5), (1, 1.2), (5, 1.3, 1, 1.3), (2.5, 2.5), (4, 1.2, 1, 1.2, 1, 1.2), (9, 2))
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "*", "p")
# The lengths share no factor, so no style comes twice.
_STYLES = [
    Style(_COLOURS[i % len(_COLOURS)], _DASHES[i % len(_DASHES)], _MARKERS[i % len(_MARKERS)])
    for i in range(len(_COLOURS) * len(_DASHES) * len(_MARKERS))
]
_PRESETS = ("F-PPC", "MSE-PPC", "WSRM-PPC", "CCF-WSRM-PPC", "DCC", "Joint", "Joint+")


def assign_styles(labels: Iterable[str]) -> dict[str, Style]:
    """A preset looks the same in every study. Other series first take the colours that are free."""
    labels = list(dict.fromkeys(labels))
    styles = {label: _STYLES[_PRESETS.index(label)] for label in labels if label in _PRESETS}
    taken = list(styles.values())
    others = _STYLES[len(_PRESETS) + 1 :] if styles else _STYLES
    first = [s for s in others if all(s.colour != t.colour and s.marker != t.marker for t in taken)]
    by_colour: dict[str, Style] = {}
    for style in first:
        if all(style.marker != other.marker for other in by_colour.values()):
            by_colour.setdefault(style.colour, style)
    free = itertools.cycle(dict.fromkeys([*by_colour.values(), *others]))
    return {label: styles.get(label) or next(free) for label in labels}
