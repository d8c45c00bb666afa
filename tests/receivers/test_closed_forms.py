from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cfpipe import Allocation, spectral_efficiency
from cfpipe.receivers.catalogue import RECEIVERS
from tests.cases import PUBLISHED, fitted, published_case, random_case, small_drop
from tests.receivers.signal_level import send_data, send_pilots


@pytest.mark.parametrize("case", PUBLISHED["mr"] + PUBLISHED["mr_clustered"])
def test_mr_equals_published_code(case):
    assert_allclose(spectral_efficiency(*published_case(case)), case["se"], rtol=1e-12)


@pytest.mark.parametrize("case", [case for case in PUBLISHED["dcc_receivers"] if "mr" in case["se"]])
def test_mr_equals_the_books_code(case):
    assert_allclose(spectral_efficiency(*published_case(case)), case["se"]["mr"], rtol=1e-12)


def test_one_link_by_hand():
    # ζ = 5, u = 0.8, r = 5: SINR = 3.2² / (3.2 · 5) = 0.64
    se = spectral_efficiency(small_drop([[4.0]]), Allocation([0], [[True]], [1], [1]))
    assert_allclose(se, [0.995 * np.log2(1.64)])


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("receiver", ["mr", "mr_lsfd"])
def test_closed_form_equals_signal_level_simulation(receiver, correlated):
    drop, allocation = random_case(1, L=3, correlated=correlated)
    rng = np.random.default_rng(0)
    channel, estimate, _ = send_pilots(drop, allocation, rng, 150_000)
    simulated = send_data(drop, allocation, channel, estimate, rng, lsfd=receiver == "mr_lsfd")
    assert_allclose(spectral_efficiency(drop, allocation, receiver), simulated, atol=0.015)


def link_terms(drop, allocation):
    same = allocation.pilot[:, None] == allocation.pilot
    zeta = drop.tau_p * (drop.gain * allocation.pilot_power) @ same + 1
    energy = drop.L * drop.tau_p * allocation.pilot_power * allocation.data_power
    return same, zeta, energy, drop.gain @ allocation.data_power + 1


@pytest.mark.parametrize("aps", ["some", "all", "two"])
@pytest.mark.parametrize(("M", "K", "tau_p"), [(12, 9, 3), (12, 9, 1), (4, 9, 1), (80, 40, 1)])
@pytest.mark.parametrize("seed", range(4))
def test_lsfd_equals_a_dense_solve(seed, M, K, tau_p, aps):
    drop, allocation = random_case(seed, M=M, K=K, tau_p=tau_p)
    two = drop.gain >= np.sort(drop.gain, axis=0)[-2]
    allocation = allocation.replace(serves={"some": allocation.serves, "all": np.ones((M, K)), "two": two}[aps])
    same, zeta, energy, received = link_terms(drop, allocation)
    sinr = []
    for k in range(drop.K):
        aps = allocation.serves[:, k]
        u = (drop.gain[:, k] / zeta[:, k])[aps]
        signal = u * drop.gain[aps, k]
        leaks = u[:, None] * drop.gain[aps] * np.sqrt(energy * same[k] * (np.arange(drop.K) != k))
        sinr.append(energy[k] * signal @ np.linalg.solve(np.diag(signal * received[aps]) + leaks @ leaks.T, signal))
    expected = (1 - tau_p / 20) * np.log2(1 + np.array(sinr))
    assert_allclose(spectral_efficiency(drop, allocation, "mr_lsfd"), expected, rtol=1e-11)


def test_printed_equals_the_typeset_sums():
    drop, allocation = random_case(3, M=6, K=5)
    _, zeta, energy, received = link_terms(drop, allocation)
    sinr = []
    for k in range(drop.K):
        aps = np.flatnonzero(allocation.serves[:, k])
        signal = sum(energy[k] * drop.gain[m, k] ** 2 / zeta[m, k] for m in aps)
        leak = sum(energy[j] * drop.gain[m, j] ** 2 / zeta[m, k] for m in aps for j in range(drop.K) if j != k)
        sinr.append(signal / (leak + received[aps].sum()))
    assert_allclose(spectral_efficiency(drop, allocation, "printed"), 0.9 * np.log2(1 + np.array(sinr)), rtol=1e-11)


@pytest.mark.parametrize("receiver", ["mr", "mr_lsfd"])
@given(seed=st.integers(0, 1000), L=st.integers(1, 4), tau_p=st.integers(1, 6))
def test_correlated_form_with_identity_equals_the_plain_one(receiver, seed, L, tau_p):
    drop, allocation = random_case(seed, L=L, tau_p=tau_p)
    identity = replace(drop, correlation=np.broadcast_to(np.eye(L), (drop.M, drop.K, L, L)))
    plain = spectral_efficiency(drop, allocation, receiver)
    assert_allclose(spectral_efficiency(identity, allocation, receiver), plain, rtol=1e-10)


@given(seed=st.integers(0, 1000), correlated=st.booleans())
def test_lsfd_is_never_below_mr(seed, correlated):
    case = random_case(seed, correlated=correlated)
    assert (spectral_efficiency(*case, "mr_lsfd") >= spectral_efficiency(*case, "mr") - 1e-12).all()


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("receiver", RECEIVERS)
def test_a_user_with_no_ap_gain_or_power_has_se_zero(receiver, correlated):
    drop, allocation = random_case(2, M=6, K=6, correlated=correlated)
    users = np.arange(6)
    gain = drop.gain * (users != 1)
    gain[0] = 0  # and an AP that hears no one
    allocation = allocation.replace(
        serves=np.broadcast_to(users != 0, (6, 6)),
        pilot_power=allocation.pilot_power * (users != 2),
        data_power=allocation.data_power * (users != 3),
    )
    se = spectral_efficiency(fitted(replace(drop, gain=gain), receiver), allocation, receiver)
    assert se[:4].tolist() == [0, 0, 0, 0]
    assert (se[4:] > 0).all()
