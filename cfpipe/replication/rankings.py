"""All baselines in order, and Joint with one part changed at a time. A table never mixes receivers."""

from pathlib import Path

from cfpipe.analysis.comparison import grouped
from cfpipe.figures.wording import STATISTIC_NAMES
from cfpipe.replication.sources import own_label, pick, study, write_table
from cfpipe.report.tables import Table, aps_cell, difference_cells, se_cells, summary_frame
from cfpipe.store.table import write_csv


def baselines(folder: Path) -> None:
    comparison = study("baselines")
    for receiver, results in grouped(comparison.results, lambda result: result.point.flat["receiver.name"]).items():
        ranked = sorted(results, key=lambda result: -round(result.metrics["se_p5"], 6))
        rows = [[own_label(result), *se_cells(result.statistics), aps_cell(result)] for result in ranked]
        write_table(Table(["Method", *STATISTIC_NAMES.values(), "APs/user"], rows, 1), folder / receiver)
    write_csv(folder / "summary.csv", summary_frame(comparison))


def ablation(folder: Path) -> None:
    comparison = study("ablation")
    header = ["Method", "Mean SE", "5th-percentile SE", "Δ mean from Joint", "Δ 5th percentile", "APs/user"]
    joint = pick(comparison, "Joint")
    rows = [
        [
            own_label(result),
            *(f"{result.statistics[name].value:.3f}" for name in STATISTIC_NAMES),
            *(["", ""] if result is joint else difference_cells(result, joint)),
            aps_cell(result),
        ]
        for result in sorted(comparison.results, key=lambda result: result is not joint)
    ]
    write_table(Table(header, rows, 1), folder / "summary")
    write_csv(folder / "summary.csv", summary_frame(comparison))
