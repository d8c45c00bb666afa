"""An own receiver in a study."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import cfpipe

EXAMPLE = Path(__file__).parents[2] / "examples" / "my_receivers.py"
SMALL = ("scenario.M=6", "scenario.K=4", "scenario.tau_p=2", "scenario.L=2", "method=dcc")


@pytest.fixture
def receivers(here):
    return Path(shutil.copy(EXAMPLE, here))


def test_it_is_swept_paired_and_named_like_a_built_in_one(quick, receivers):
    quick(*SMALL, "receiver=mr,my_receivers.impaired_mr,my_receivers.rzf", "receiver.quality=1,0.5")
    rows = cfpipe.summarize("multirun/s", "se_mean", baseline="mr")
    assert len(rows) == 4
    by_quality = rows.dropna(subset="receiver.quality").set_index("receiver.quality").difference
    assert by_quality[1] == pytest.approx(0, abs=1e-12)
    assert by_quality[0.5] < -0.01
    figure = cfpipe.plot("multirun/s", curves="receiver", where={"receiver": ["mr", "my_receivers.rzf"]})
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["MR", "rzf"]
    assert figure.legends[0].legend_handles[0].get_markersize() == figure.axes[0].lines[0].get_markersize()
    assert "_target_" not in Path("multirun/s/report.html").read_text().split("<h2")[1]


def test_an_edit_makes_its_points_anew_and_leaves_the_others(quick, receivers):
    sweep = (*SMALL, "receiver=mr,my_receivers.impaired_mr")
    quick(*sweep, "scenario.K=4,5")
    before = cfpipe.load("multirun/s").groupby(["receiver", "scenario.K"]).se.mean()
    receivers.write_text(receivers.read_text().replace("return coherent.diagonal()", "return 2 * coherent.diagonal()"))
    assert "receiver module my_receivers changed" in quick(*sweep).stderr
    with pytest.warns(UserWarning, match="2 versions of the receiver module"):
        after = cfpipe.load("multirun/s").groupby(["receiver", "scenario.K"]).se.mean()
        figure = cfpipe.plot("multirun/s", "se_mean", "scenario.K", curves="receiver")
    assert list(after[after != before].index) == [("my_receivers.impaired_mr", 4)]
    assert all(
        len(line.get_xdata()) == 1 for axes in figure.axes for line in axes.lines if "impaired" in line.get_label()
    )


def test_steps_that_cannot_optimise_it_are_named_and_its_drops_are_exported_without_it(quick, command, receivers):
    said = quick(*SMALL, "receiver=my_receivers.rzf", "data_power=max_min,sum_se", "drops=2").stderr
    assert "that score them: data_power=sum_se." in said
    receivers.unlink()
    command("export", "multirun/s", "out.mat", "--with-drops")
    gains = scipy.io.loadmat("out.mat", squeeze_me=True)["points"][0]["gain_over_noise"]
    assert np.allclose(100 * gains[..., 0], next(cfpipe.drops(*SMALL)).gain)


def test_ideal_converters_end_the_axis_of_bits(stored):
    study = stored("method=dcc receiver=mr,mr_lsfd receiver.adc_bits=1,null,3")
    (axes,) = cfpipe.plot(study, "se_mean", "receiver.adc_bits", curves="receiver").axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1", "3", "∞"]
    assert [list(line.get_xdata()) for line in axes.lines] == [[1, 3, 5]] * 2
    assert all((np.diff(line.get_ydata()) > 0).all() for line in axes.lines)
