"""Centralised combiners over the antennas of a user's APs, for both links (Demir, Björnson and Sanguinetti 2021)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cfpipe.model import Complexes, Floats, Integers
from cfpipe.receivers.estimation import Samples, block_sizes, error_plus_noise, hermitian
from cfpipe.receivers.uatf import neighbours

_DRAWN_ENTRIES = 2_000_000
_COMBINED_ENTRIES = 100_000  # small enough to stay in the processor's cache


class Design(NamedTuple):
    """What a combiner takes into account."""

    partial: bool  # only the users who share an AP with its own
    errors: bool = True  # their estimation errors


class Cluster(NamedTuple):
    """Users with the same APs, who share one matrix to invert."""

    users: Integers
    aps: Integers
    known: Integers  # the users that the combiner is designed for
    whitening: Complexes | None  # (APs, L, L), when it leaves out some users or errors


class Combining:
    """Each AP's estimates are whitened, so that all estimation errors plus the noise have covariance I."""

    def __init__(self, samples: Samples, power: Floats, design: Design) -> None:
        self._samples, self._power = samples, power
        self.whitening = np.linalg.inv(np.linalg.cholesky(error_plus_noise(samples.statistics.error, power)))
        self._clusters = list(self._find_clusters(design))

    def blocks(self) -> Iterator[tuple[Cluster, Complexes, Complexes]]:
        """Yield a cluster, √q ĝ as (count, antennas, K), and its combiners as (count, antennas, users), whitened."""
        samples = self._samples
        M, K, L = samples.drop.M, samples.drop.K, samples.drop.L
        sizes = block_sizes(samples.count, M * L * K, _DRAWN_ENTRIES)
        aps = np.flatnonzero(samples.allocation.serves.any(axis=1)).tolist()
        sources = {ap: samples.estimates(ap, self._power, sizes, self.whitening[ap]) for ap in aps}
        for count in sizes:
            estimates = np.empty((count, M, L, K), complex)
            for ap, source in sources.items():
                estimates[:, ap] = next(source)
            for cluster in self._clusters:
                size = block_sizes(count, len(cluster.aps) * L * K, _COMBINED_ENTRIES)[0]
                for start in range(0, count, size):
                    block = np.take(estimates[start : start + size], cluster.aps, axis=1)
                    stacked = block.reshape(len(block), -1, K)
                    yield cluster, stacked, _combiners(stacked, cluster)

    def _find_clusters(self, design: Design) -> Iterator[Cluster]:
        serves, error = self._samples.allocation.serves, self._samples.statistics.error
        ap_sets, membership = np.unique(serves.T, axis=0, return_inverse=True)
        shares_an_ap = neighbours(serves)
        for index, ap_set in enumerate(ap_sets):
            users, aps = np.flatnonzero(membership.ravel() == index), np.flatnonzero(ap_set)
            if not len(aps):
                continue
            known = shares_an_ap[users[0]] | (not design.partial)
            again = None
            if not (known.all() and design.errors):
                assumed = error_plus_noise(error[aps], self._power * known * design.errors)
                again = np.linalg.inv(self.whitening[aps] @ np.linalg.cholesky(assumed))
            yield Cluster(users, aps, np.flatnonzero(known), again)


def _combiners(estimates: Complexes, cluster: Cluster) -> Complexes:
    if cluster.whitening is None:
        return _mmse_combiners(estimates, cluster.users)
    assumed = at_each_ap(cluster.whitening, estimates[..., cluster.known])
    combiners = _mmse_combiners(assumed, np.searchsorted(cluster.known, cluster.users))
    return at_each_ap(hermitian(cluster.whitening), combiners)


def at_each_ap(matrices: Complexes, stacked: Complexes) -> Complexes:
    """Multiply (count, antennas, columns) by the block-diagonal matrix of these (APs, L, L)."""
    return (matrices @ stacked.reshape(len(stacked), *matrices.shape[:2], -1)).reshape(stacked.shape)


def regularised_solve(channels: Complexes, right: Complexes) -> Complexes:
    """Return (HHᴴ + I)⁻¹ right, by the smaller of the two solves."""
    antennas, K = channels.shape[1:]
    if antennas <= K:
        return np.linalg.solve(channels @ hermitian(channels) + np.eye(antennas), right)
    return right - channels @ np.linalg.solve(hermitian(channels) @ channels + np.eye(K), hermitian(channels) @ right)


def _mmse_combiners(channels: Complexes, users: Integers) -> Complexes:
    """Return these users' columns of (HHᴴ + I)⁻¹ H = H (HᴴH + I)⁻¹, by the smaller of the two solves."""
    antennas, K = channels.shape[1:]
    if antennas <= K:
        return regularised_solve(channels, channels[..., users])
    gram = hermitian(channels) @ channels
    gram[:, np.arange(K), np.arange(K)] += 1
    return channels @ np.linalg.solve(gram, np.eye(K)[:, users])
