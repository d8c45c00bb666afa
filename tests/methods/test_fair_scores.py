"""Ways in which a method could look better or worse than it is."""

import dataclasses
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cfpipe

SMALL = ("scenario.M=6", "scenario.K=4", "scenario.tau_p=2", "scenario.L=2", "method=dcc", "n_jobs=1")


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize("way", ["as given", "built anew", "in a thread"])
def test_a_step_never_sees_the_fading_that_scores_it(here, link, way):
    def peek(drop, allocation):
        if way == "built anew":
            drop = cfpipe.Drop(**dataclasses.asdict(drop))
        score = lambda: cfpipe.spectral_efficiency(drop, allocation, "mmse", link=link)  # noqa: E731
        seen = ThreadPoolExecutor().submit(score).result() if way == "in a thread" else score()
        return allocation.replace(metrics={"seen": seen})

    drop = next(cfpipe.drops(*SMALL))
    allocation = cfpipe.allocate(drop, *SMALL, "receiver=mmse", f"link={link}", data_power=peek)
    scored = cfpipe.spectral_efficiency(drop, allocation, "mmse", link=link)
    assert_allclose(allocation.metrics["seen"], scored, rtol=0.2)
    assert (np.abs(allocation.metrics["seen"] - scored) > 1e-6).all()


def by_link(drop, allocation):
    return allocation.replace(ap_power=allocation.serves / allocation.serves.sum(axis=1, keepdims=True).clip(1))


def by_user(drop, allocation):
    return allocation.replace(ap_power=[3, 1, 1, 0])


def test_relative_powers_under_a_local_precoder_by_hand():
    allocation = cfpipe.Allocation([0, 0, 0], [[1, 1, 0], [0, 1, 1], [0, 0, 1]], [1] * 3, [1] * 3, ap_power=[3, 1, 0])
    drop, by_hand = cfpipe.Drop(np.ones((3, 3)), 1, 1, 9), [[0.75, 0.25, 0], [0, 1, 0], [0, 0, 0]]
    se = [
        cfpipe.spectral_efficiency(drop, each, link="downlink")
        for each in (allocation, allocation.replace(ap_power=by_hand))
    ]
    assert_allclose(*se)
    with pytest.raises(ValueError, match="relative power"):
        allocation.replace(ap_power=[1, -1, 1])


def test_relative_powers_keep_a_centralised_precoder_straight(here, recwarn):
    drop, setup = next(cfpipe.drops(*SMALL)), (*SMALL, "link=downlink", "receiver=p_mmse")
    ours, usual = cfpipe.allocate(drop, *setup, ap_power=by_user), cfpipe.allocate(drop, *setup).ap_power
    totals = ours.ap_power.sum(axis=0)
    assert_allclose(totals / totals[1], [3, 1, 1, 0])
    assert ours.ap_power.sum(axis=1).max() == pytest.approx(1)
    assert_allclose(ours.ap_power, usual / usual.sum(axis=0) * totals)
    cfpipe.spectral_efficiency(drop, ours, "p_mmse", link="downlink")
    assert not recwarn


def test_shares_that_bend_a_centralised_precoder_are_pointed_out(here, capsys):
    drop, setup = next(cfpipe.drops(*SMALL)), (*SMALL, "link=downlink", "drops=2")
    with pytest.warns(UserWarning, match="bends"):
        cfpipe.spectral_efficiency(drop, cfpipe.allocate(drop, *setup), "p_mmse", link="downlink")
    with pytest.warns(UserWarning, match="bends"):
        cfpipe.simulate(*setup, "receiver=p_mmse", ap_power=by_link)
    study = cfpipe.sweep(*setup, "receiver=p_mmse", "tracking.enabled=false", ap_power=["max_min", by_user, by_link])
    for text in (capsys.readouterr().err, (study / "report.html").read_text(encoding="utf-8")):
        (concerned,) = re.findall(r"(?:warning: |>)([^>\n]*): ap_power bends", text)
        assert re.fullmatch(r"DCC, ap_power=[\w.]*by_link", concerned)


@pytest.mark.parametrize(
    ("sweeps", "advice"),
    [
        (["method=f_ppc,joint"], "add ap_power=fractional or ap_power=proportional_fair."),
        (["method=f_ppc ap_power=max_min", "method=dcc"], "add ap_power=fractional."),
        (["method=f_ppc,joint ap_power=by_estimate"], None),
        (["method=f_ppc,joint ap_power=fractional,proportional_fair"], None),
        (["method=dcc ap_power=fractional,max_min", "method=f_ppc"], None),
    ],
)
def test_rules_that_differ_by_the_presets_choice_are_pointed_out(stored, recwarn, sweeps, advice):
    cfpipe.load([stored(f"link=downlink drops=1 {sweep}") for sweep in sweeps])
    said = [str(each.message).rpartition(", ")[2] for each in recwarn if "different rules" in str(each.message)]
    assert said == ([advice] if advice else [])


def test_that_few_realisations_lower_the_least_se_is_said_where_it_is_shown(stored, recwarn):
    exact = stored("method=f_ppc data_power=max_min drops=1", "exact")
    sampled = stored("method=f_ppc data_power=max_min receiver=mmse drops=1")
    cfpipe.summarize(exact, "se_min_per_drop"), cfpipe.summarize(sampled, "se_mean")
    assert not recwarn
    for show in (
        lambda: cfpipe.summarize(sampled, "se_min_per_drop"),
        lambda: cfpipe.summarize(sampled),
        lambda: cfpipe.plot(sampled),
    ):
        with pytest.warns(UserWarning, match="come out low with receiver.realizations=200"):
            show()
