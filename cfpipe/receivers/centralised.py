"""Centralised MMSE combining over the antennas of a user's APs (Demir, Björnson and Sanguinetti 2021)."""

from typing import NamedTuple

import numpy as np

from cfpipe.model import Allocation, Complexes, Drop, Floats, Integers
from cfpipe.receivers.estimation import (
    EstimateSource,
    block_sizes,
    error_plus_noise,
    estimation_statistics,
    hermitian,
)
from cfpipe.receivers.uatf import neighbours

_DRAWN_ENTRIES = 2_000_000
_COMBINED_ENTRIES = 100_000  # small enough to stay in the processor's cache


class _Cluster(NamedTuple):
    """Users with the same APs, who share one matrix to invert."""

    users: Integers
    aps: Integers
    known: Integers  # the users that the combiner is designed for
    whitening: Complexes | None  # (APs, L, L), when those are not all users


def centralised_mmse_bits(drop: Drop, allocation: Allocation, realizations: int, partial: bool) -> Floats:
    """Return E[log2(1 + SINR)] under MMSE, or with `partial` P-MMSE.

    Each AP's estimates are first whitened, so that all estimation errors plus the noise have covariance I.
    """
    statistics = estimation_statistics(drop, allocation)
    whitening = np.linalg.inv(np.linalg.cholesky(error_plus_noise(statistics.error, allocation.data_power)))
    clusters = _clusters(allocation, statistics.error, whitening, partial)
    whitened = statistics._replace(estimator=whitening[:, None] @ statistics.estimator)
    sources = {
        ap: EstimateSource(drop, allocation, whitened, ap)
        for ap in np.flatnonzero(allocation.serves.any(axis=1)).tolist()
    }
    nats = np.zeros(drop.K)
    for count in block_sizes(realizations, drop.M * drop.L * drop.K, _DRAWN_ENTRIES):
        estimates = np.empty((count, drop.M, drop.L, drop.K), complex)
        for ap, source in sources.items():
            estimates[:, ap] = source.draw(count)
        for cluster in clusters:
            size = block_sizes(count, len(cluster.aps) * drop.L * drop.K, _COMBINED_ENTRIES)[0]
            for start in range(0, count, size):
                at_aps = np.take(estimates[start : start + size], cluster.aps, axis=1)
                nats[cluster.users] += np.log1p(_cluster_sinr(at_aps, cluster)).sum(axis=0)
    return nats / (realizations * np.log(2))


def _clusters(allocation: Allocation, error: Complexes, whitening: Complexes, partial: bool) -> list[_Cluster]:
    ap_sets, membership = np.unique(allocation.serves.T, axis=0, return_inverse=True)
    shares_an_ap = neighbours(allocation.serves)
    clusters = []
    for index, ap_set in enumerate(ap_sets):
        users, aps = np.flatnonzero(membership.ravel() == index), np.flatnonzero(ap_set)
        if not len(aps):
            continue
        known = shares_an_ap[users[0]] | (not partial)
        again = None
        if not known.all():
            assumed = error_plus_noise(error[aps], allocation.data_power * known)
            again = np.linalg.inv(whitening[aps] @ np.linalg.cholesky(assumed))
        clusters.append(_Cluster(users, aps, np.flatnonzero(known), again))
    return clusters


def _cluster_sinr(estimates: Complexes, cluster: _Cluster) -> Floats:
    """Return (count, users) SINRs from whitened estimates of shape (count, APs, L, K)."""
    count, aps, L, K = estimates.shape
    stacked = estimates.reshape(count, aps * L, K)
    if cluster.whitening is None:
        combiners = _mmse_combiners(stacked, cluster.users)
    else:
        assumed = (cluster.whitening @ estimates[..., cluster.known]).reshape(count, aps * L, -1)
        combiners = _mmse_combiners(assumed, np.searchsorted(cluster.known, cluster.users))
        combiners = hermitian(cluster.whitening) @ combiners.reshape(count, aps, L, -1)
        combiners = combiners.reshape(count, aps * L, -1)
    power = np.abs(hermitian(combiners) @ stacked) ** 2  # (count, users, K)
    own = (slice(None), np.arange(len(cluster.users)), cluster.users)
    signal = power[own]
    power[own] = 0
    disturbance = power.sum(axis=2) + (np.abs(combiners) ** 2).sum(axis=1)
    return np.divide(signal, disturbance, out=np.zeros_like(signal), where=disturbance > 0)


def _mmse_combiners(channels: Complexes, users: Integers) -> Complexes:
    """Return these users' columns of (HHᴴ + I)⁻¹ H = H (HᴴH + I)⁻¹, by the smaller of the two solves."""
    antennas, K = channels.shape[1:]
    if antennas <= K:
        return np.linalg.solve(channels @ hermitian(channels) + np.eye(antennas), channels[..., users])
    gram = hermitian(channels) @ channels
    gram[:, np.arange(K), np.arange(K)] += 1
    return channels @ np.linalg.solve(gram, np.eye(K)[:, users])
