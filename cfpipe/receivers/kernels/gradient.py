"""The reverse-mode gradient of the closed-form SINRs in the logarithms of the powers.

The LSFD weights are held fixed: they maximise the SINR, so their change has no first-order effect.
"""

import numpy as np

from cfpipe.jit import compiled
from cfpipe.model import Floats
from cfpipe.receivers.kernels.groups import Group, row_dot
from cfpipe.receivers.network import PRINTED, Network


@compiled
def log_power_gradient(
    network: Network,
    groups: list[Group],
    pilot_power: Floats,
    data_power: Floats,
    load: Floats,
    sinr: Floats,
    slope: Floats,
    with_data: bool,
) -> Floats:
    """Return the gradient of Σ slope_k SINR_k in log p, followed by that in log q if `with_data`.

    `groups` and `sinr` must be as `group_sinr` left them at these powers.
    """
    K, M = network.gain.shape
    printed = network.receiver == PRINTED
    gradient = np.zeros(2 * K if with_data else K)
    energy, d_energy = np.empty(K), np.zeros(K)
    for k in range(K):
        energy[k] = network.L * network.tau_p * pilot_power[k] * data_power[k]
    d_received, d_coherent = np.zeros(M), np.zeros(M)
    received, d_scaled, d_zeta = np.empty(M), np.empty(M), np.empty(M)

    for users, aps, gain, _, combining, inverse_zeta, overlap, denominator in groups:
        n, U = gain.shape
        for m in range(U):
            received[m], d_zeta[m] = load[0, aps[m]], 0.0
        for i in range(n):
            k = users[i]
            if not denominator[i] > 0:
                continue
            d_signal = slope[k] / denominator[i]
            d_total = -d_signal * sinr[k]
            if printed:
                d_energy[k] += d_signal * overlap[i, i]
                for m in range(U):
                    if network.serves[k, aps[m]]:
                        squared = gain[i, m] * gain[i, m]
                        others = load[1, aps[m]] - energy[k] * squared
                        d_zeta[m] += d_signal * energy[k] * squared + d_total * others
                        d_energy[k] -= d_total * inverse_zeta[m] * squared
                        d_coherent[aps[m]] += d_total * inverse_zeta[m]
                        d_received[aps[m]] += d_total
                continue
            for m in range(U):
                d_scaled[m] = d_total * combining[i, m] * received[m]
            for j in range(n):
                d_term = (d_signal if j == i else d_total) * overlap[i, j]
                d_energy[users[j]] += d_term * overlap[i, j]
                d_overlap = 2 * d_term * energy[users[j]]
                for m in range(U):
                    d_scaled[m] += d_overlap * gain[j, m]
            for m in range(U):
                d_zeta[m] += d_scaled[m] * combining[i, m]
            if with_data:
                for m in range(U):
                    d_received[aps[m]] += d_total * combining[i, m] * combining[i, m] * inverse_zeta[m]
        # So far d_zeta holds the derivative in 1/ζ.
        for m in range(U):
            d_zeta[m] *= -inverse_zeta[m] * inverse_zeta[m]
        for i in range(n):
            gradient[users[i]] = network.tau_p * pilot_power[users[i]] * row_dot(gain, i, d_zeta)

    for k in range(K):
        if printed:
            for m in range(M):
                d_energy[k] += d_coherent[m] * network.gain[k, m] * network.gain[k, m]
        gradient[k] += energy[k] * d_energy[k]
        if with_data:
            gradient[K + k] = energy[k] * d_energy[k] + data_power[k] * row_dot(network.gain, k, d_received)
    return gradient
