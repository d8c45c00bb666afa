"""Maximum-ratio combining in closed form under correlated fading."""

import numpy as np

from cfpipe.model import Allocation, Drop, Floats
from cfpipe.receivers.estimation import PLAIN_ESTIMATE_SNR, error_plus_noise, estimation_statistics, traces
from cfpipe.receivers.response import Responder, Response, gradient_at_fixed_combiners
from cfpipe.receivers.uatf import co_pilot_users, decode, lsfd_weights, share_terms


def correlated_mr(drop: Drop, allocation: Allocation, lsfd: bool) -> Responder:
    """With v = ĝ_mk, E[vᴴ g_mj] is τp √(p_k p_j) tr(Ψ⁻¹ R_mk R_mj) for j on k's pilot, and 0
    otherwise; its variance is tr(τp p_k R_mk Ψ⁻¹ R_mk R_mj) for every j."""
    statistics = estimation_statistics(drop, allocation, PLAIN_ESTIMATE_SNR)  # MR has no use for C
    active = allocation.serves & (np.einsum("mkii->mk", statistics.estimate).real > 0)
    links = []
    for k in range(drop.K):
        aps, users = np.flatnonzero(active[:, k]), co_pilot_users(allocation, k)
        overlap = np.einsum("mab,mjab->mj", statistics.estimator[aps, k].conj(), statistics.channel[np.ix_(aps, users)])
        links.append((aps, users, np.sqrt(drop.tau_p * allocation.pilot_power[users]) * overlap))

    def respond(power: Floats) -> Response:
        variance = np.einsum("mkij,mji->mk", statistics.estimate, error_plus_noise(statistics.channel, power)).real
        decoders = []
        for k, (aps, users, at_full_power) in enumerate(links):
            mean = np.sqrt(power[users]) * at_full_power
            weights = lsfd_weights(mean, variance[aps, k]) if lsfd else np.ones(len(aps), complex)
            decoders.append(decode(aps, users, mean, variance[aps, k], weights))
        sinr = np.array([decoder.sinr for decoder in decoders])

        def share() -> Floats:
            coherent, by_ap = share_terms(decoders, drop.M)
            weighted = by_ap[..., None, None] * statistics.estimate
            spread = traces(weighted.swapaxes(0, 1), statistics.channel.swapaxes(0, 1))
            return coherent + power * np.maximum(spread, 0)

        return Response(np.log1p(sinr), share, lambda w: gradient_at_fixed_combiners(w * sinr / (1 + sinr), share()))

    return respond
