"""Pilot groups: the users of one pilot, and the APs that serve any of them.

Only users of one pilot interfere coherently, so a closed form is a few small dense sums per group.
"""

from typing import NamedTuple

import numpy as np

from cfpipe.jit import compiled
from cfpipe.model import Floats, Integers
from cfpipe.receivers.network import PRINTED, Network


class Group(NamedTuple):
    """n users and U APs. An evaluation fills the last four fields, and its gradient reads them."""

    users: Integers  # (n,)
    aps: Integers  # (U,)
    gain: Floats  # (n, U): β
    served_gain: Floats  # (n, U): B β
    combining: Floats  # (n, U): a β
    inverse_zeta: Floats  # (U,)
    overlap: Floats  # (n, n): Σ_m a_mk u_mk β_mj
    denominator: Floats  # (n,)


@compiled
def pack_group(network: Network, pilot: int) -> Group:
    K, M = network.gain.shape
    users, n = np.empty(K, np.int64), 0
    served = np.zeros(M, np.int64)
    for k in range(K):
        if network.pilot[k] == pilot:
            users[n] = k
            n += 1
            for m in range(M):
                served[m] += network.serves[k, m]
    aps, U = np.empty(M, np.int64), 0
    for m in range(M):
        if served[m]:
            aps[U] = m
            U += 1
    gain, served_gain, combining = np.empty((n, U)), np.empty((n, U)), np.empty((n, U))
    for i in range(n):
        for m in range(U):
            gain[i, m] = network.gain[users[i], aps[m]]
            served_gain[i, m] = combining[i, m] = gain[i, m] * network.serves[users[i], aps[m]]
    return Group(users[:n], aps[:U], gain, served_gain, combining, np.empty(U), np.empty((n, n)), np.empty(n))


@compiled
def pack_groups(network: Network) -> list[Group]:
    groups = []
    packed = np.zeros(network.tau_p, np.int64)
    for pilot in network.pilot:
        if not packed[pilot]:
            packed[pilot] = 1
            groups.append(pack_group(network, pilot))
    return groups


@compiled
def ap_load(network: Network, pilot_power: Floats, data_power: Floats) -> Floats:
    """Return (2, M): r_m, and for the printed formula L τp Σ_j q_j p_j β_mj²."""
    K, M = network.gain.shape
    load = np.empty((2, M))
    for m in range(M):
        load[0, m], load[1, m] = 1.0, 0.0
    for k in range(K):
        power = data_power[k]
        for m in range(M):
            load[0, m] += power * network.gain[k, m]
        if network.receiver == PRINTED:
            energy = network.L * network.tau_p * power * pilot_power[k]
            for m in range(M):
                load[1, m] += energy * network.gain[k, m] * network.gain[k, m]
    return load


@compiled
def row_dot(rows: Floats, row: int, vector: Floats) -> float:
    """Return rows[row] · vector, with four running sums so that the additions overlap."""
    a = b = c = d = 0.0
    length = rows.shape[1]
    for quarter in range(length // 4):
        m = 4 * quarter
        a += rows[row, m] * vector[m]
        b += rows[row, m + 1] * vector[m + 1]
        c += rows[row, m + 2] * vector[m + 2]
        d += rows[row, m + 3] * vector[m + 3]
    for m in range(length - length % 4, length):
        a += rows[row, m] * vector[m]
    return (a + b) + (c + d)
