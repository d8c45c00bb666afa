"""Maximum-ratio combining in closed form under correlated fading."""

import numpy as np

from cfpipe.model import Allocation, Drop, Floats
from cfpipe.receivers.estimation import error_plus_noise, estimation_statistics
from cfpipe.receivers.uatf import co_pilot_users, lsfd_weights, uatf_sinr


def correlated_mr_sinr(drop: Drop, allocation: Allocation, lsfd: bool) -> Floats:
    """With v = ĝ_mk, E[vᴴ g_mj] is τp √(p_k p_j) tr(Ψ⁻¹ R_mk R_mj) for j on k's pilot, and 0
    otherwise; its variance is tr(τp p_k R_mk Ψ⁻¹ R_mk R_mj) for every j."""
    statistics = estimation_statistics(drop, allocation)
    received = error_plus_noise(statistics.channel, allocation.data_power)  # (M, L, L)
    variance = np.einsum("mkij,mji->mk", statistics.estimate, received).real
    amplitude = np.sqrt(drop.tau_p * allocation.pilot_power * allocation.data_power)
    sinr = np.zeros(drop.K)
    for k in range(drop.K):
        aps = np.flatnonzero(allocation.serves[:, k] & (variance[:, k] > 0))
        users = co_pilot_users(allocation, k)
        channels = statistics.channel[np.ix_(aps, users)]
        mean = amplitude[users] * np.einsum("mab,mjab->mj", statistics.estimator[aps, k].conj(), channels)
        weights = lsfd_weights(mean, variance[aps, k]) if lsfd else np.ones(len(aps), complex)
        sinr[k] = uatf_sinr(weights, mean, variance[aps, k])
    return sinr
