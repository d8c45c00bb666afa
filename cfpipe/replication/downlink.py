"""The presets and power rules in the downlink, and the figures of Ngo et al. 2017 beside ours."""

from pathlib import Path

from cfpipe.replication.sources import SE_HEADER, Source, own_label, rounded_text, stored, write_table
from cfpipe.report.tables import Table

_SHADOWING = {"independent": "independent", "between_aps_and_users": "correlated"}
_PUBLISHED_MBPS = {
    ("downlink", "independent"): "14",
    ("downlink", "correlated"): "8.12",
    ("uplink", "independent"): "6.29",
    ("uplink", "correlated"): "3.55",
}
_MHZ_PER_LINK = 10  # that paper gives each link half of its 20 MHz


def downlink(folder: Path) -> None:
    source = Source("downlink")
    plain = [point for point in source.points if not point.summary["changes"]]
    source.figure(folder / "presets", where={"label": source.labels(*plain)})
    rules = [point for point in source.points if point.flat["method.name"] == "dcc"]
    labels = {"DCC": "Fractional AP power"}
    source.figure(folder / "rules", where={"label": source.labels(*rules)}, labels=labels)
    ranked = sorted(source.points, key=lambda point: -round(stored(point, "se_p5"), 6))
    rows = [[own_label(point), *source.cells(point)] for point in ranked]
    write_table(Table(["Method", *SE_HEADER, "APs/user"], rows, 1), folder / "summary")


def ngo2017(folder: Path) -> None:
    source = Source("ngo2017")
    points = {(point.flat["link"], _SHADOWING[point.flat["scenario.shadowing"]]): point for point in source.points}
    rows = []
    for case, published in _PUBLISHED_MBPS.items():
        (percentile,) = source.measures.statistics(points[case], [source.measures.metric("se_p5")])
        rows.append([*case, published, rounded_text(percentile * _MHZ_PER_LINK, ".1f")])
    write_table(Table(["Link", "Shadowing", "Ngo et al.", "cfpipe"], rows, 2), folder / "summary")
