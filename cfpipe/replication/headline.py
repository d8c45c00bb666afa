"""The README's figure and table, and the metrics that `dvc metrics show` prints."""

from pathlib import Path

from cfpipe.figures.charts import cdf_chart, cdf_curve, write_chart
from cfpipe.figures.curves import Panel
from cfpipe.figures.styles import assign_styles
from cfpipe.replication.sources import pick, study, write_table
from cfpipe.report.tables import Table, aps_cell
from cfpipe.store.files import write_json

_METHODS = ("F-PPC", "MSE-PPC", "WSRM-PPC", "CCF-WSRM-PPC", "DCC", "Joint", "Joint+")
_DRAWN = ("F-PPC", "MSE-PPC", "WSRM-PPC", "CCF-WSRM-PPC", "Joint")


def headline(folder: Path) -> None:
    comparison = study("baselines")
    curves = [cdf_curve(pick(comparison, label, "mr"), label) for label in _DRAWN]
    setting = {"scenario.K": comparison.results[0].point.flat["scenario.K"], "receiver.name": "mr"}
    write_chart(cdf_chart("cdf", [Panel(setting, curves)], assign_styles(_DRAWN)), folder)

    rows = []
    (folder / "metrics").mkdir(exist_ok=True)
    for label in _METHODS:
        cells, metrics = [label], {}
        for receiver in ("mr", "mr_lsfd"):
            result = pick(comparison, label, receiver)
            cells += [f"{result.metrics['se_mean']:.3f}", f"{result.metrics['se_p5']:.3f}", aps_cell(result)]
            metrics[receiver] = {key: round(result.metrics[key], 4) for key in ("se_mean", "se_p5", "aps_per_user")}
        rows.append(cells)
        # A file per method, because DVC prints a row per file.
        write_json(folder / "metrics" / f"{result.point.flat['method.name']}.json", metrics)
    header = ["Method", "MR: mean", "5th pct", "APs/user", "MR-LSFD: mean", "5th pct", "APs/user"]
    write_table(Table(header, rows, 1), folder / "summary")
