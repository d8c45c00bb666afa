import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cfpipe
from cfpipe.analysis.comparison import Comparison
from cfpipe.config.composer import Composer
from cfpipe.config.plan import make_plan
from cfpipe.figures.canvas import house_style
from cfpipe.figures.charts import MOST_CURVES, MOST_PANELS, study_charts
from cfpipe.figures.styles import assign_styles
from cfpipe.running.one_point import run_point
from cfpipe.running.workers import Workers
from cfpipe.simulation import Simulation
from cfpipe.store.study import read_study
from tests.processes import stored_bytes

AWKWARD = r"=1+1 <script>alert(1)</script> $\bad{$ 50% a_b & #1 α"


def figures():
    return {path.stem for path in Path("multirun/s/figures").glob("*.pdf")}


def charts_of(overrides):
    """Store a study without its report, and return the charts that the report would draw."""
    Path("s").mkdir()
    with Workers(1) as workers:
        for point in make_plan(Composer(), ["drops=10", "scenario.M=12", *overrides.split()], multirun=True).points:
            run_point(Path("s"), point, workers, {}, lambda drops: None)
    return {chart.name: chart for chart in study_charts(Comparison(read_study(Path("s"))))}


def test_the_report_of_a_grid_holds_the_stored_numbers_and_is_rebuilt_without_simulating(quick, command, monkeypatch):
    quick("scenario.K=20,24", "scenario.tau_p=2,3", "method=f_ppc,dcc")
    trends = {f"{y}_{x}" for y in ("mean", "p5") for x in ("vs_K", "vs_tau_p", "heat_map")}
    assert figures() == {"cdf", *trends}
    keys = ["scenario.K", "scenario.tau_p", "label"]
    se = cfpipe.load("multirun/s").groupby(keys).se

    def read(name):
        return pd.read_csv(f"multirun/s/{name}.csv").set_index(keys).sort_index()

    for name in ("summary", "figures/p5_vs_K", "figures/p5_vs_tau_p", "figures/p5_heat_map"):
        assert_allclose(read(name).se_p5, se.quantile(0.05))
    assert_allclose(read("figures/cdf").query("cdf == 0.5").se, se.median())
    means = se.mean().unstack()
    assert_allclose(read("figures/differences").se_mean_difference, means["DCC"] - means["F-PPC"])
    pdf = Path("multirun/s/figures/cdf.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert b"/MediaBox [ 0 0 252 " in pdf  # 3.5 in
    page = Path("multirun/s/report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 7
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', page))

    before = stored_bytes("multirun/s")
    shutil.rmtree("multirun/s/figures")
    Path("multirun/s/report.html").unlink()
    monkeypatch.delattr(Simulation, "run")
    command("report", "multirun/s")
    assert stored_bytes("multirun/s") == before


def test_the_baseline_can_be_chosen_and_is_remembered(quick, command):
    quick("method=f_ppc,dcc")
    assert "Did you mean DCC?" in command("report", "multirun/s", "report.baseline=dc", status=2).stderr
    for arguments in (["report.baseline=dcc"], []):
        command("report", "multirun/s", *arguments)
        table = pd.read_csv("multirun/s/figures/differences.csv")
        assert table[["label", "baseline"]].to_numpy().tolist() == [["F-PPC", "DCC"]]


def test_a_key_without_effect_and_a_method_without_a_pair_are_pointed_out(quick):
    np.save("g.npy", np.arange(-90.0, -78).reshape(4, 3))
    file = ("scenario=file", "scenario.path=g.npy", "scenario.unit=dbm")
    error = quick(*file, "method=f_ppc", "scenario.max_power_mw=1,100").stderr
    assert "scenario.max_power_mw changes no SNR" in error
    assert "differ only in scenario.max_power_mw and have identical results" in error
    assert "DCC has no paired difference" in quick(*file, "method=dcc", "drops=13").stderr


def test_outdated_figures_go_and_the_users_own_files_stay(quick, command):
    quick("scenario.L=1,2")
    assert figures() == {"cdf", "mean_vs_L", "p5_vs_L"}
    Path("multirun/s/figures/mine.pdf").touch()
    shutil.rmtree(next(Path("multirun/s").glob("K*_L2_*")))
    command("report", "multirun/s")
    assert figures() == {"cdf", "mine"}


def test_a_label_stays_text(quick):
    quick(f"method.label={AWKWARD}")
    page = Path("multirun/s/report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    for name in ("summary.csv", "figures/cdf.csv"):
        assert set(pd.read_csv(f"multirun/s/{name}").label) == {f"'{AWKWARD}"}
    table = Path("multirun/s/figures/summary.tex").read_text(encoding="utf-8")
    assert r"\$\textbackslash{}bad\{\$ 50\% a\_b \& \#1 $\alpha$" in table
    if shutil.which("pdflatex"):
        Path("paper.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{table}\end{{document}}")
        subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], check=True, capture_output=True)


def test_a_numeric_option_is_an_axis_and_other_methods_are_levels(here):
    sweep = "method=f_ppc,mse_ppc,ccf_wsrm_ppc association.clusters=2,5,9 pilot_power.count=1,2"
    chart = charts_of(sweep)["mean_vs_association_clusters"]
    level, curve = chart.panels[0].curves
    assert (level.label, curve.label, curve.x.tolist()) == ("F-PPC", "CCF-WSRM-PPC", [2, 5, 9])
    assert np.isnan(level.x).all()


def test_the_receivers_of_one_method_share_a_panel(here):
    (panel,) = charts_of("receiver=mr_lsfd,mr")["cdf"].panels
    assert [curve.label for curve in panel.curves] == ["MR", "MR-LSFD"]


def test_a_hundred_points_are_all_drawn_in_readable_pages(here):
    charts = charts_of("method=f_ppc association=strongest association.count=range(1,11) scenario.K=range(2,12)")
    pages = [chart for name, chart in charts.items() if name.startswith("cdf")]
    assert sum(len(panel.curves) for page in pages for panel in page.panels) == 100
    assert all(len(page.panels) <= MOST_PANELS and len(page.panels[0].curves) <= MOST_CURVES for page in pages)


def test_long_labels_and_titles_cover_no_panel(here):
    options = "association.clusters=range(2,6) association.linkage=single,complete association.top_clusters=2"
    chart = charts_of(f"{options} scenario.noise_figure_db=5,6 scenario.area_side_m=400,450")["cdf"]
    with house_style():
        figure = chart.draw()
        figure.draw_without_rendering()
        legend, titles = figure.legends[0].get_window_extent(), [axes.title.get_window_extent() for axes in figure.axes]
    panels = [axes.bbox for axes in figure.axes]
    assert not legend.count_overlaps(panels + titles)
    assert not any(title.count_overlaps(panels[:i] + panels[i + 1 :]) for i, title in enumerate(titles))
    assert 0 <= legend.x0 < legend.x1 <= figure.bbox.x1


@pytest.mark.parametrize("presets", [[], ["F-PPC"], ["Joint", "F-PPC", "DCC"]])
def test_a_preset_keeps_its_style_and_series_differ_in_grey(presets):
    styles = assign_styles([*presets, *map(str, range(8 - len(presets)))])
    assert all(styles[label] == assign_styles([label])[label] for label in presets)
    assert len({style.marker for style in styles.values()}) == len({style.colour for style in styles.values()}) == 8
