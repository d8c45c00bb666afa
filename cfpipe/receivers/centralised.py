"""Centralised MMSE combining over the antennas of a user's APs (Demir, Björnson and Sanguinetti 2021)."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from cfpipe.model import Complexes, Flags, Floats, Integers
from cfpipe.receivers.estimation import Samples, block_sizes, error_plus_noise, hermitian, traces
from cfpipe.receivers.response import Response, gradient_at_fixed_combiners
from cfpipe.receivers.uatf import neighbours

_DRAWN_ENTRIES = 2_000_000
_COMBINED_ENTRIES = 100_000  # small enough to stay in the processor's cache


class _Cluster(NamedTuple):
    """Users with the same APs, who share one matrix to invert."""

    users: Integers
    aps: Integers
    known: Integers  # the users that the combiner is designed for
    whitening: Complexes | None  # (APs, L, L), when those are not all users


class _Block(NamedTuple):
    """Some realisations in one cluster, all whitened."""

    cluster: _Cluster
    estimates: Complexes  # (count, antennas, K): √q ĝ
    combiners: Complexes  # (count, antennas, users)
    outputs: Complexes  # (count, users, K): √q vᴴĝ
    interference: Floats  # (count, users, K): the outputs' power, but 0 for the user itself
    disturbance: Floats  # (count, users): all interference and noise
    sinr: Floats  # (count, users)


def centralised_mmse(samples: Samples, power: Floats, partial: bool) -> Response:
    """MMSE, or with `partial` P-MMSE, scored by E[ln(1 + SINR)].

    Each AP's estimates are first whitened, so that all estimation errors plus the noise have covariance I.
    """
    drop, error = samples.drop, samples.statistics.error
    whitening = np.linalg.inv(np.linalg.cholesky(error_plus_noise(error, power)))
    clusters = _clusters(samples.allocation.serves, power, error, whitening, partial)

    @cache
    def sums(with_slopes: bool) -> Floats:
        """Return (K, 2 + 2K): the means of ln(1 + SINR), and of the three results of `_slopes`."""
        total = np.zeros((drop.K, 2 + 2 * drop.K if with_slopes else 1))
        if with_slopes:
            whitened = power[:, None, None] * (whitening[:, None] @ error @ hermitian(whitening)[:, None])
        for block in _blocks(samples, power, whitening, clusters):
            total[block.cluster.users, 0] += np.log1p(block.sinr).sum(axis=0)
            if with_slopes:
                total[block.cluster.users, 1:] += np.column_stack(_slopes(block, whitened[block.cluster.aps]))
        return total / samples.count

    def share() -> Floats:
        slope, lost = sums(True)[:, 1:2], sums(True)[:, 2 : 2 + drop.K]
        return lost / np.where(slope > 0, slope, 1)

    def gradient(weights: Floats) -> Floats:
        through_combiners = weights @ sums(True)[:, 2 + drop.K :]
        return gradient_at_fixed_combiners(weights * sums(True)[:, 1], share()) + through_combiners

    # A step always goes on to ask for the slopes, so one pass gives it both.
    return Response(sums(bool(samples.purpose))[:, 0], share, gradient)


def _blocks(samples: Samples, power: Floats, whitening: Complexes, clusters: list[_Cluster]) -> Iterator[_Block]:
    M, K, L = samples.drop.M, samples.drop.K, samples.drop.L
    sizes = block_sizes(samples.count, M * L * K, _DRAWN_ENTRIES)
    aps = np.flatnonzero(samples.allocation.serves.any(axis=1)).tolist()
    sources = {ap: samples.estimates(ap, power, sizes, whitening[ap]) for ap in aps}
    for count in sizes:
        estimates = np.empty((count, M, L, K), complex)
        for ap, source in sources.items():
            estimates[:, ap] = next(source)
        for cluster in clusters:
            size = block_sizes(count, len(cluster.aps) * L * K, _COMBINED_ENTRIES)[0]
            for start in range(0, count, size):
                yield _combine(np.take(estimates[start : start + size], cluster.aps, axis=1), cluster)


def _clusters(serves: Flags, power: Floats, error: Complexes, whitening: Complexes, partial: bool) -> list[_Cluster]:
    ap_sets, membership = np.unique(serves.T, axis=0, return_inverse=True)
    shares_an_ap = neighbours(serves)
    clusters = []
    for index, ap_set in enumerate(ap_sets):
        users, aps = np.flatnonzero(membership.ravel() == index), np.flatnonzero(ap_set)
        if not len(aps):
            continue
        known = shares_an_ap[users[0]] | (not partial)
        again = None
        if not known.all():
            assumed = error_plus_noise(error[aps], power * known)
            again = np.linalg.inv(whitening[aps] @ np.linalg.cholesky(assumed))
        clusters.append(_Cluster(users, aps, np.flatnonzero(known), again))
    return clusters


def _combine(estimates: Complexes, cluster: _Cluster) -> _Block:
    """Combine whitened estimates of shape (count, APs, L, K)."""
    count, aps, L, K = estimates.shape
    stacked = estimates.reshape(count, aps * L, K)
    if cluster.whitening is None:
        combiners = _mmse_combiners(stacked, cluster.users)
    else:
        assumed = _at_each_ap(cluster.whitening, stacked[..., cluster.known])
        combiners = _mmse_combiners(assumed, np.searchsorted(cluster.known, cluster.users))
        combiners = _at_each_ap(hermitian(cluster.whitening), combiners)
    outputs = hermitian(combiners) @ stacked
    power = np.abs(outputs) ** 2
    own = (slice(None), np.arange(len(cluster.users)), cluster.users)
    signal = power[own]
    power[own] = 0
    disturbance = power.sum(axis=2) + (np.abs(combiners) ** 2).sum(axis=1)
    sinr = np.divide(signal, disturbance, out=np.zeros_like(signal), where=disturbance > 0)
    return _Block(cluster, stacked, combiners, outputs, power, disturbance, sinr)


def _slopes(block: _Block, error: Complexes) -> tuple[Floats, Floats, Floats]:
    """Return the parts of d ln(1 + SINR_k) / d log q_j, summed over the block. `error` is q C, whitened.

    They are the gain by the signal, (users,); the loss by interference, (users, K); and the change through
    the combiners, (users, K), which is 0 unless they are partial: full MMSE maximises the SINR.
    """
    cluster, estimates, combiners, outputs, interference, disturbance, sinr = block
    aps, K, L, _ = error.shape
    error = error.swapaxes(0, 1)

    def through_errors(left: Complexes, right: Complexes) -> Floats:
        """Return (users, K): Re Σ leftᴴ q_j C_j right."""
        left, right = (each.reshape(len(each), aps, L, -1).transpose(3, 1, 2, 0) for each in (left, right))
        return traces(np.ascontiguousarray(right) @ hermitian(np.ascontiguousarray(left)), error)

    by_signal = np.divide(1, (1 + sinr) * disturbance, out=np.zeros_like(sinr), where=disturbance > 0)
    by_disturbance = by_signal * sinr
    weighted = combiners * by_disturbance[:, None]
    lost = np.einsum("nu,nuk->uk", by_disturbance, interference) + np.maximum(through_errors(combiners, weighted), 0)
    through = np.zeros_like(lost)
    if cluster.whitening is not None:
        # With v = A⁻¹ĝ, a change dA moves the objective by −Re vᴴ dA A⁻¹ v̄, where v̄ is the derivative in v.
        by_power = np.where(cluster.users[:, None] == np.arange(K), by_signal[..., None], -by_disturbance[..., None])
        by_combiner = 2 * (estimates @ hermitian(by_power * outputs) - weighted)
        assumed = _at_each_ap(cluster.whitening, estimates[..., cluster.known])
        adjoint = _regularised_solve(assumed, _at_each_ap(cluster.whitening, by_combiner))
        adjoint = _at_each_ap(hermitian(cluster.whitening), adjoint)
        moved = (outputs.conj() * (hermitian(adjoint) @ estimates)).real.sum(axis=0)
        through[:, cluster.known] = -(moved + through_errors(combiners, adjoint))[:, cluster.known]
    return (sinr / (1 + sinr)).sum(axis=0), lost, through


def _at_each_ap(matrices: Complexes, stacked: Complexes) -> Complexes:
    """Multiply (count, antennas, columns) by the block-diagonal matrix of these (APs, L, L)."""
    return (matrices @ stacked.reshape(len(stacked), *matrices.shape[:2], -1)).reshape(stacked.shape)


def _regularised_solve(channels: Complexes, right: Complexes) -> Complexes:
    """Return (HHᴴ + I)⁻¹ right, by the smaller of the two solves."""
    antennas, K = channels.shape[1:]
    if antennas <= K:
        return np.linalg.solve(channels @ hermitian(channels) + np.eye(antennas), right)
    return right - channels @ np.linalg.solve(hermitian(channels) @ channels + np.eye(K), hermitian(channels) @ right)


def _mmse_combiners(channels: Complexes, users: Integers) -> Complexes:
    """Return these users' columns of (HHᴴ + I)⁻¹ H = H (HᴴH + I)⁻¹, by the smaller of the two solves."""
    antennas, K = channels.shape[1:]
    if antennas <= K:
        return _regularised_solve(channels, channels[..., users])
    gram = hermitian(channels) @ channels
    gram[:, np.arange(K), np.arange(K)] += 1
    return channels @ np.linalg.solve(gram, np.eye(K)[:, users])
