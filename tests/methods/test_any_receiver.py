"""`max_min` and `sum_se` where no i.i.d. closed form scores."""

import numpy as np
import pytest
from scipy.optimize import minimize

from cfpipe import spectral_efficiency
from tests.cases import IID_ONLY, apply, fitted, method, responder, scenario
from tests.methods.test_conformance import drops

SAMPLED = ["l_mmse", "lp_mmse", "lp_rzf", "mmse", "p_mmse", "p_rzf", "c_mr", "c_zf"]
RECEIVERS = ["mr", "mr_lsfd", *IID_ONLY, *SAMPLED]
STEPS = {"data_power=max_min": np.min, "data_power=sum_se": np.sum}
K = 4


def case(receiver):
    """Return a drop, DCC's allocation, and the SEs on the step's own samples as a function of the powers."""
    drop = fitted(scenario("book", M=4, K=K, L=2, tau_p=2, area_side_m=200).drop(0, 0), receiver)
    allocation = method("pilots=dcc", "association=dcc").allocate(drop)
    allocation = apply("association=strongest", drop, allocation, count=2)
    respond = responder(drop, allocation, receiver, 100, "data power/")
    return drop, allocation, lambda power: respond(power).nats * 0.99 / np.log(2)


def few(receiver):
    return {"realizations": 100} if receiver in SAMPLED else {}


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_max_min_equals_a_general_solver(receiver):
    drop, allocation, se = case(receiver)
    best = minimize(
        lambda x: -x[-1],
        np.zeros(K + 1),
        method="SLSQP",
        bounds=[(-15, 0)] * K + [(0, 20)],
        constraints={"type": "ineq", "fun": lambda x: se(np.exp(x[:-1])) - x[-1]},
    )
    found = apply("data_power=max_min", drop, allocation, receiver, **few(receiver))
    assert found.converged
    assert found.metrics["iterations"] <= (100 if receiver == "lp_rzf" else 6)  # there, equal SEs are no maximum
    assert found.metrics["objective"][-1] == pytest.approx(se(found.data_power).min())
    assert se(found.data_power).min() == pytest.approx(-best.fun, rel=3e-3 if receiver in SAMPLED else 1e-5)


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_sum_se_equals_a_general_solver_without_our_gradients(receiver):
    drop, allocation, se = case(receiver)
    weights = [1, 3, 0.5, 2]
    best = minimize(lambda x: -se(np.exp(x)) @ weights, np.zeros(K), bounds=[(-28, 0)] * K, options={"gtol": 1e-3})
    assert -best.fun > 1.01 * se(np.ones(K)) @ weights
    for solver in ("cg", "lbfgsb"):
        found = apply("data_power=sum_se", drop, allocation, receiver, weights=weights, solver=solver, **few(receiver))
        assert found.converged
        assert se(found.data_power) @ weights == pytest.approx(-best.fun, rel=3e-3)


@pytest.mark.parametrize("receiver", ["l_mmse", "mmse"])
def test_max_min_levels_the_score_without_having_seen_its_fading(receiver):
    drop, allocation, _ = case(receiver)
    found = apply("data_power=max_min", drop, allocation, receiver, realizations=4000)
    se = spectral_efficiency(drop, found, receiver, realizations=4000)
    assert se.max() < 1.06 * se.min()
    assert found.metrics["objective"][-1] != pytest.approx(se.min(), rel=1e-6)


@pytest.mark.parametrize("step", STEPS)
def test_a_step_takes_a_hundred_samples_at_least_and_says_when_it_is_cut_short(step):
    drop, allocation, _ = case("lp_mmse")
    two, hundred, more = (apply(step, drop, allocation, "lp_mmse", realizations=n).data_power for n in (2, 100, 101))
    assert (two == hundred).all()
    assert (more != hundred).any()
    short = apply(step, drop, allocation, "mr_lsfd", max_iterations=1)
    assert (short.converged, short.metrics["iterations"]) == (False, 1)


@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize("step", STEPS)
def test_never_below_full_power_on_ordinary_and_degenerate_drops(step, receiver):
    for drop, before in drops():
        drop = fitted(drop, receiver)
        if receiver not in ("mr", "mr_lsfd") or drop.correlation is not None:
            found = apply(step, drop, before, receiver, **few(receiver))
            respond = responder(drop, before, receiver, 100, "data power/")
            start, end = respond(np.ones(drop.K)).nats, respond(found.data_power).nats
            assert found.converged
            if start.any():
                assert STEPS[step](end[start > 0]) >= STEPS[step](start[start > 0])
            if step == "data_power=max_min":
                assert not found.data_power[start == 0].any()


@pytest.mark.parametrize(("receiver", "index"), [("p_mmse", 0), ("p_mmse", 6), ("lp_mmse", 6)])
def test_max_min_finds_a_maximum_where_equal_ses_are_none(receiver, index):
    """Partial combiners ignore strong interferers here. At equal SEs, the least is 1.4 to 10 times too low.

    The climb from there takes about a hundred passes, and so a second or two.
    """
    narrow = {"azimuth_spread_deg": 2, "elevation_spread_deg": 2, "area_side_m": 100, "bandwidth_mhz": 0.015}
    drop = scenario("book", M=5, K=6, tau_p=2, **narrow).drop(0, index)
    allocation = apply("association=strongest", drop, apply("pilots=dcc", drop), count=2)
    respond = responder(drop, allocation, receiver, 100, "data power/")
    power = apply("data_power=max_min", drop, allocation, receiver, realizations=100).data_power
    least = respond(power).nats.min()
    best = minimize(
        lambda x: -x[-1],
        [*np.log(power), least],
        method="SLSQP",
        bounds=[(-28, 0)] * 6 + [(0, 30)],
        constraints={"type": "ineq", "fun": lambda x: respond(np.exp(x[:-1])).nats - x[-1]},
        options={"maxiter": 8},
    )
    assert respond(np.exp(best.x[:-1])).nats.min() < 1.01 * least
    # Cut short, it gives the best pass so far, which need not be the last.
    for limit in range(1, 6):
        short = apply("data_power=max_min", drop, allocation, receiver, realizations=100, max_iterations=limit)
        assert respond(short.data_power).nats.min() * 0.99 / np.log(2) == pytest.approx(short.metrics["objective"][-1])
