from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from cfpipe import Allocation, spectral_efficiency
from cfpipe.receivers.converters import distortion_of
from tests.cases import apply, fitted, scoring, small_drop
from tests.receivers.signal_level import combiners, send_data, send_downlink, send_pilots, zero_forcers
from tests.receivers.test_monte_carlo import FADINGS, sparse_case


@pytest.mark.parametrize("bits", [1, 2, 3, 4, 6])
def test_the_distortion_is_that_of_a_lloyd_max_quantiser(bits):
    levels = np.sqrt(3) * norm.ppf((np.arange(2**bits) + 0.5) / 2**bits)
    for _ in range(200):
        edges = np.r_[-np.inf, (levels[1:] + levels[:-1]) / 2, np.inf]
        mass = np.diff(norm.cdf(edges))
        levels = -np.diff(norm.pdf(edges)) / mass
    # From 6 bits on, the formula is an asymptote.
    assert distortion_of(bits) == pytest.approx(1 / (mass @ levels**2) - 1, rel=1e-3 if bits < 6 else 0.04)


def test_one_link_by_hand():
    delta = 1 / 0.6366 - 1
    pilot_noise, data_noise = 1 + delta * (4 + 1), 1 + delta * (2 + 1)
    gamma, drop, allocation = 16 / (4 + pilot_noise), small_drop([[4.0]], L=2), Allocation([0], [[1]], [1], [0.5])
    assert_allclose(spectral_efficiency(drop, allocation, adc_bits=1), 0.995 * np.log2(1 + gamma / (2 + data_noise)))
    downlink = spectral_efficiency(drop, allocation, link="downlink", adc_bits=1)
    assert_allclose(downlink, 0.995 * np.log2(1 + 2 * gamma / (4 + 1)))


@pytest.mark.filterwarnings("ignore:ap_power bends")
@pytest.mark.parametrize("receiver", ["mr", "ppzf", "l_mmse", "lp_rzf", "p_mmse"])
def test_two_bits_equal_a_signal_level_simulation(receiver):
    drop, allocation = sparse_case(FADINGS[-1])
    drop, rng, alpha = fitted(drop, receiver), np.random.default_rng(0), 0.8825
    drop = replace(drop, L=5) if receiver == "ppzf" else drop
    allocation = allocation.replace(ap_power=allocation.serves * rng.uniform(0.02, 0.33, (drop.M, drop.K)))
    channel, estimate, error = send_pilots(drop, allocation, rng, 40_000, alpha)
    if receiver == "ppzf":
        v = zero_forcers(drop, allocation, estimate, receiver, 0.95)
    else:
        v = combiners(
            allocation, estimate, error, receiver, (1 - alpha) / alpha * (drop.gain @ allocation.data_power + 1) + 1
        )
    simulated = {"downlink": send_downlink(drop, allocation, channel, v, rng)}
    if receiver != "p_mmse":  # whose uplink has another bound
        simulated["uplink"] = send_data(drop, allocation, channel, v, rng, receiver not in ("mr", "lp_rzf"), alpha)
    for link, expected in simulated.items():
        options = {"adc_bits": 2, "realizations": 20_000, "lsfd": receiver != "lp_rzf"}
        assert_allclose(scoring(receiver, options, link).spectral_efficiency(drop, allocation), expected, atol=0.025)


def test_the_centralised_uplink_equals_a_plain_loop():
    (drop, allocation), alpha = sparse_case(FADINGS[-1]), 0.8825
    _, estimate, error = send_pilots(drop, allocation, np.random.default_rng(0), 20_000, alpha)
    q = allocation.data_power
    noise = 1 + (1 / alpha - 1) * (drop.gain @ q + 1)
    v = combiners(allocation, estimate, error, "p_mmse", noise)
    received = abs(np.einsum("nmki,nmji->nkj", v.conj(), estimate)) ** 2 * q
    rest = np.einsum("j,mjab->mab", q, error) + noise[:, None, None] * np.eye(drop.L)
    signal = np.einsum("nkk->nk", received)
    sinr = signal / (received.sum(axis=2) - signal + np.einsum("nmka,mab,nmkb->nk", v.conj(), rest, v).real)
    se = spectral_efficiency(drop, allocation, "p_mmse", adc_bits=2, realizations=20_000)
    assert_allclose(se, (1 - drop.tau_p / drop.tau_c) * np.log2(1 + sinr).mean(axis=0), atol=0.02)


def test_max_min_and_by_estimate_see_the_converters():
    drop, allocation = sparse_case("iid")
    se = spectral_efficiency(drop, apply("data_power=max_min", drop, allocation, "mr", adc_bits=1), adc_bits=1)
    assert_allclose(se, se[0], rtol=1e-5)
    # γ = 2β² / (2β + noise), with the noise 1 + δ (4 + 1 + 1)
    gain = np.array([4.0, 1.0])
    gamma = 2 * gain**2 / (2 * gain + 1 + 6 * (1 / 0.6366 - 1))
    assert_allclose(
        apply("ap_power=by_estimate", small_drop([gain], tau_p=2), adc_bits=1).ap_power[0], gamma / gamma.sum()
    )
