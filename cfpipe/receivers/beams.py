"""The downlink's SINR as a function of the beams' amplitudes, when users know only their mean channels.

A beam carries one user's data: from one AP with local precoders, or from all its APs with centralised ones.
With amplitudes x, the mean μ_bk and the variance σ_bk of beam b at user k, and B_j the beams of user j,

    SINR_k = (Σ_{b∈B_k} x_b μ_bk)² / (Σ_{j≠k} |Σ_{b∈B_j} x_b μ_bk|² + Σ_b x_b² σ_bk + 1)
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cfpipe.model import Floats, Integers


class Beams(NamedTuple):
    """B beams, sorted by user, of the U users who have any. A mean can be other than 0 at a few users only."""

    users: Integers  # (U,)
    counts: Integers  # (U,): how many beams each has
    signal: Floats  # (B,): the mean at its own user
    leak: Floats  # (G, B): the means at others, with real and imaginary parts in rows of their own
    victim: Integers  # (G, U): who those others are
    spread: Floats  # (rows, K): the variances
    row: Integers  # (B,): each beam's row of `spread`, which beams may share


def sinr_and_gradient(beams: Beams, amplitude: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Return the (U,) SINRs, and a function that gives the gradient of Σ_k slope_k log SINR_k in the amplitudes."""
    users, counts, K = beams.users, beams.counts, beams.spread.shape[1]
    starts = counts.cumsum() - counts
    signal = np.add.reduceat(beams.signal * amplitude, starts)
    leak = np.add.reduceat(beams.leak * amplitude, starts, axis=1)
    spread = np.bincount(beams.row, amplitude * amplitude, len(beams.spread)) @ beams.spread
    disturbance = (np.bincount(beams.victim.ravel(), (leak * leak).ravel(), K) + spread)[users] + 1

    def gradient(slope: Floats) -> Floats:
        price = np.zeros(K)
        price[users] = 2 * slope / disturbance
        total = (2 * slope / signal).repeat(counts) * beams.signal - (beams.spread @ price)[beams.row] * amplitude
        return total - np.einsum("gb,gb->b", (price[beams.victim] * leak).repeat(counts, axis=1), beams.leak)

    return signal * signal / disturbance, gradient


def all_sinrs(beams: Beams, amplitude: Floats) -> Floats:
    """Return (K,), with 0 for the users who have no beam."""
    sinr = np.zeros(beams.spread.shape[1])
    if len(beams.users):
        sinr[beams.users] = sinr_and_gradient(beams, amplitude)[0]
    return sinr
