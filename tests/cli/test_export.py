import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat

import cfpipe

SMALL = ("scenario.M=7", "scenario.K=5", "scenario.tau_p=2", "drops=3")


def test_csv_holds_the_table_of_load_and_is_not_written_over(quick, command):
    quick(*SMALL, "method=f_ppc,dcc")
    command("export", "multirun/s", "out.csv")
    table = cfpipe.load("multirun/s")
    assert_allclose(pd.read_csv("out.csv").se, table.se, rtol=1e-14)
    assert pd.read_csv("out.csv").label.tolist() == table.label.tolist()
    assert "out.csv exists" in command("export", "multirun/s", "out.csv", status=2).stderr
    assert "must end in .mat or .csv" in command("export", "multirun/s", "out.xls", status=2).stderr


@pytest.mark.parametrize("kind", ["mat", "csv"])
def test_exported_gains_read_back_give_the_same_se(quick, command, kind):
    quick(*SMALL, "method=dcc")
    command("export", "multirun/s", f"out.{kind}", "--with-drops")
    source = ["scenario.path=out.mat", "scenario.variable=points.gain_over_noise"]
    if kind == "csv":
        source = [f"scenario.path={next(Path('out_drops').glob('*/gain_over_noise_0.csv')).as_posix()}", "drops=1"]
    setup = ("scenario=file", "scenario.unit=linear_over_noise", "scenario.tau_p=2", "method=dcc", "n_jobs=1")
    se = cfpipe.simulate(*setup, *source).se
    assert len(se) == (15 if kind == "mat" else 5)
    assert_allclose(se, cfpipe.load("multirun/s").se[: len(se)], rtol=1e-12)


def test_mat_holds_all_that_is_needed_to_recompute_a_correlated_drop(quick, command):
    quick("scenario=book", *SMALL, "method=joint")
    command("export", "multirun/s", "out.mat", "--with-drops")
    point = loadmat("out.mat", simplify_cells=True)["points"]
    sizes = {key: int(point[key]) for key in ("L", "tau_p", "tau_c")}
    gain = point["gain_over_noise"][..., 2] * point["max_power_mw"]
    drop = cfpipe.Drop(gain=gain, correlation=point["correlation"][..., 2], **sizes)
    allocation = cfpipe.Allocation(*(point[key][..., 2] for key in ("pilot", "serves", "pilot_power", "data_power")))
    assert_allclose(cfpipe.spectral_efficiency(drop, allocation), point["se"][:, 2], rtol=1e-12)


def test_drops_are_not_exported_from_a_changed_gain_file(quick, command):
    np.save("gains.npy", np.arange(1.0, 13).reshape(4, 3))
    quick("scenario=file", "scenario.path=gains.npy", "scenario.unit=linear_over_noise")
    Path("gains.npy").rename("moved.npy")
    np.save("gains.npy", np.arange(2.0, 14).reshape(4, 3))
    assert "is not the file that" in command("export", "multirun/s", "out.mat", "--with-drops", status=2).stderr
    command("export", "multirun/s", "out.mat", "--with-drops", "--gain-file", "moved.npy")


@pytest.mark.skipif(not shutil.which("octave"), reason="needs GNU Octave")
def test_the_recheck_in_the_docs_agrees_in_octave(quick, command):
    quick(*SMALL, "scenario.L=2", "method=joint,ccf_wsrm_ppc")
    command("export", "multirun/s", "out.mat", "--with-drops")
    page = (Path(__file__).parents[2] / "docs" / "data.md").read_text(encoding="utf-8")
    script = page.partition("```matlab\n")[2].partition("```")[0] + "printf('%.15g ', se)"
    output = subprocess.run(["octave", "--no-gui", "--eval", script], capture_output=True, text=True, check=True).stdout
    table = cfpipe.load("multirun/s")
    assert_allclose(np.array(output.split()[-5:], float), table.se[:5], rtol=1e-12)


@pytest.mark.parametrize("label", ["Größe τ ≤ 3", "μ", "𝜏 = 3"])
def test_labels_beyond_ascii_are_whole(quick, command, label):
    quick(*SMALL, "method=f_ppc", f"method.label='{label}'")
    command("export", "multirun/s", "out.mat")
    assert loadmat("out.mat", simplify_cells=True)["points"]["label"] == label
    if shutil.which("octave"):
        script = "load out.mat; disp(points.label); disp(points.config.method.label)"
        output = subprocess.run(["octave", "--no-gui", "--eval", script], capture_output=True, check=True).stdout
        assert output.decode().splitlines() == [label, label]
