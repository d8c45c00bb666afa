"""The closed-form SINRs of maximum-ratio combining under i.i.d. fading; docs/model.md has the formulas."""

import math

import numpy as np

from cfpipe.jit import compiled
from cfpipe.model import Floats
from cfpipe.receivers.kernels.groups import Group, ap_load, pack_groups, row_dot
from cfpipe.receivers.network import MR_LSFD, PRINTED, Network


@compiled
def network_sinr(network: Network, pilot_power: Floats, data_power: Floats) -> Floats:
    sinr = np.empty(len(pilot_power))
    load = ap_load(network, pilot_power, data_power)
    for group in pack_groups(network):
        group_sinr(network, group, pilot_power, data_power, load, sinr)
    return sinr


@compiled
def group_sinr(
    network: Network, group: Group, pilot_power: Floats, data_power: Floats, load: Floats, sinr: Floats
) -> None:
    """Write the SINRs of the group's users into `sinr`."""
    users, aps, gain, served_gain, combining, inverse_zeta, overlap, denominator = group
    n, U = gain.shape
    energy, received, scaled = np.empty(n), np.empty(U), np.empty(U)
    for m in range(U):
        inverse_zeta[m] = 1.0
        received[m] = load[0, aps[m]]
    for i in range(n):
        training = network.tau_p * pilot_power[users[i]]
        energy[i] = network.L * training * data_power[users[i]]
        for m in range(U):
            inverse_zeta[m] += training * gain[i, m]
    for m in range(U):
        inverse_zeta[m] = 1 / inverse_zeta[m]
    if network.receiver == MR_LSFD:
        _best_combining(gain, served_gain, inverse_zeta, received, energy, combining)

    for i in range(n):
        for m in range(U):
            scaled[m] = combining[i, m] * inverse_zeta[m]
        overlap[i, i] = row_dot(gain, i, scaled)
        total = 0.0
        if network.receiver == PRINTED:
            signal = energy[i] * overlap[i, i]
            for m in range(U):
                if network.serves[users[i], aps[m]]:
                    others = load[1, aps[m]] - energy[i] * gain[i, m] * gain[i, m]
                    total += others * inverse_zeta[m] + received[m]
        else:
            signal = energy[i] * overlap[i, i] * overlap[i, i]
            for j in range(n):
                if j != i:
                    overlap[i, j] = row_dot(gain, j, scaled)
                    total += energy[j] * overlap[i, j] * overlap[i, j]
            for m in range(U):
                scaled[m] *= received[m]
            total += row_dot(combining, i, scaled)
        denominator[i] = total
        sinr[users[i]] = signal / total if total > 0 else 0.0


@compiled
def _best_combining(
    gain: Floats, served_gain: Floats, inverse_zeta: Floats, received: Floats, energy: Floats, out: Floats
) -> None:
    """Write a β for the LSFD weights a = (D + VVᵀ)⁻¹ s, by Woodbury at the size of the group."""
    n, U = gain.shape
    amplitude, column, system = np.empty(n), np.empty(n), np.empty((n, n + 1))
    for i in range(n):
        for j in range(n):
            amplitude[j] = 0.0 if j == i else math.sqrt(energy[j])
            for other in range(n + 1):
                system[j, other] = 1.0 if other == j else 0.0
        for m in range(U):
            if served_gain[i, m] > 0:
                precision = inverse_zeta[m] / received[m]
                for j in range(n):
                    column[j] = amplitude[j] * gain[j, m]
                for j in range(n):
                    factor = precision * column[j]
                    for other in range(n):
                        system[j, other] += factor * column[other]
                    system[j, n] += factor * gain[i, m]
        _solve_in_place(system)
        for m in range(U):
            if served_gain[i, m] > 0:
                useful = gain[i, m]
                for j in range(n):
                    useful -= system[j, n] * amplitude[j] * gain[j, m]
                out[i, m] = useful / received[m]


@compiled
def _solve_in_place(system: Floats) -> None:
    """Leave A⁻¹ b in the last column of [A b]. A is I plus a Gram matrix, so it needs no pivoting.

    At these sizes a call to LAPACK costs more than the elimination.
    """
    n = len(system)
    for pivot in range(n):
        for row in range(pivot + 1, n):
            factor = system[row, pivot] / system[pivot, pivot]
            for column in range(pivot + 1, n + 1):
                system[row, column] -= factor * system[pivot, column]
    for back in range(n):
        row = n - 1 - back
        for column in range(row + 1, n):
            system[row, n] -= system[row, column] * system[column, n]
        system[row, n] /= system[row, row]
