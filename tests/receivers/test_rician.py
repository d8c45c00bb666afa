from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfpipe import Allocation, spectral_efficiency
from cfpipe.scenarios.fading import channel_snapshot
from tests.cases import (
    ANY_FADING,
    PUBLISHED,
    apply,
    method,
    published_rician_case,
    random_case,
    small_drop,
    with_direct_paths,
)
from tests.receivers.signal_level import covariances, send_data, send_pilots


@pytest.mark.parametrize("case", PUBLISHED["rician"])
def test_equals_published_code(case):
    drop, allocation = published_rician_case(case)
    assert_allclose(spectral_efficiency(drop, allocation), case["se"]["mr"], rtol=1e-12)
    everywhere = allocation.replace(serves=np.ones_like(allocation.serves))
    assert_allclose(spectral_efficiency(drop, everywhere, "mr_lsfd"), case["se"]["mr_lsfd"], rtol=1e-12)


@pytest.mark.parametrize("correlated", [False, True])
def test_closed_forms_equal_signal_level_simulation(correlated):
    drop, allocation = random_case(1, L=3, correlated=correlated)
    drop, rng = with_direct_paths(drop), np.random.default_rng(0)
    channel, estimate, _ = send_pilots(drop, allocation, rng, 150_000)
    for receiver in ("mr", "mr_lsfd"):
        simulated = send_data(drop, allocation, channel, estimate, rng, lsfd=receiver == "mr_lsfd")
        assert_allclose(spectral_efficiency(drop, allocation, receiver), simulated, atol=0.015)


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("receiver", ANY_FADING)
def test_a_factor_of_zero_is_rayleigh_fading(receiver, correlated):
    drop, allocation = random_case(2, correlated=correlated)
    rician = replace(drop, line_of_sight=np.zeros((drop.M, drop.K, drop.L)))
    assert_allclose(*(spectral_efficiency(each, allocation, receiver) for each in (rician, drop)), rtol=1e-11)


@pytest.mark.parametrize("gain", [3, 1e9])
@pytest.mark.parametrize("receiver", ANY_FADING)
def test_a_direct_path_alone_has_the_awgn_capacity_and_needs_no_pilot(receiver, gain):
    drop = replace(small_drop([[gain]], L=2), line_of_sight=[[[1, 1j]]])
    se = spectral_efficiency(drop, Allocation([0], [[1]], [0], [1]), receiver)
    assert_allclose(se, [0.995 * np.log2(1 + 2 * gain)], rtol=1e-5)


def test_the_snapshot_has_the_direct_paths_at_random_phases():
    drop = with_direct_paths(random_case(1, M=2, K=2, correlated=True)[0])
    rng = np.random.default_rng(0)
    drawn = np.array([channel_snapshot(drop, rng) for _ in range(4000)]) / np.sqrt(drop.gain)[..., None]
    direct = np.einsum("mki,mkj->mkij", drop.line_of_sight, drop.line_of_sight.conj())
    second = np.einsum("nmki,nmkj->mkij", drawn, drawn.conj()) / len(drawn)
    assert_allclose(second, covariances(drop) / drop.gain[..., None, None] + direct, atol=0.06)
    assert_allclose(drawn.mean(axis=0), 0, atol=0.06)


@pytest.mark.parametrize("receiver", ["mr", "mr_lsfd"])
def test_max_min_levels_the_rician_score(receiver):
    drop, allocation = random_case(3)
    drop = with_direct_paths(drop)
    se = spectral_efficiency(drop, apply("data_power=max_min", drop, allocation, receiver), receiver)
    assert se.max() < 1.0001 * se.min()


@pytest.mark.parametrize(("direct", "expected"), [(False, []), (True, ["pilot_power=wsrm"])])
def test_the_rayleigh_form_is_named_as_a_stand_in(direct, expected):
    scenario = SimpleNamespace(M=2, K=2, L=1, tau_p=1, has_correlation=False, has_line_of_sight=direct)
    assert method("pilot_power=wsrm", "data_power=sum_se").stand_ins(scenario) == expected
