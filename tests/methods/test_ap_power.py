"""The solvers of `ap_power`, against general ones."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.baselines.cone_program import max_min_sinr
from cfpipe import Allocation, Drop, spectral_efficiency
from cfpipe.receivers.beams import all_sinrs
from tests.cases import CENTRALISED, apply, method, random_case, scenario, scoring, with_direct_paths

OBJECTIVES = {"max_min": np.min, "sum_se": np.sum, "proportional_fair": lambda se: np.exp(np.log(se).mean())}


@pytest.mark.parametrize(
    ("name", "L", "steps"),
    [
        ("paper", 1, ()),
        ("paper", 2, ("pilots=random", "association=hierarchical", "pilot_power=mse")),
        ("book", 4, ("pilots=dcc", "association=dcc")),
    ],
)
def test_max_min_equals_the_cone_program(name, L, steps):
    drop = scenario(name, M=14, K=8, L=L, tau_p=3, area_side_m=300, fading="iid").drop(0, 0)
    found = method(*steps, "ap_power=max_min").allocate(drop)
    optimum = 0.985 * np.log2(1 + max_min_sinr(drop, found))
    assert found.converged
    assert spectral_efficiency(drop, found, link="downlink").min() == pytest.approx(optimum, rel=5e-3)


def rehearsed(drop, allocation, receiver):
    """Return the SEs on the step's samples as a function of its variables, their (M, n) loads, and a reader of them."""
    sender = scoring(receiver).receiver.precoder(drop, allocation)
    if receiver in CENTRALISED:
        beams, loads, read = sender.beams_for_steps(), sender.shares(), lambda ap_power: ap_power.sum(axis=0)
    else:
        beams, ap, user = sender.beams_for_steps()
        loads, read = 1.0 * (np.arange(drop.M)[:, None] == ap), lambda ap_power: ap_power[ap, user]
    return lambda amplitude: 0.9 * np.log2(1 + all_sinrs(beams, amplitude)), loads, lambda a: np.sqrt(read(a.ap_power))


@pytest.mark.parametrize("receiver", ["mr", "lp_mmse", "mmse", "p_rzf"])
@pytest.mark.parametrize("name", OBJECTIVES)
def test_equals_a_general_solver_without_our_gradients(name, receiver):
    drop, allocation = random_case(1, correlated=True)
    drop, objective = replace(with_direct_paths(drop), ap_power_ratio=2), OBJECTIVES[name]
    se, loads, amplitudes = rehearsed(drop, allocation, receiver)
    start = amplitudes(apply("ap_power=fractional", drop, allocation, receiver))
    floor = se if name == "max_min" else lambda amplitude: objective(se(amplitude))
    best = minimize(
        lambda x: -x[-1],
        [*start, 0],
        method="SLSQP",
        bounds=[(1e-6, 10)] * len(start) + [(0, 50)],
        constraints=[
            {"type": "ineq", "fun": lambda x: floor(x[:-1]) - x[-1]},
            {"type": "ineq", "fun": lambda x: 1 - loads @ x[:-1] ** 2},
        ],
    )
    found = apply(f"ap_power={name}", drop, allocation, receiver)
    reached, trace = objective(se(amplitudes(found))), found.metrics["objective"]
    assert found.converged
    assert reached == pytest.approx(-best.fun, rel=2e-3)
    assert reached > 1.01 * objective(se(start))
    assert (trace[0], trace[-1]) == pytest.approx((objective(se(start)), reached))
    assert len(trace) == found.metrics["iterations"] + 1

    short = apply(f"ap_power={name}", drop, allocation, receiver, max_iterations=1)
    assert (short.converged, short.metrics["iterations"]) == (False, 1)


@pytest.mark.parametrize("receiver", ["l_mmse", "p_mmse"])
def test_max_min_levels_the_score_without_having_seen_its_fading(receiver):
    drop, allocation = random_case(2, correlated=True)
    found = apply("ap_power=max_min", drop, allocation, receiver, realizations=8000)
    se = spectral_efficiency(drop, found, receiver, link="downlink", realizations=8000)
    assert se.min() == pytest.approx(found.metrics["objective"][-1], rel=0.04)
    assert se.min() != pytest.approx(found.metrics["objective"][-1], rel=1e-6)


@pytest.mark.parametrize("name", OBJECTIVES)
def test_an_unheard_user_changes_nothing_for_the_others(name):
    drop, allocation = random_case(4, K=5)
    unheard = replace(drop, gain=drop.gain * (np.arange(5) < 4))
    fewer = {key: getattr(allocation, key)[..., :4] for key in ("pilot", "serves", "pilot_power", "data_power")}
    with_it = apply(f"ap_power={name}", unheard, allocation)
    without = apply(f"ap_power={name}", replace(drop, gain=drop.gain[:, :4]), allocation.replace(**fewer))
    assert with_it.metrics["objective"][-1] == pytest.approx(without.metrics["objective"][-1])


def test_an_ap_that_drowns_the_others_is_turned_down():
    gain = [[0.029, 51.0, 0.043], [13.0, 0.048, 0.00073], [1.1e7, 7.4e6, 6.6e-6]]
    drop = Drop(gain=gain, L=2, tau_p=1, tau_c=200, ap_power_ratio=2)
    start = Allocation([0, 0, 0], [[1, 1, 0], [1, 0, 1], [1, 1, 1]], np.ones(3), np.ones(3))
    by_hand = start.replace(ap_power=[[0, 1, 0], [0.25, 0, 0.75], [0, 0, 0]])
    found = apply("ap_power=proportional_fair", drop, start)
    ours, theirs = (np.log(spectral_efficiency(drop, each, link="downlink")).mean() for each in (found, by_hand))
    assert ours >= theirs
