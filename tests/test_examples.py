"""The example notebook and the DVC project of the docs, run as they are written."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

import cfpipe
from tests.processes import posix_only

ROOT = Path(__file__).parents[1]


@pytest.fixture(autouse=True)
def untracked(here, monkeypatch):
    """Starting MLflow would double the time. Kernels and stages take their programs from the PATH."""
    Path("conf").mkdir()
    config = (ROOT / "conf/config.yaml").read_text(encoding="utf-8")
    Path("conf/config.yaml").write_text(
        config.replace("enabled: true", "enabled: false").replace("n_jobs: -1", "n_jobs: 1")
    )
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def test_the_notebook_runs_and_its_text_holds():
    notebook = nbformat.read(ROOT / "examples/own_method.ipynb", 4)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    NotebookClient(notebook, timeout=240).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 4
    assert sum("<table" in output.get("data", {}).get("text/html", "") for output in outputs) == 2
    assert not [output.text for output in outputs if "warning" in output.get("text", "").lower()]
    least = cfpipe.load("multirun/rules").groupby(["label", "scenario.K", "drop"], observed=True).se.min()
    full, by_hand, learnt, solver = (
        least[f"DCC{step and f', data_power={step}'}"] for step in ("", "inverse_gain", "learnt", "max_min")
    )
    assert full.mean() < by_hand.mean() < learnt.mean()
    assert (learnt <= solver * (1 + 1e-5)).all()


@posix_only
def test_the_dvc_project_runs_and_its_metrics_diff_is_readable(monkeypatch, tmp_path_factory):
    page = (ROOT / "docs/dvc.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"in `([\w.]+)`:\n\n```\w+\n(.*?)```", page, re.DOTALL):
        Path(name).write_text(text)
    (commands,) = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    for role in ("AUTHOR", "COMMITTER"):
        monkeypatch.setenv(f"GIT_{role}_NAME", "cfpipe")
        monkeypatch.setenv(f"GIT_{role}_EMAIL", "cfpipe@localhost")
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    monkeypatch.setenv("DVC_NO_ANALYTICS", "1")
    monkeypatch.setenv("CI", "1")  # DVC then looks for no update
    monkeypatch.setenv("DVC_SITE_CACHE_DIR", str(tmp_path_factory.mktemp("dvc")))
    finished = subprocess.run(["sh", "-ec", f"git init\n{commands}"], capture_output=True, text=True, timeout=400)
    assert finished.returncode == 0, finished.stdout + finished.stderr

    rows = [
        re.split(r"\s{2,}", line.strip()) for line in finished.stdout.splitlines() if line.startswith("metrics.json")
    ]
    changes = {name: [float(number) for number in numbers] for _, name, *numbers in rows}
    name = "F-PPC, data_power=my_method.inverse_gain, K={}.{}"
    assert set(changes) == {name.format(K, metric) for K in (10, 20) for metric in ("se_mean", "se_p5")}
    table = cfpipe.load("multirun/main")
    p5 = np.percentile(table[(table["scenario.K"] == 20) & (table.label != "F-PPC")].se, 5)
    old, new, change = changes[name.format(20, "se_p5")]
    assert (new, change) == pytest.approx((p5, p5 - old), abs=1e-4)
    assert np.isclose(pd.read_csv("figures/se_p5.csv").se_p5, p5).any()
    assert Path("figures/se_p5.pdf").read_bytes().startswith(b"%PDF")


GALLERY = Path(__file__).parents[1] / "examples" / "gallery"
TINY = {
    "converters": "scenario.K=3 receiver.adc_bits=1,null receiver.realizations=4",
    "levels": "scenario.K=3 scenario.L=2 receiver.realizations=4",
    "pilot_rules": "scenario.K=6 scenario.tau_p=2,3",
    "switching_off": "scenario.K=3 association.active=14,16",
    "precoders": "scenario.K=3 scenario.M=4",
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [path.stem for path in sorted((GALLERY / "conf" / "study").glob("*.yaml"))])
def test_a_figure_of_the_gallery_is_short_and_runs(name, here, monkeypatch):
    shutil.copytree(GALLERY, here, dirs_exist_ok=True, ignore=shutil.ignore_patterns("multirun"))
    monkeypatch.setattr("cfpipe.report.report.study_pages", lambda *arguments: [])
    monkeypatch.setattr(sys, "argv", [name, "drops=2", "n_jobs=1", "tracking.enabled=false", *TINY[name].split()])
    figure = runpy.run_path(f"{name}.py")["figure"]
    curves = {"converters": 4, "levels": 5, "pilot_rules": 6, "switching_off": 3, "precoders": 4}[name]
    assert {len(axes.lines) for axes in figure.axes} == {curves}
    assert figure.get_figwidth() == 3.5
    assert len(Path(f"{name}.py").read_text().splitlines()) <= 30
