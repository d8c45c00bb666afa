"""Local MMSE combining at each AP, with LSFD at the centre (Demir, Björnson and Sanguinetti 2021).

The estimation error is independent of every combiner, so its part of each moment is taken in
closed form, and only the estimates are sampled.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cfpipe.model import Complexes, Flags, Floats, Integers
from cfpipe.receivers.estimation import Samples, block_sizes, error_plus_noise, has_estimate, hermitian, traces
from cfpipe.receivers.response import Response
from cfpipe.receivers.uatf import Decoder, co_pilot_users, decode, lsfd_weights, neighbours, share_terms

_ENTRIES_PER_BLOCK = 100_000  # small enough to stay in the processor's cache


class _Ap(NamedTuple):
    number: int
    served: Integers
    designed: Flags | slice  # the users that its combiners are designed for


class _Moments(NamedTuple):
    """The moments of one AP's combiners; a row is a served user."""

    mean: Complexes  # (served, K): √q_j E[vᴴ g_j]
    spread: Floats  # (served, K): q_j var(vᴴ g_j)
    noise: Floats  # (served,): E‖v‖²


class _Slopes(NamedTuple):
    """The derivatives of an objective in one user's moments, so that it changes by Re(slope* × change)."""

    mean: Complexes  # (APs, co-pilot users)
    variance: Floats  # (APs,)
    design_variance: Floats


def serving_aps(samples: Samples, power: Floats, partial: bool) -> list[_Ap]:
    """Return the APs that have a combiner for anyone."""
    drop, allocation = samples.drop, samples.allocation
    active = allocation.serves & has_estimate(drop, allocation) & (drop.gain * power > 0)
    return [
        _Ap(ap, np.flatnonzero(active[ap]), allocation.serves[ap] if partial else slice(None))
        for ap in np.flatnonzero(active.any(axis=1)).tolist()
    ]


def local_mmse(samples: Samples, power: Floats, partial: bool) -> Response:
    """L-MMSE, or with `partial` LP-MMSE, whose combiners and weights know only nearby users."""
    drop, allocation = samples.drop, samples.allocation
    known = neighbours(allocation.serves) if partial else np.ones((drop.K, drop.K), bool)
    aps = serving_aps(samples, power, partial)
    groups = [co_pilot_users(allocation, k) for k in range(drop.K)]
    variance, design_variance = np.zeros((2, drop.M, drop.K))
    means: list[list[Complexes]] = [[] for _ in groups]
    kept = {}
    for ap in aps:
        at = ap_moments(samples, power, ap)
        variance[ap.number, ap.served] = at.spread.sum(axis=1) + at.noise
        design_variance[ap.number, ap.served] = design = (at.spread * known[ap.served]).sum(axis=1) + at.noise
        for row, k in enumerate(ap.served.tolist()):
            if design[row] > 0:
                means[k].append(at.mean[row][groups[k]])
        if samples.purpose:  # all APs' moments take K numbers per link, which a mere score can do without
            kept[ap.number] = at
    decoders = []
    for k, users in enumerate(groups):
        serving = np.flatnonzero(design_variance[:, k] > 0)
        mean = np.array(means[k], complex).reshape(len(serving), len(users))
        weights = lsfd_weights(mean[:, known[k, users] | (users == k)], design_variance[serving, k])
        decoders.append(decode(serving, users, mean, variance[serving, k], weights))

    def moments(ap: _Ap) -> _Moments:
        return kept.get(ap.number) or ap_moments(samples, power, ap)

    def share() -> Floats:
        total, by_ap = share_terms(decoders, drop.M)
        for ap in aps:
            total[ap.served] += by_ap[ap.number, ap.served, None] * moments(ap).spread
        return total

    def gradient(weights: Floats) -> Floats:
        """Neither the local combiners nor partial weights maximise the SINR, so their change counts too."""
        by_mean: dict[tuple[int, int], Complexes] = {}
        by_variance, by_design = np.zeros((2, drop.M, drop.K))
        for k, decoder in enumerate(decoders):
            if decoder.disturbance > 0:
                slopes = _slopes(decoder, weights[k], known[k, decoder.users], design_variance[decoder.aps, k])
                by_mean |= {(ap, k): row for ap, row in zip(decoder.aps.tolist(), slopes.mean, strict=True)}
                by_variance[decoder.aps, k], by_design[decoder.aps, k] = slopes.variance, slopes.design_variance
        total = np.zeros(drop.K)
        for ap in aps:
            mean = np.zeros((len(ap.served), drop.K), complex)
            for row, k in enumerate(ap.served.tolist()):
                mean[row, groups[k]] = by_mean.get((ap.number, k), 0)
            of_all, of_known = by_variance[ap.number, ap.served], by_design[ap.number, ap.served]
            slope = _Moments(mean, of_all[:, None] + of_known[:, None] * known[ap.served], of_all + of_known)
            total += _ap_gradient(samples, power, ap, moments(ap), slope)
        return total

    return Response(np.log1p([decoder.sinr for decoder in decoders]), share, gradient)


def _combine(samples: Samples, power: Floats, ap: _Ap) -> Iterator[tuple[Complexes, Complexes, Complexes]]:
    """Yield, block by block: √q ĝ as (count, L, K), the inverted matrices, and the rows vᴴ as (count, served, L)."""
    drop, statistics = samples.drop, samples.statistics
    design_noise = error_plus_noise(statistics.error[ap.number][ap.designed], power[ap.designed])
    sizes = block_sizes(samples.count, max(drop.K, drop.L) * max(len(ap.served), drop.L), _ENTRIES_PER_BLOCK)
    for estimates in samples.estimates(ap.number, power, sizes):
        rows = hermitian(estimates)
        matrix = estimates[..., ap.designed] @ rows[:, ap.designed] + design_noise
        # LAPACK's inverse is accurate column by column, and here it is multiplied from the left.
        inverse = 1 / matrix if drop.L == 1 else np.ascontiguousarray(hermitian(np.linalg.inv(matrix)))
        yield estimates, inverse, np.take(rows, ap.served, axis=1) @ inverse


def ap_moments(samples: Samples, power: Floats, ap: _Ap) -> _Moments:
    K, L, served = samples.drop.K, samples.drop.L, len(ap.served)
    total, squares, outer = np.zeros((served, K), complex), np.zeros((served, 2 * K)), np.zeros((served, L, L), complex)
    for estimates, _, combiners in _combine(samples, power, ap):
        outputs = combiners @ estimates  # (count, served, K)
        total += outputs.sum(axis=0)
        parts = outputs.view(np.float64)
        squares += np.einsum("nsk,nsk->sk", parts, parts)
        by_user = combiners.swapaxes(0, 1)
        outer += hermitian(by_user) @ by_user

    # The mean is exactly 0 for users on other pilots: turning their pilot's phase leaves v unchanged.
    co_pilot, unbiased = _co_pilot(samples, ap)
    mean = co_pilot * total / samples.count
    spread = unbiased * np.maximum((squares[:, ::2] + squares[:, 1::2]) / samples.count - np.abs(mean) ** 2, 0)
    outer /= samples.count  # E[v vᴴ]
    spread += power * np.maximum(traces(outer, samples.statistics.error[ap.number]), 0)
    return _Moments(mean, spread, np.einsum("sii->s", outer).real)


def _co_pilot(samples: Samples, ap: _Ap) -> tuple[Flags, Floats]:
    """Return (served, K): who shares the pilot, and the factor that makes the sampled variance unbiased."""
    co_pilot = samples.allocation.pilot[ap.served, None] == samples.allocation.pilot
    return co_pilot, np.where(co_pilot, samples.count / (samples.count - 1), 1)


def _slopes(decoder: Decoder, weight: float, known: Flags, design_variance: Floats) -> _Slopes:
    """Differentiate weight × ln(1 + SINR), also through the LSFD weights a = (D + VVᴴ)⁻¹ s."""
    a, mean, coherent = decoder.weights, decoder.mean, decoder.coherent
    by_signal = weight / ((1 + decoder.sinr) * decoder.disturbance)
    by_disturbance = -by_signal * decoder.sinr
    by_coherent = 2 * coherent * np.where(np.arange(len(coherent)) == 0, by_signal, by_disturbance)
    by_weights = mean @ by_coherent.conj() + 2 * by_disturbance * decoder.variance * a
    others = np.flatnonzero(known[1:]) + 1
    adjoint = lsfd_weights(np.column_stack([by_weights, mean[:, others]]), design_variance)
    by_mean = np.outer(a, by_coherent)
    by_mean[:, 0] += adjoint
    by_mean[:, others] -= np.outer(adjoint, coherent[others]) + np.outer(a, adjoint.conj() @ mean[:, others])
    return _Slopes(by_mean, by_disturbance * np.abs(a) ** 2, -np.asarray((adjoint.conj() * a).real, float))


def _ap_gradient(samples: Samples, power: Floats, ap: _Ap, at: _Moments, slope: _Moments) -> Floats:
    """Carry the derivatives in one AP's moments back to log q.

    With v = A⁻¹ĝ, a change dA moves the objective by −Re Σ vᴴ dA A⁻¹ v̄, where v̄ is the derivative in v.
    The factor √q_k in v is left out: the LSFD weights undo any scaling.
    """
    K, L = samples.drop.K, samples.drop.L
    error = power[:, None, None] * samples.statistics.error[ap.number]
    by_square = 2 * slope.spread * _co_pilot(samples, ap)[1]
    by_output = slope.mean - by_square * at.mean
    by_outer = 2 * ((slope.spread @ error.reshape(K, -1)).reshape(-1, L, L) + slope.noise[:, None, None] * np.eye(L))
    through = np.zeros(K)
    for estimates, inverse, combiners in _combine(samples, power, ap):
        by_combiner = (by_output + by_square * (combiners @ estimates)) @ hermitian(estimates)  # the rows v̄ᴴ
        by_combiner += (combiners.swapaxes(0, 1) @ by_outer).swapaxes(0, 1)
        by_matrix = hermitian(combiners) @ (by_combiner @ inverse)  # (count, L, L)
        through += np.einsum("nak,nak->k", estimates.conj(), by_matrix @ estimates).real
        through += traces(by_matrix.sum(axis=0)[None], error)[0]
    total: Floats = ((slope.mean.conj() * at.mean).real / 2 + slope.spread * at.spread).sum(axis=0)
    total[ap.designed] -= through[ap.designed] / samples.count
    return total
