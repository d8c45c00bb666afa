"""Gains and positions straight from Python."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

import cfpipe
from tests.readers.saved import DB, SNR

pytestmark = pytest.mark.usefixtures("here", "no_needless_figures")
QUICK = ("name=s", "method=f_ppc,dcc", "scenario.tau_p=2", "tracking.enabled=false")
APS, USERS = np.array([[10.0, 20], [300, 400], [120, 75]]), [[1, 2], [450, 30]]


def test_the_arrays_are_the_drops_and_give_the_sizes():
    drops = list(cfpipe.drops("scenario.unit=db", gain=np.stack([DB, DB - 10], axis=2)))
    assert_allclose([drop.gain for drop in drops], [SNR, SNR / 10], rtol=1e-6)
    assert_allclose(
        next(cfpipe.drops("scenario.unit=db", gain=np.ma.masked_less(DB, -110))).gain, SNR * (DB >= -110), 1e-6
    )
    drop = next(cfpipe.drops(ap_layout=pd.DataFrame(APS[:, ::-1], columns=["y", "x"]), user_layout=USERS))
    assert_array_equal(drop.ap_positions_m, APS)
    assert_array_equal(drop.user_positions_m, USERS)
    assert next(cfpipe.drops("scenario.M=2", ap_layout=APS @ [1, 1j])).gain.shape == (2, 30)
    assert not list(Path().iterdir())


def test_a_study_keeps_its_array_pairs_on_it_and_notices_a_change(command, capsys):
    def sweep(gain, *more):
        study = cfpipe.sweep(*QUICK, "scenario.unit=db", "drops=12", *more, gain=gain)
        return cfpipe.summarize(study, "se_mean", "F-PPC"), capsys.readouterr().err

    first, _ = sweep(DB, "n_jobs=2")
    assert first.difference[1] == pytest.approx(first.value[1] - first.value[0])
    assert sweep(np.asfortranarray(DB), "n_jobs=1")[1].count("already done") == 2
    weaker, said = sweep(DB - 10, "n_jobs=1")
    assert "already done" not in said
    assert (weaker.value < first.value).all()
    for study, snr in (("multirun/s", SNR / 10), ("multirun/s/superseded/1", SNR)):
        command("export", study, "out.mat", "--with-drops", "--force")
        assert_allclose(
            100 * loadmat("out.mat", simplify_cells=True)["points"][0]["gain_over_noise"][..., 3], snr, 1e-6
        )


@pytest.mark.filterwarnings("ignore:The points were made with 2 versions")
def test_every_table_says_which_points_have_the_older_array():
    for gain, method in ((DB, "f_ppc"), (DB - 10, "dcc")):
        study = cfpipe.sweep(*QUICK[2:], "name=s", "scenario.unit=db", "drops=2", "n_jobs=1", method=method, gain=gain)
    for table in (cfpipe.summarize(study), cfpipe.load(study), pd.read_csv(study / "summary.csv")):
        assert set(zip(table.label, table["scenario.version"], strict=True)) == {("F-PPC", "older"), ("DCC", "newest")}


def test_positions_are_swept_beside_a_built_in_layout_and_come_back_for_a_metric():
    study = cfpipe.sweep(*QUICK, "drops=2", "n_jobs=1", ap_layout=["grid", APS], user_layout=USERS)
    rows = cfpipe.summarize(study, lambda drop, allocation, se: drop.ap_positions_m[0, 0])
    assert rows.groupby("ap_layout.name").value.max().to_dict() == {"file": 10, "grid": 250}


@pytest.mark.parametrize(
    ("overrides", "keywords", "message"),
    [
        ([], {"gain": DB}, "Set scenario.unit"),
        (["scenario=book"], {"gain": DB}, "cannot go with scenario=book"),
        (["scenario.unit=db"], {"gain": DB * 1j}, "the mean of"),
        (["scenario.unit=db"], {"gain": "gains.csv"}, "must be an array of numbers"),
        (["scenario.unit=db"], {"gain": [[1, 2], [3]]}, "must be an array of numbers"),
        (["scenario.unit=db"], {"gain": pd.DataFrame(DB.T).rename_axis(index="user")}, r"axes=\[users,aps\]"),
        (["scenario.unit=db"], {"gain": pd.DataFrame(DB.T).add_prefix("AP")}, r"axes=\[users,aps\]"),
        ([], {"ap_layout": APS.T}, r"must have shape \(count, 2\)"),
        ([], {"ap_layout": [APS, APS]}, "one array"),
        ([], {"ap_layout": APS * np.nan}, "holds no numbers"),
    ],
)
def test_what_cannot_be_meant_is_refused(overrides, keywords, message):
    with pytest.raises(ValueError, match=message):
        cfpipe.drops(*overrides, **keywords)
