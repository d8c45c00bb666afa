"""The paper's Fig. 1: the map of one drop with its AP clusters, and the dendrogram with its cut."""

import itertools
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cfpipe.figures.canvas import panel_grid
from cfpipe.figures.charts import write_chart
from cfpipe.figures.styles import STYLES, Style
from cfpipe.replication.sources import STUDIES

_LEGEND: dict[str, Any] = {"loc": "upper center", "borderaxespad": 0.1, "columnspacing": 1, "handletextpad": 0.3}


def clusters(folder: Path) -> None:
    drop = {key: np.array(value) for key, value in json.loads((STUDIES / "example_drop.json").read_bytes()).items()}
    # Black and the circle are kept for the users.
    styles = [style for style in STYLES if style.colour != "#000000" and style.marker != "o"][
        : drop["cluster"].max() + 1
    ]
    for chart in (_Map(drop, styles), _Dendrogram(drop, styles)):
        write_chart(chart, folder)


@dataclass(frozen=True)
class _Map:
    drop: dict[str, np.ndarray]
    styles: list[Style]
    name = "fig1_map"
    caption = "AP clusters, and the APs that serve each user."

    def table(self) -> pd.DataFrame:
        parts = []
        for kind, cluster, links in (
            ("ap", self.drop["cluster"], self.drop["serves"]),
            ("user", self.drop["cluster"][self.drop["strongest_ap"]], self.drop["serves"].T),
        ):
            x, y = self.drop[f"{kind}_positions_m"].T
            linked = [" ".join(map(str, np.flatnonzero(row))) for row in links]
            columns = {"index": range(len(x)), "x_m": x, "y_m": y, "cluster": cluster + 1, "linked_to": linked}
            parts.append(pd.DataFrame({"kind": kind} | columns))
        return pd.concat(parts)

    def draw(self) -> Figure:
        aps, users, side = self.drop["ap_positions_m"], self.drop["user_positions_m"], float(self.drop["area_side_m"])
        figure, (axes,) = panel_grid([""], "$x$ (m)", "$y$ (m)", above_in=0.46, height_in=2.9)
        for ap, user in np.argwhere(self.drop["serves"]):
            offset = (aps[ap] - users[user] + side / 2) % side - side / 2  # the short way, over the edge if need be
            shifts = side * np.array(list(itertools.product((-1, 0, 1), repeat=2)))
            strongest = self.drop["strongest_ap"][user] == ap
            lines = LineCollection(
                [(users[user] + shift, users[user] + offset + shift) for shift in shifts],
                colors="black" if strongest else self.styles[self.drop["cluster"][ap]].colour,
                linewidths=0.8 if strongest else 0.3,
                alpha=1 if strongest else 0.5,
                zorder=1 + strongest / 2,
            )
            axes.add_collection(lines)
        handles = []
        for cluster, style in enumerate(self.styles):
            look: dict[str, Any] = {"marker": style.marker, "color": style.colour, "markersize": 5, "linestyle": ""}
            x, y = aps[self.drop["cluster"] == cluster].T
            handles += axes.plot(x, y, mec="black", mew=0.3, clip_on=False, label=f"Cluster {cluster + 1}", **look)
        handles += axes.plot(*users.T, "o", color="black", mfc="white", markersize=4.5, clip_on=False, label="User")
        handles.append(Line2D([], [], color="grey", linewidth=0.3, label="Serving AP"))
        handles.append(Line2D([], [], color="black", linewidth=0.8, label="Strongest AP"))
        axes.set(xlim=(0, side), ylim=(0, side))
        figure.legend(handles=handles, ncols=3, labelspacing=0.2, **_LEGEND)
        return figure


@dataclass(frozen=True)
class _Dendrogram:
    drop: dict[str, np.ndarray]
    styles: list[Style]
    name = "fig1_dendrogram"
    caption = "The merges of the APs, and the cut that leaves the clusters."

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.drop["tree"], columns=["left", "right", "distance", "aps"]).convert_dtypes()

    def draw(self) -> Figure:
        from scipy.cluster import hierarchy

        tree, cluster = self.drop["tree"], self.drop["cluster"]
        merges = len(cluster) - len(self.styles)
        colours = [self.styles[c].colour for c in cluster]
        for number, (left, *_) in enumerate(tree):
            colours.append(colours[int(left)] if number < merges else "#000000")
        figure, (axes,) = panel_grid([""], "APs, marked by cluster", r"Distance $1 - |\rho|$", above_in=0.15)
        leaves = hierarchy.dendrogram(tree, ax=axes, no_labels=True, link_color_func=colours.__getitem__)["leaves"]
        for position, ap in enumerate(leaves):
            style = self.styles[cluster[ap]]
            axes.plot(10 * position + 5, -0.03, style.marker, color=style.colour, markersize=2.6, clip_on=False)
        label = f"Cut that leaves {len(self.styles)} clusters"
        axes.axhline(tree[merges - 1 : merges + 1, 2].mean(), color="black", dashes=(5, 2), linewidth=0.6, label=label)
        axes.set_ylim(0, 1)
        figure.legend(**_LEGEND)
        return figure
