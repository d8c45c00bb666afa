import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cfpipe import Allocation, spectral_efficiency
from cfpipe.receivers.centralised import combining as clusters
from cfpipe.receivers.local import combining as local_combining
from cfpipe.receivers.samples import Samples
from tests.cases import PUBLISHED, published_case, random_case, responder, small_drop, with_direct_paths
from tests.receivers.signal_level import mmse_combiner, send_pilots

MONTE_CARLO = ["l_mmse", "lp_mmse", "mmse", "p_mmse", "p_rzf"]


@pytest.mark.parametrize("receiver", MONTE_CARLO)
@pytest.mark.parametrize("case", PUBLISHED["dcc_receivers"])
def test_equals_the_books_code(case, receiver):
    se = spectral_efficiency(*published_case(case), receiver, realizations=case["realizations"])
    assert_allclose(se, case["se"][receiver], rtol=0.03)


FADINGS = ["iid", "correlated", "rician", "correlated rician"]


def sparse_case(fading):
    """Some users share no AP, so that the partial receivers differ from the full ones."""
    drop, allocation = random_case(5, M=4, K=5, correlated="correlated" in fading)
    drop = with_direct_paths(drop) if "rician" in fading else drop
    serves = [[1, 1, 0, 0, 0], [1, 0, 1, 0, 0], [0, 0, 1, 1, 0], [0, 0, 1, 1, 1]]
    return drop, allocation.replace(serves=serves)


def overlapping_case(fading):
    """Five users have most APs, and are solved together; two of them have the same. The last AP serves nobody."""
    drop, allocation = random_case(5, M=6, K=6, L=2, correlated="correlated" in fading)
    serves = np.ones((6, 6), bool)
    serves[[0, 1, 2], [0, 1, 3]] = serves[5] = serves[1:, 2] = False
    serves[:, 4] = serves[:, 0]
    return with_direct_paths(drop) if "rician" in fading else drop, allocation.replace(serves=serves)


def test_solving_clusters_together_changes_neither_the_downlink_nor_the_gradient(monkeypatch):
    drop, allocation = overlapping_case("correlated")
    combining = clusters.Combining(Samples(drop, allocation, 2), allocation.data_power, clusters.Design(partial=False))
    assert [sorted(cluster.users) for cluster, _, _ in combining.blocks()] == [[0, 1, 3, 4, 5], [2]]

    def results():
        se = spectral_efficiency(replace(drop), allocation, "mmse", link="downlink", realizations=11)
        return se, responder(drop, allocation, "mmse", 11)(allocation.data_power).gradient(np.arange(6.0))

    together = results()
    monkeypatch.setattr(clusters, "GRAM_ENTRIES", 0)
    assert_allclose(together, results(), rtol=1e-9)


def drawn_estimates(drop, allocation, ap, count):
    samples = Samples(drop, allocation, count)
    return next(samples.estimates(ap, np.ones(drop.K), [count]))


def sharing(allocation, k):
    return np.flatnonzero(allocation.serves[allocation.serves[:, k]].any(axis=0))


@pytest.mark.parametrize("fading", FADINGS)
@pytest.mark.parametrize("receiver", ["mmse", "p_mmse", "p_rzf"])
@pytest.mark.parametrize("case", [sparse_case, overlapping_case])
def test_centralised_equals_a_plain_loop_on_the_same_estimates(case, receiver, fading):
    drop, allocation = case(fading)
    q, count = allocation.data_power, 20
    error = send_pilots(drop, allocation, np.random.default_rng(0), 1)[2]
    drawn = np.array([drawn_estimates(drop, allocation, m, count) for m in range(drop.M)])
    bits = np.zeros(drop.K)
    for n, k in np.ndindex(count, drop.K):
        aps = allocation.serves[:, k]
        g = drawn[aps, n].reshape(-1, drop.K).T
        C = np.array([scipy.linalg.block_diag(*error[aps, j]) for j in range(drop.K)])
        v = mmse_combiner(
            g, C * (receiver != "p_rzf"), q, range(drop.K) if receiver == "mmse" else sharing(allocation, k), k
        )
        power = q * abs(g @ v.conj()) ** 2
        noise = (v.conj() @ (np.tensordot(q, C, 1) + np.eye(len(v))) @ v).real
        bits[k] += np.log2(1 + power[k] / (power.sum() - power[k] + noise)) / count
    assert_allclose(spectral_efficiency(drop, allocation, receiver, realizations=count), 0.9 * bits, rtol=1e-10)


@pytest.mark.parametrize("fading", FADINGS)
def test_drawn_estimates_have_the_moments_of_estimates_from_sent_pilots(fading):
    drop, allocation = sparse_case(fading)
    count = 60_000
    sent = send_pilots(drop, allocation, np.random.default_rng(0), count)[1][:, 1].reshape(count, -1)
    drawn = drawn_estimates(drop, allocation, 1, count).swapaxes(1, 2).reshape(count, -1)
    scale = sent.std(axis=0)
    assert_allclose(np.cov((drawn / scale).T), np.cov((sent / scale).T), atol=0.03)


@pytest.mark.parametrize("fading", FADINGS)
@pytest.mark.parametrize("receiver", ["l_mmse", "lp_mmse"])
def test_local_equals_sampled_channels_with_unequal_powers(receiver, fading):
    drop, allocation = sparse_case(fading)
    q, count = allocation.data_power, 60_000
    channel, estimate, error = send_pilots(drop, allocation, np.random.default_rng(0), count)
    sinr = np.zeros(drop.K)
    for k in range(drop.K):
        outputs, norms = [], []
        for m in np.flatnonzero(allocation.serves[:, k]):
            known = q * (allocation.serves[m] | (receiver == "l_mmse"))
            matrix = np.einsum("j,nja,njb->nab", known, estimate[:, m], estimate[:, m].conj())
            matrix += np.tensordot(known, error[m], 1) + np.eye(drop.L)
            v = q[k] * np.linalg.solve(matrix, estimate[:, m, k, :, None])[..., 0]
            outputs.append(np.einsum("na,nja->nj", v.conj(), channel[:, m]))
            norms.append(np.mean(abs(v) ** 2) * drop.L)
        g = np.array(outputs)  # (APs, count, K)
        second = np.einsum("j,anj,bnj->jab", q, g, g.conj()) / count
        mean = g[..., k].mean(axis=1)
        designed = slice(None) if receiver == "l_mmse" else sharing(allocation, k)
        a = np.linalg.solve(second[designed].sum(axis=0) + np.diag(norms), mean)
        signal = q[k] * abs(a.conj() @ mean) ** 2
        sinr[k] = signal / ((a.conj() @ (second.sum(axis=0) + np.diag(norms)) @ a).real - signal)
    se = spectral_efficiency(drop, allocation, receiver, realizations=count)
    assert_allclose(se, 0.9 * np.log2(1 + sinr), rtol=0.02)


@given(seed=st.integers(0, 1000), correlated=st.booleans(), L=st.integers(1, 3))
def test_mmse_is_never_below_p_mmse_on_the_same_fading(seed, correlated, L):
    case = random_case(seed, K=7, L=L, correlated=correlated)
    full, partial = (spectral_efficiency(*case, receiver, realizations=3) for receiver in ("mmse", "p_mmse"))
    assert (full >= partial - 1e-10).all()


@pytest.mark.parametrize("receiver", MONTE_CARLO)
def test_a_user_keeps_its_fading_when_pilots_are_renamed_or_others_get_other_aps(receiver):
    drop, allocation = random_case(4)
    first = spectral_efficiency(drop, allocation, receiver, realizations=5)
    renamed = allocation.replace(pilot=1 - allocation.pilot)
    assert_allclose(spectral_efficiency(drop, renamed, receiver, realizations=5), first, rtol=1e-10)
    if receiver in ("l_mmse", "mmse"):
        wider = allocation.replace(serves=allocation.serves | (np.arange(drop.K) > 0))
        assert_allclose(spectral_efficiency(drop, wider, receiver, realizations=5)[0], first[0], rtol=1e-10)
    assert (spectral_efficiency(replace(drop, index=1), allocation, receiver, realizations=5) != first).all()


@pytest.mark.parametrize("receiver", MONTE_CARLO)
def test_block_size_changes_nothing(receiver, monkeypatch):
    case = sparse_case("correlated rician")
    whole = spectral_efficiency(*case, receiver, realizations=50)
    monkeypatch.setattr(local_combining, "_ENTRIES_PER_BLOCK", 100)
    monkeypatch.setattr(clusters, "DRAWN_ENTRIES", 300)
    monkeypatch.setattr(clusters, "_COMBINED_ENTRIES", 50)
    assert_allclose(spectral_efficiency(*case, receiver, realizations=50), whole, rtol=1e-10)


@pytest.mark.parametrize("receiver", ["l_mmse", "mmse"])
def test_memory_does_not_grow_with_the_realisations(receiver, monkeypatch):
    monkeypatch.setattr(clusters, "DRAWN_ENTRIES", 100_000)
    case = random_case(0, K=10, L=4)
    spectral_efficiency(*case, receiver, realizations=2)
    peaks = []
    for realizations in (6_000, 24_000):
        tracemalloc.start()
        spectral_efficiency(*case, receiver, realizations=realizations)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_local_takes_the_unbiased_variance_of_its_samples():
    drop, allocation = small_drop([[2]]), Allocation([0], [[1]], [1], [1])
    estimate, error = drawn_estimates(drop, allocation, 0, 3).ravel(), 2 / 3
    v = estimate / (abs(estimate) ** 2 + error + 1)
    output = v.conj() * estimate
    sinr = abs(output.mean()) ** 2 / (output.var(ddof=1) + (error + 1) * np.mean(abs(v) ** 2))
    assert_allclose(spectral_efficiency(drop, allocation, "l_mmse", realizations=3), 0.995 * np.log2(1 + sinr))
