"""Local MMSE combining at each AP, with LSFD at the centre (Demir, Björnson and Sanguinetti 2021).

The estimation error is independent of every combiner, so its part of each moment is taken in
closed form, and only the estimates are sampled.
"""

from typing import NamedTuple

import numpy as np

from cfpipe.model import Allocation, Complexes, Drop, Flags, Floats, Integers
from cfpipe.receivers.estimation import (
    EstimateSource,
    EstimationStatistics,
    block_sizes,
    error_plus_noise,
    estimation_statistics,
    hermitian,
)
from cfpipe.receivers.uatf import co_pilot_users, lsfd_weights, neighbours, uatf_sinr

_ENTRIES_PER_BLOCK = 100_000  # small enough to stay in the processor's cache


class _ApMoments(NamedTuple):
    """The moments of one AP's combiners, as `uatf_sinr` defines them."""

    mean: Complexes  # one entry per pair of a served user and a user on its pilot
    pair_user: Integers  # the served user of each pair
    variance: Floats  # (K,)
    design_variance: Floats  # (K,), over the users that the LSFD weights are designed from


def local_mmse_sinr(drop: Drop, allocation: Allocation, realizations: int, partial: bool) -> Floats:
    """L-MMSE, or with `partial` LP-MMSE, whose combiners and weights know only nearby users."""
    statistics = estimation_statistics(drop, allocation)
    known = neighbours(allocation.serves) if partial else np.ones((drop.K, drop.K), bool)
    active = allocation.serves & (drop.gain * allocation.pilot_power * allocation.data_power > 0)
    moments = {
        ap: _ap_moments(drop, allocation, statistics, ap, active[ap], known, realizations, partial)
        for ap in np.flatnonzero(active.any(axis=1)).tolist()
    }
    sinr = np.zeros(drop.K)
    for k in range(drop.K):
        serving = [moments[ap] for ap in np.flatnonzero(active[:, k]).tolist() if moments[ap].design_variance[k] > 0]
        if not serving:
            continue
        users = co_pilot_users(allocation, k)
        mean = np.array([at.mean[at.pair_user == k] for at in serving])[:, np.argsort(np.argsort(users))]
        weights = lsfd_weights(mean[:, known[k, users]], np.array([at.design_variance[k] for at in serving]))
        sinr[k] = uatf_sinr(weights, mean, np.array([at.variance[k] for at in serving]))
    return sinr


def _ap_moments(
    drop: Drop,
    allocation: Allocation,
    statistics: EstimationStatistics,
    ap: int,
    active: Flags,
    known: Flags,
    realizations: int,
    partial: bool,
) -> _ApMoments:
    served = np.flatnonzero(active)
    designed = allocation.serves[ap] if partial else slice(None)
    error = statistics.error[ap]
    design_noise = error_plus_noise(error[designed], allocation.data_power[designed])
    source = EstimateSource(drop, allocation, statistics, ap)

    total = np.zeros((len(served), drop.K), complex)
    squares = np.zeros((len(served), 2 * drop.K))
    outer = np.zeros((len(served), drop.L, drop.L), complex)
    entries_each = max(drop.K, drop.L) * max(len(served), drop.L)
    for count in block_sizes(realizations, entries_each, _ENTRIES_PER_BLOCK):
        estimates = source.draw(count)  # (count, L, K)
        heard = estimates[..., designed]
        inverse = np.linalg.inv(heard @ hermitian(heard) + design_noise)
        combiners = hermitian(estimates[..., served]) @ inverse  # (count, served, L); each row is a vᴴ
        outputs = combiners @ estimates  # (count, served, K)
        total += outputs.sum(axis=0)
        parts = outputs.view(np.float64)
        squares += np.einsum("nsk,nsk->sk", parts, parts)
        by_user = combiners.swapaxes(0, 1)
        outer += hermitian(by_user) @ by_user

    # The mean is exactly 0 for users on other pilots: turning their pilot's phase leaves v unchanged.
    co_pilot = allocation.pilot[served, None] == allocation.pilot
    mean = co_pilot * total / realizations
    spread = (squares[:, ::2] + squares[:, 1::2]) / realizations - np.abs(mean) ** 2
    spread = np.maximum(spread, 0) * np.where(co_pilot, realizations / (realizations - 1), 1)
    outer = outer.reshape(len(served), -1) / realizations  # E[v vᴴ]
    spread += allocation.data_power * (outer @ error.reshape(drop.K, -1).conj().T).real
    noise = outer[:, :: drop.L + 1].real.sum(axis=1)

    variance, design_variance = np.zeros((2, drop.K))
    variance[served] = spread.sum(axis=1) + noise
    design_variance[served] = (spread * known[served]).sum(axis=1) + noise
    return _ApMoments(mean[co_pilot], served[np.nonzero(co_pilot)[0]], variance, design_variance)
