"""The methods under MMSE combining, and the receivers of the cell-free book against each other."""

from pathlib import Path

from cfpipe.analysis.comparison import RECEIVER_LABELS
from cfpipe.figures.charts import cdf_chart, cdf_curve, write_chart
from cfpipe.figures.curves import Panel
from cfpipe.figures.styles import assign_styles
from cfpipe.figures.wording import STATISTIC_NAMES
from cfpipe.replication.sources import own_label, pick, study, write_table
from cfpipe.report.tables import Table, aps_cell, difference_cells, se_cells

_STRONGEST = "F-PPC, association=strongest"
_QUESTIONS = {
    "Pilot power: WSRM-PPC − F-PPC": ("WSRM-PPC", "F-PPC"),
    "Clustering: CCF-WSRM-PPC − WSRM-PPC": ("CCF-WSRM-PPC", "WSRM-PPC"),
    "CCF-WSRM-PPC − strongest APs": ("CCF-WSRM-PPC", _STRONGEST),
    "Joint − F-PPC": ("Joint", "F-PPC"),
    "Joint − strongest APs": ("Joint", _STRONGEST),
}
_BOOK_FIGURES = {"centralised": ("mmse", "p_mmse"), "distributed": ("l_mmse", "lp_mmse", "mr_lsfd")}


def receivers(folder: Path) -> None:
    comparison = study("receivers")
    panels, rows = [], []
    for group in comparison.settings:
        L, receiver = group[0].values(["scenario.L", "receiver.name"])
        panels.append(Panel({"scenario.L": L, "receiver.name": receiver}, [cdf_curve(r, own_label(r)) for r in group]))
        for question, labels in _QUESTIONS.items():
            result, base = (pick(comparison, label, receiver, L=L) for label in labels)
            aps = f"{aps_cell(result)} / {aps_cell(base)}"
            rows.append([str(L), RECEIVER_LABELS[receiver], question, *difference_cells(result, base), aps])
    write_chart(cdf_chart("cdf", panels, assign_styles(map(own_label, comparison.results))), folder)
    header = ["L", "Receiver", "Difference", "Δ mean SE", "Δ 5th-percentile SE", "APs/user"]
    write_table(Table(header, rows, 3), folder / "differences")


def book_receivers(folder: Path) -> None:
    comparison = study("book_receivers")
    figures = {
        name: {f"{RECEIVER_LABELS[names[0]]} (all APs)": pick(comparison, "DCC, association=all", names[0])}
        | {f"{RECEIVER_LABELS[receiver]} (DCC)": pick(comparison, "DCC", receiver) for receiver in names}
        for name, names in _BOOK_FIGURES.items()
    }
    styles = assign_styles(label for curves in figures.values() for label in curves)
    rows = []
    for name, curves in figures.items():
        write_chart(cdf_chart(name, [Panel({}, [cdf_curve(r, label) for label, r in curves.items()])], styles), folder)
        rows += [
            [label, *se_cells(r.statistics), aps_cell(r), str(r.point.config["drops"])] for label, r in curves.items()
        ]
    write_table(Table(["Receiver", *STATISTIC_NAMES.values(), "APs/user", "Drops"], rows, 1), folder / "summary")
