"""All baselines in order, and Joint with one part changed at a time. A table never mixes receivers."""

from pathlib import Path

from cfpipe.replication.sources import SE_HEADER, Source, aps_cell, own_label, stored, write_table
from cfpipe.report.tables import Table
from cfpipe.store.keys import grouped


def baselines(folder: Path) -> None:
    source = Source("baselines")
    for receiver, points in grouped(source.points, lambda point: point.flat["receiver.name"]).items():
        ranked = sorted(points, key=lambda point: -round(stored(point, "se_p5"), 6))
        rows = [[own_label(point), *source.cells(point)] for point in ranked]
        write_table(Table(["Method", *SE_HEADER, "APs/user"], rows, 1), folder / receiver)
    source.summary(folder / "summary.csv")


def ablation(folder: Path) -> None:
    source = Source("ablation")
    joint = source.pick("Joint")
    rows = [
        [
            own_label(point),
            *(f"{each.value:.3f}" for each in source.statistics(point)),
            *(["", ""] if point is joint else source.difference_cells(point, joint)),
            aps_cell(point),
        ]
        for point in source.points
    ]
    write_table(
        Table(["Method", *SE_HEADER, "Δ mean from Joint", "Δ 5th percentile", "APs/user"], rows, 1), folder / "summary"
    )
    source.summary(folder / "summary.csv")
