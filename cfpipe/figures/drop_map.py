"""One drop: where its APs and users are, and who serves whom."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from cfpipe.figures.canvas import house_style, panel_grid
from cfpipe.model import Allocation, Drop, Floats, link_powers

_AP: dict[str, Any] = {"marker": "^", "linestyle": "", "color": "#0072B2", "markersize": 4.5, "clip_on": False}
_USER: dict[str, Any] = {"marker": "o", "linestyle": "", "color": "black", "markerfacecolor": "white", "clip_on": False}
_LINK_COLOUR = "#888888"
_LINK_WIDTH, _FULL_POWER_WIDTH = 0.35, 2.0
_MOST_NUMBERED_USERS = 60
_LEGEND: dict[str, Any] = {"borderaxespad": 0.1, "columnspacing": 1, "handletextpad": 0.3, "labelspacing": 0.2}


def drop_figure(drop: Drop, allocation: Allocation | None) -> Figure:
    """Without positions there is no map, and the gains are shown."""
    mapped = drop.ap_positions_m is not None and drop.user_positions_m is not None
    with house_style():
        if mapped:
            figure, (axes,) = panel_grid([""], "$x$ (m)", "$y$ (m)", above_in=0.33, height_in=2.9)
        else:
            figure, (axes,) = panel_grid([""], "User", "AP", above_in=0.2, right_in=0.6, height_in=2.6)
        handles = _draw_map(axes, drop, allocation) if mapped else _draw_gains(axes, drop, allocation)
        figure.legend(handles=handles, loc="upper center", ncols=2, **_LEGEND)
    return figure


def draw_drop(axes: Axes, drop: Drop, allocation: Allocation | None) -> None:
    mapped = drop.ap_positions_m is not None and drop.user_positions_m is not None
    handles = _draw_map(axes, drop, allocation) if mapped else _draw_gains(axes, drop, allocation)
    axes.set(xlabel="$x$ (m)" if mapped else "User", ylabel="$y$ (m)" if mapped else "AP")
    axes.legend(handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, **_LEGEND)


def _draw_map(axes: Axes, drop: Drop, allocation: Allocation | None) -> list[Line2D]:
    aps, users = drop.ap_positions_m, drop.user_positions_m
    assert aps is not None and users is not None
    active = np.ones(drop.M, bool) if allocation is None else allocation.serves.any(axis=1)
    numbered = allocation is not None and drop.K <= _MOST_NUMBERED_USERS
    handles = axes.plot(*aps[active].T, label="AP", **_AP)
    if not active.all():
        handles += axes.plot(*aps[~active].T, label="AP that serves no one", markerfacecolor="white", **_AP)
    label, size = ("User, with its pilot", 7.5) if numbered else ("User", 4)
    handles += axes.plot(*users.T, label=label, markersize=size, **_USER)
    if allocation is not None:
        for (x, y), pilot in zip(users, allocation.pilot, strict=True) if numbered else []:
            axes.text(x, y, str(pilot), fontsize=5.5, ha="center", va="center_baseline", zorder=3)
        handles.append(_draw_links(axes, aps, users, allocation, drop.area_side_m))
    if drop.area_side_m is None:
        both = np.vstack([aps, users])
        middle, half = (both.max(axis=0) + both.min(axis=0)) / 2, 0.53 * np.ptp(both, axis=0).max() or 1
        axes.set(xlim=(middle[0] - half, middle[0] + half), ylim=(middle[1] - half, middle[1] + half))
    else:
        axes.set(xlim=(0, drop.area_side_m), ylim=(0, drop.area_side_m))
    axes.set_aspect("equal")
    return handles


def _draw_links(axes: Axes, aps: Floats, users: Floats, allocation: Allocation, side_m: float | None) -> Line2D:
    ap, user = np.nonzero(allocation.serves)
    offset, shifts = aps[ap] - users[user], np.zeros((1, 2))
    if side_m is not None:  # the short way, over the edge if need be, and so once more from the other side
        offset = (offset + side_m / 2) % side_m - side_m / 2
        shifts = side_m * np.array(list(itertools.product((-1, 0, 1), repeat=2)))
    segments = np.stack([users[user], users[user] + offset], axis=1) + shifts[:, None, None]
    segments, widths, label = segments.reshape(-1, 2, 2), np.full(len(ap), _LINK_WIDTH), "Serving link"
    alpha = float(np.clip(250 / max(len(ap), 1), 0.08, 0.8))
    shares = link_powers(allocation)
    if shares is not None:
        widths, alpha, label = _FULL_POWER_WIDTH * shares[ap, user], 0.8, "Link, as wide as its power"
    inside = np.ones(len(segments), bool)
    if side_m is not None:
        inside = ((segments.max(axis=1) >= 0) & (segments.min(axis=1) <= side_m)).all(axis=1)
    widths = np.tile(widths, len(shifts))[inside]
    axes.add_collection(
        LineCollection(list(segments[inside]), colors=_LINK_COLOUR, linewidths=widths, alpha=alpha, zorder=1)
    )
    return Line2D([], [], color=_LINK_COLOUR, linewidth=_LINK_WIDTH if shares is None else 1, label=label)


def _draw_gains(axes: Axes, drop: Drop, allocation: Allocation | None) -> list[Line2D]:
    image = axes.imshow(10 * np.ma.log10(drop.gain), cmap="cividis", aspect="auto", interpolation="nearest")
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label="SNR at full power (dB)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    if allocation is None:
        return []
    ap, user = np.nonzero(allocation.serves)
    size = float(np.clip(100 / max(drop.M, drop.K), 0.3, 4))
    return axes.plot(user, ap, "o", color="#D55E00", markersize=size, markeredgewidth=0, label="Serving link")
