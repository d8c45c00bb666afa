"""Write a study's summary.csv, figures/ and report.html."""

import base64
import json
import os
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from cfpipe.analysis.comparison import Comparison
from cfpipe.analysis.intervals import LEAST_DROPS, LEAST_PERCENTILE_DROPS, LEAST_TAIL_VALUES
from cfpipe.console import warn
from cfpipe.errors import InputError
from cfpipe.figures.charts import Chart, study_charts, write_chart
from cfpipe.figures.wording import SE_UNIT, key_name, listed
from cfpipe.options import as_typed
from cfpipe.report.latex import latex_table
from cfpipe.report.point_picture import ensure_cdf_picture
from cfpipe.report.tables import Table, differences_frame, differences_table, summary_frame, summary_table
from cfpipe.store.files import write_json, write_text
from cfpipe.store.keys import differing_keys
from cfpipe.store.logs import LOGS
from cfpipe.store.study import Study
from cfpipe.store.table import write_csv

SUMMARY_CSV, PAGE, FIGURES = "summary.csv", "report.html", "figures"
TABLE_NOTE = f"SE in {SE_UNIT}, with 95 % intervals that resample drops."

_RECORD = "report.json"  # in logs/: the baseline that was asked for, and the files that are the report's own


class Report(NamedTuple):
    comparison: Comparison
    baseline: str

    @property
    def whereabouts(self) -> str:
        paired = f" (with paired differences from {self.baseline})" if self.comparison.pairs(self.baseline) else ""
        return f"{self.comparison.study.folder / PAGE}{paired}"

    @property
    def warnings(self) -> list[str]:
        paired = {result.series for result, _ in self.comparison.pairs(self.baseline)} | {self.baseline}
        return self.comparison.study.warnings + [
            f"{series} has no paired difference: no {self.baseline} point has its scenario, receiver, drops and seed."
            for series in self.comparison.series
            if series not in paired
        ]


def write_report(study: Study, wanted_baseline: str | None) -> Report:
    """The caller holds the study's report lock. With no `wanted_baseline`, the last one asked for stays."""
    record = _last_record(study.folder)
    comparison = Comparison(study)
    try:
        baseline = comparison.baseline(wanted_baseline or record.get("baseline"))
    except InputError as error:
        baseline = comparison.baseline(None)
        warn(f"{error} The baseline is {baseline}.")
    figures = study.folder / FIGURES
    figures.mkdir(exist_ok=True)
    for point in study.points:
        ensure_cdf_picture(point)

    summary, differences = summary_table(comparison, comparison.results), differences_table(comparison, baseline)
    write_csv(study.folder / SUMMARY_CSV, summary_frame(comparison))
    written = [figures / "summary.tex"]
    write_text(written[-1], latex_table(summary, [TABLE_NOTE, *study.warnings]))
    if differences.rows:
        written += [figures / "differences.csv", figures / "differences.tex"]
        write_csv(written[-2], differences_frame(comparison, baseline))
        notes = [f"Paired differences from {baseline}.", TABLE_NOTE, *study.warnings]
        write_text(written[-1], latex_table(differences, notes))
    charts = study_charts(comparison)
    for chart in charts:
        written += write_chart(chart, figures)
    report = Report(comparison, baseline)
    write_text(study.folder / PAGE, _page(report, charts, summary, differences))

    names = [path.name for path in written]
    for path in figures.iterdir():
        if path.name in record.get("files", []) and path.name not in names:
            path.unlink()  # it would show an older state of the study
    write_json(study.folder / LOGS / _RECORD, {"baseline": wanted_baseline or record.get("baseline"), "files": names})
    return report


def report_files(folder: Path) -> list[Path]:
    return [folder / PAGE, folder / SUMMARY_CSV, folder / FIGURES]


def _last_record(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / LOGS / _RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _page(report: Report, charts: list[Chart], summary: Table, differences: Table) -> str:
    """The study's name is left out: by default it is a time stamp, and equal results must give equal bytes."""
    comparison, baseline = report
    study = comparison.study
    differing = differing_keys((point.flat for point in study.points), count_absence=False)
    common = {key: value for point in study.ordered for key, value in point.flat.items() if key not in differing}
    kind = "receivers" if comparison.by_receiver else "methods"
    title = comparison.series[0] if len(comparison.series) == 1 else f"{len(comparison.series)} {kind}"
    if comparison.setting_keys:
        title += f" over {listed(map(key_name, comparison.setting_keys))}"
    pictures = [base64.b64encode((study.folder / FIGURES / f"{chart.name}.png").read_bytes()) for chart in charts]
    environment = Environment(loader=PackageLoader("cfpipe.report", "."), autoescape=True, undefined=StrictUndefined)
    return environment.get_template("report.html.jinja").render(
        title=title,
        points=len(study.points),
        drops=listed(f"{drops:,}" for drops in sorted({point.config["drops"] for point in study.points})),
        warnings=[warning.replace(f"{study.folder}{os.sep}", "") for warning in report.warnings],
        table_note=TABLE_NOTE,
        least_drops=LEAST_DROPS,
        least_percentile_drops=LEAST_PERCENTILE_DROPS,
        least_values=20 * LEAST_TAIL_VALUES,
        summary=summary,
        differences=differences,
        baseline=baseline,
        unpaired=sum(all(r.series != baseline for r in group) for group in comparison.settings),
        figures=[(chart, picture.decode()) for chart, picture in zip(charts, pictures, strict=True)],
        common=Table(["Key", "Value"], [[key, as_typed(value)] for key, value in common.items()], 2),
        version=version("cfpipe"),
    )
