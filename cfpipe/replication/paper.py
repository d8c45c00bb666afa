"""The paper's Figs. 2 and 3, and the studies that look into what it leaves open."""

from dataclasses import replace
from pathlib import Path

from cfpipe.analysis.comparison import RECEIVER_LABELS, Result, grouped
from cfpipe.figures.charts import cdf_chart, cdf_curve, study_charts, trend_curve, trend_labels, write_chart
from cfpipe.figures.curves import CurveChart, Panel
from cfpipe.figures.styles import assign_styles
from cfpipe.figures.wording import STATISTIC_NAMES
from cfpipe.replication.sources import own_label, pick, select, study, write_table
from cfpipe.report.tables import Table, aps_cell, se_cells, summary_frame, summary_table
from cfpipe.store.table import write_csv

_READINGS = {
    "sum_se": "P1: sum SE (WSRM-PPC)",
    "sum_sinr": "P2: sum SINR",
    "lse_max": "Log-sum-exp, as typeset",
    "lse_min": "Log-sum-exp, soft minimum",
    "proportional_fair": "Proportional fairness",
}


def pilot_power(folder: Path) -> None:
    comparison = study("pilot_power")
    panels = [
        Panel({"scenario.K": K}, list(map(cdf_curve, results)))
        for K, results in grouped(comparison.results, lambda result: result.point.flat["scenario.K"]).items()
    ]
    write_chart(cdf_chart("fig2", panels, assign_styles(comparison.series)), folder)
    write_table(summary_table(comparison, comparison.results), folder / "summary")


def antennas(folder: Path) -> None:
    comparison = study("antennas")
    by_pilots = grouped(comparison.results, lambda result: result.point.flat["scenario.tau_p"])
    for letter, (tau_p, results) in zip("abcdefgh", by_pilots.items(), strict=False):
        panels = [
            Panel({"scenario.tau_p": tau_p, "scenario.L": L}, list(map(cdf_curve, group)))
            for L, group in grouped(results, lambda result: result.point.flat["scenario.L"]).items()
        ]
        write_chart(cdf_chart(f"fig3{letter}", panels, assign_styles(comparison.series)), folder)
    write_csv(folder / "summary.csv", summary_frame(comparison))


def users_and_pilots(folder: Path) -> None:
    for chart in study_charts(study("users_and_pilots")):
        if "_vs_K" in chart.name or "heat_map" in chart.name:
            write_chart(chart, folder)


def fronthaul(folder: Path) -> None:
    def rule(result: Result) -> str:
        similarity = result.point.flat.get("association.similarity")
        return f"Clusters, {similarity} similarity" if similarity else "Strongest APs"

    rules = grouped(study("fronthaul").results, rule)
    for statistic in STATISTIC_NAMES:
        curves = [
            trend_curve(label, (result.metrics["aps_per_user"] for result in results), results, statistic)
            for label, results in rules.items()
        ]
        chart = CurveChart(
            f"{statistic}_vs_aps",
            "SE against the fronthaul cost.",
            "trend",
            ("aps_per_user", f"se_{statistic}"),
            trend_labels("Serving APs per user", statistic),
            [Panel({}, curves)],
            assign_styles(rules),
            log_x=True,
        )
        write_chart(chart, folder)


def readings(folder: Path) -> None:
    comparison = study("readings")
    compared = {"F-PPC": pick(comparison, "F-PPC", "mr")}
    for objective, name in _READINGS.items():
        label = "WSRM-PPC" if objective == "sum_se" else f"WSRM-PPC, pilot_power.objective={objective}"
        compared[name] = pick(comparison, label, "mr")
    styles = assign_styles(["F-PPC", "WSRM-PPC", "CCF-WSRM-PPC", *list(_READINGS.values())[1:]])
    chart = cdf_chart("objectives", [Panel({}, [cdf_curve(result, name) for name, result in compared.items()])], {})
    write_chart(replace(chart, styles={name: styles.get(name, styles["WSRM-PPC"]) for name in compared}), folder)

    typeset = [own_label(result) for result in select(comparison, "printed")]
    panels = [
        Panel({"receiver.name": name}, [cdf_curve(pick(comparison, label, name), label) for label in typeset])
        for name in ("mr", "printed")
    ]
    write_chart(replace(cdf_chart("printed", panels, styles), log_x=True), folder)

    compared |= {f"{label}, {RECEIVER_LABELS['printed']}": pick(comparison, label, "printed") for label in typeset}
    rows = [
        [name, *se_cells(result.statistics), aps_cell(result), str(result.metrics["unconverged_drops"])]
        for name, result in compared.items()
    ]
    write_table(Table(["Reading", *STATISTIC_NAMES.values(), "APs/user", "Unconverged"], rows, 1), folder / "summary")
