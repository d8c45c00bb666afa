from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cfpipe import Allocation, spectral_efficiency
from cfpipe.receivers.beams import sinr_and_gradient
from tests.cases import (
    ANY_FADING,
    PRECODERS,
    PUBLISHED,
    apply,
    published_case,
    published_rician_case,
    random_case,
    scenario,
    scoring,
    small_drop,
)
from tests.receivers.signal_level import combiners, normals, send_downlink, send_pilots
from tests.receivers.test_monte_carlo import FADINGS, sparse_case

PRECODERS_OF_THE_BOOK = ["mr", "l_mmse", "lp_mmse", "mmse", "p_mmse", "p_rzf"]


def downlink(drop, allocation, receiver="mr", realizations=20):
    options = {} if receiver == "mr" else {"realizations": realizations}
    return spectral_efficiency(drop, allocation, receiver, link="downlink", **options)


@pytest.mark.parametrize("receiver", PRECODERS_OF_THE_BOOK)
@pytest.mark.parametrize("case", PUBLISHED["dcc_receivers"])
def test_equals_the_books_code(case, receiver):
    drop, allocation = published_case(case)
    se = downlink(replace(drop, ap_power_ratio=2), allocation, receiver, case["realizations"])
    assert_allclose(se, case["downlink_se"][receiver], rtol=1e-12 if receiver == "mr" else 0.03)


@pytest.mark.parametrize("case", PUBLISHED["rician"])
def test_rician_mr_equals_published_code(case):
    drop, allocation = published_rician_case(case)
    everywhere = allocation.replace(serves=np.ones_like(allocation.serves), pilot_power=np.ones(drop.K))
    assert_allclose(downlink(drop, everywhere.replace(ap_power=case["ap_power"])), case["se"]["downlink"], rtol=1e-12)


def test_one_link_by_hand():
    # γ = 4² / 5 = 3.2 and Aρ = 1.5: SINR = 2 · 1.5 · 3.2 / (1.5 · 4 + 1)
    drop = replace(small_drop([[4.0]], L=2), ap_power_ratio=3)
    se = downlink(drop, Allocation([0], [[True]], [1], [1], ap_power=[[0.5]]))
    assert_allclose(se, [0.995 * np.log2(1 + 9.6 / 7)])


@pytest.mark.parametrize(
    ("receiver", "fading"),
    [("mr", fading) for fading in FADINGS] + [(name, FADINGS[-1]) for name in PRECODERS_OF_THE_BOOK[1:]],
)
def test_equals_signal_level_simulation_at_any_ap_powers(receiver, fading):
    drop, allocation = sparse_case(fading)
    drop, rng = replace(drop, ap_power_ratio=3), np.random.default_rng(0)
    allocation = allocation.replace(ap_power=allocation.serves * rng.uniform(0.02, 0.33, (drop.M, drop.K)))
    channel, estimate, error = send_pilots(drop, allocation, rng, 60_000)
    simulated = send_downlink(drop, allocation, channel, combiners(allocation, estimate, error, receiver), rng)
    assert_allclose(downlink(drop, allocation, receiver, 20_000), simulated, atol=0.025)


def test_correlated_mr_equals_a_plain_loop_with_four_users_on_a_pilot():
    """With only two on a pilot, or with the Toeplitz matrices of a linear array, every mean would be real."""
    drop, allocation = random_case(0, L=3, tau_p=1)
    root = normals(np.random.default_rng(0), drop.M, drop.K, 3, 3)
    root *= np.sqrt(3) / np.linalg.norm(root, axis=(2, 3), keepdims=True)
    drop = replace(drop, correlation=root @ root.conj().swapaxes(2, 3))
    shares, R = allocation.serves / drop.K, drop.gain[..., None, None] * drop.correlation
    p, mean, spread = allocation.pilot_power, np.zeros((drop.K, drop.K), complex), np.zeros(drop.K)
    for m, j, k in np.ndindex(drop.M, drop.K, drop.K):
        filtered = R[m, j] @ np.linalg.inv(np.tensordot(p, R[m], 1) + np.eye(drop.L))
        estimate = p[j] * filtered @ R[m, j]
        scale = shares[m, j] / np.trace(estimate).real
        mean[j, k] += np.sqrt(scale * p[j] * p[k]) * np.trace(filtered @ R[m, k])
        spread[k] += scale * np.trace(estimate @ R[m, k]).real
    signal = abs(mean.diagonal()) ** 2
    sinr = signal / ((abs(mean) ** 2).sum(axis=0) - signal + spread + 1)
    assert_allclose(downlink(drop, allocation.replace(ap_power=shares)), 0.95 * np.log2(1 + sinr), rtol=1e-10)


def test_the_general_form_of_mr_with_identity_equals_the_plain_one():
    drop, allocation = random_case(3, K=7, tau_p=3)
    identity = replace(drop, correlation=np.broadcast_to(np.eye(2), (drop.M, drop.K, 2, 2)))
    assert_allclose(downlink(identity, allocation), downlink(drop, allocation), rtol=1e-11)


@pytest.mark.parametrize("receiver", [name for name in PRECODERS if name in ANY_FADING])
def test_no_ap_power_means_fractional_whatever_was_scored_before(receiver):
    drop, allocation = sparse_case("correlated")
    options = {} if receiver == "mr" else {"realizations": 20}
    chosen = apply("ap_power=fractional", replace(drop), allocation, receiver, **options)
    downlink(drop, allocation.replace(data_power=np.ones(drop.K)), receiver)
    assert_array_equal(downlink(drop, allocation, receiver), downlink(replace(drop), chosen, receiver))


def test_few_realisations_do_not_bend_a_centralised_precoder():
    """At this SNR, powers and norms from different samples would cost about half of the SE."""
    drop = scenario(M=8, K=3, tau_p=3, L=2).drop(0, 0)
    drop = replace(drop, gain=1e6 * drop.gain / drop.gain.max(axis=0) ** 0.9)
    allocation = Allocation([0, 1, 2], np.ones((8, 3)), np.ones(3), np.ones(3))
    assert_allclose(downlink(drop, allocation, "mmse", 100), downlink(drop, allocation, "mmse", 5000), rtol=0.05)


@pytest.mark.parametrize(("receiver", "fading"), [("mr", "iid"), ("mr", FADINGS[-1]), ("l_mmse", FADINGS[-1])])
def test_gradient_equals_finite_differences(receiver, fading):
    beams = scoring(receiver, {"realizations": 100}).receiver.precoder(*sparse_case(fading)).beams_for_steps()[0]
    rng = np.random.default_rng(0)
    amplitude, slope = rng.uniform(0.1, 0.5, len(beams.signal)), rng.random(len(beams.users))

    def value(step):
        return slope @ np.log(sinr_and_gradient(beams, amplitude + step)[0])

    differences = [(value(step) - value(-step)) / 2e-6 for step in 1e-6 * np.eye(len(amplitude))]
    assert_allclose(sinr_and_gradient(beams, amplitude)[1](slope), differences, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize(
    ("receiver", "link", "message"),
    [
        ("mr_lsfd", "downlink", "mr_lsfd has no downlink"),
        ("printed", "downlink", "printed has no downlink"),
        ("mr", "down", "must be uplink or downlink"),
    ],
)
def test_a_link_that_the_receiver_lacks_is_refused(receiver, link, message):
    with pytest.raises(ValueError, match=message):
        spectral_efficiency(*random_case(0), receiver, link=link)


@pytest.mark.parametrize("field", ["pilot", "serves", "pilot_power", "data_power"])
def test_the_norms_of_one_allocation_are_not_used_for_another(field):
    drop, allocation = sparse_case("iid")
    other = allocation.replace(**{field: getattr(allocation, field)[::-1]})
    downlink(drop, allocation, "mmse")
    assert_array_equal(downlink(drop, other, "mmse"), downlink(replace(drop), other, "mmse"))
