import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import cfpipe
from tests.cases import DATA

RECORDING = """
def step(drop, allocation):
    rare = {"rare": drop.index} if drop.index % 2 else {}
    return allocation.replace(metrics={"twice": 2 * drop.index, "climb": range(drop.index + 1), "se_mean": 7} | rare)
"""


def values(study, *metrics, **options):
    return cfpipe.summarize(study, metrics, **options).set_index("metric").value.to_dict()


def test_every_metric_from_the_rows_of_a_format_1_study():
    rows = cfpipe.load(DATA / "study_format_1").query("label == 'Joint' and `scenario.K` == 4")
    se = rows.groupby("drop").se
    expected = {
        "se_mean": rows.se.mean(),
        "se_median": rows.se.median(),
        "se_p5": rows.se.quantile(0.05),
        "throughput_mbps_mean": 20 * rows.se.mean(),
        "throughput_mbps_p5": 20 * rows.se.quantile(0.05),
        "se_sum": se.sum().mean(),
        "se_min_per_drop": se.min().mean(),
        "jain_index": se.agg(lambda x: x.sum() ** 2 / (4 * (x**2).sum())).mean(),
        "aps_per_user": rows.serving_aps.mean(),
        "data_power_mean": rows.data_power.mean(),
    }
    table = cfpipe.summarize(DATA / "study_format_1", list(expected)).query("label == 'Joint' and `scenario.K` == 4")
    assert dict(zip(table.metric, table.value, strict=True)) == pytest.approx(expected)
    with pytest.warns(UserWarning, match="There is no method_ms"):
        assert cfpipe.summarize(DATA / "study_format_1", "method_ms").value.isna().all()


def test_energy_efficiency_by_hand_and_with_another_power_model(stored):
    Path("two.py").write_text(
        "def step(drop, a):\n"
        "    return a.replace(serves=[[1, 1], [0, 1], [0, 0], [0, 1]], pilot_power=[1, 0.5], data_power=[0.2, 0.4])"
    )
    study = stored("method=f_ppc pilots=two.step scenario.M=4 scenario.K=2 scenario.L=4 scenario.tau_p=20 drops=1")
    first, second = 20 * cfpipe.load(study).se
    radiated = (0.1 * 0.15 + 0.9 * 0.06) / 0.4
    watts = radiated + 2 * 0.1 + 3 * (0.8 + 0.825) + 0.25 * (first + 3 * second) / 1000
    assert values(study, "energy_efficiency")["energy_efficiency"] == pytest.approx((first + second) / watts)
    changed = (first + second) / (watts + 2 * 0.9)
    assert values(study, "energy_efficiency", energy={"user_w": 1})["energy_efficiency"] == pytest.approx(changed)
    Path("conf").mkdir()
    Path("conf/config.yaml").write_text((DATA / "release_0_1/conf/config.yaml").read_text() + "energy: {user_w: 1}")
    assert values(study, "energy_efficiency")["energy_efficiency"] == pytest.approx(changed)
    with pytest.raises(ValueError, match=r"Did you mean energy\.user_w"):
        cfpipe.summarize(study, energy={"users_w": 1})


def test_what_a_step_records(stored):
    Path("mine.py").write_text(RECORDING)
    stored("method=f_ppc pilots=mine.step drops=4")
    table = cfpipe.summarize(stored("method=f_ppc pilots=mine.step"), ["twice", "climb", "rare", "recorded_se_mean"])
    assert table.query("drops == 10").value.tolist() == [9, 4.5, 5, 7]
    assert table.query("drops == 4").value.tolist() == [3, 1.5, 2, 7]


def test_the_methods_time_leaves_out_what_it_loads_first(stored):
    Path("slow.py").write_text(
        "import functools, time\n"
        "def step(drop, allocation):\n"
        "    load()\n"
        "    time.sleep(0.003)\n"
        "    return allocation\n"
        "load = functools.cache(lambda: time.sleep(0.6))\n"
    )
    times = np.load(next(stored("method=f_ppc pilots=slow.step drops=4").glob("logs/*/method_seconds.npy")))
    assert np.isnan(times).tolist() == [True, False, False, False]
    assert values("s", "method_ms")["method_ms"] == pytest.approx(1000 * times[1:].mean())
    assert times[1:].min() >= 0.003


def test_a_difference_is_taken_on_the_drops_that_both_have(stored):
    stored("method=f_ppc drops=60")
    study = stored("method=dcc drops=40")
    sums = cfpipe.load(study).groupby(["drop", "label"]).se.sum().unstack().dropna()
    gains = sums["DCC"] - sums["F-PPC"]
    row = cfpipe.summarize(study, "se_sum", baseline="f_ppc").set_index("label").loc["DCC"]
    assert row.difference == pytest.approx(gains.mean())
    expected = stats.ttest_1samp(gains, 0).confidence_interval()
    assert [row.difference_low, row.difference_high] == pytest.approx(expected, abs=0.15 * np.ptp(expected))


@pytest.mark.parametrize("other", ["seed=5", "scenario.area_side_m=2000", "scenario.tau_p=4", "receiver=mr_lsfd"])
def test_a_method_is_not_paired_across_drops_or_receivers(stored, other):
    stored("method=f_ppc")
    with pytest.warns(UserWarning, match="no paired difference"):
        table = cfpipe.summarize(stored(f"method=dcc {other}"), baseline="F-PPC")
    assert table.query("label == 'DCC'").difference.isna().all()


def test_a_method_is_not_paired_across_two_versions_of_a_gain_file(stored):
    for scale, method in ((1, "f_ppc"), (2, "dcc")):
        np.save("g.npy", scale * np.arange(1.0, 73).reshape(12, 6))
        study = stored(f"scenario=file scenario.path=g.npy scenario.unit=linear_over_noise method={method}")
    with pytest.warns(UserWarning, match="no paired difference|2 versions"):
        assert cfpipe.summarize(study, baseline="F-PPC").query("label == 'DCC'").difference.isna().all()


def test_several_studies_are_read_as_one_and_paired(stored):
    studies = [stored("method=f_ppc", "a"), stored("method=dcc", "b")]
    means = cfpipe.load(studies).groupby("study").se.mean()
    table = cfpipe.summarize(studies, "se_mean", "F-PPC")
    assert table.difference.tolist() == pytest.approx([0, means["b"] - means["a"]])


def test_a_wrong_name_gets_the_choices(stored):
    study = stored("method=f_ppc,dcc")
    with pytest.raises(ValueError, match=r"Did you mean se_sum\? Choose from: se, .*energy_efficiency"):
        cfpipe.summarize(study, ["se_summ"])
    with pytest.raises(ValueError, match="Choose from: F-PPC, DCC"):
        cfpipe.summarize(study, baseline="Joint")


@pytest.mark.parametrize("baseline", ["f_ppc", "F-PPC"])
def test_a_preset_as_the_baseline_is_the_one_without_changes(stored, baseline):
    study = stored("method=f_ppc association.max_users_per_ap=2,null")
    table = cfpipe.summarize(study, "aps_per_user", baseline)
    assert dict(zip(table.value, table.difference, strict=True)) == {12: 0, 4: -8}


def test_objectives_of_two_kinds_are_pointed_out(stored):
    stored("method=wsrm_ppc drops=1")
    with pytest.warns(UserWarning, match=r"objectives differ \(max_min; sum_se\)"):
        cfpipe.summarize(stored("method=f_ppc data_power=max_min drops=1"), "objective")


def test_one_long_trace_is_not_padded_on_every_drop(stored):
    Path("mine.py").write_text(
        "def step(drop, a):\n    return a.replace(metrics={'gap': range(100_000) if drop.index == 0 else [3]})"
    )
    study = stored("method=f_ppc pilots=mine.step drops=300 scenario.M=2 scenario.K=2")
    cfpipe.plot(study)  # the imports are not counted
    tracemalloc.start()
    try:
        final, (line,) = values(study, "gap"), cfpipe.plot(study, "gap", "iteration").axes[0].lines
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 50e6  # a table of drops × iterations has 240 MB
    assert final["gap"] == pytest.approx((99_999 + 299 * 3) / 300)
    assert line.get_ydata()[[0, 1, 500]] == pytest.approx((np.array([0, 1, 500]) + 299 * 3) / 300)


def test_the_difference_of_two_traces_is_taken_where_both_have_one(stored):
    Path("mine.py").write_text(
        "def one(drop, a):\n    return a.replace(metrics={'gap': [[5], [9, 7, 1], [100]][drop.index]})\n"
        "def two(drop, a):\n    return a.replace(metrics={'gap': [[1, 2], [3], []][drop.index]})"
    )
    study = stored("method=f_ppc pilots=mine.one,mine.two drops=3")
    figure = cfpipe.plot(study, "gap", "iteration", baseline="F-PPC, pilots=mine.two")
    assert figure.axes[0].lines[-1].get_ydata().tolist() == [5, 3.5, 0.5]
