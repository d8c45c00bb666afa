"""Send pilots over random channels and estimate them. Numba draws NumPy's normals at twice its speed."""

import math

import numpy as np

from cfpipe.model import Complexes, Floats, Integers
from cfpipe.support.jit import compiled


@compiled
def receive_pilots(
    fading: np.random.Generator,
    noise: np.random.Generator,
    slot: Integers,
    amplitude: Floats,
    root: Complexes,
    out: Complexes,
) -> None:
    """Fill `out`, (count, slots, L), for one AP. `root` holds the roots of its correlation matrices, or none if i.i.d.

    A realisation takes as many numbers from each stream whatever the allocation, even for unused slots.
    """
    count, slots, L = out.shape
    half = math.sqrt(0.5)
    parts, white = out.view(np.float64), np.empty(2 * L)
    for n in range(count):
        for t in range(slots):
            for a in range(2 * L):
                parts[n, t, a] = half * noise.standard_normal()
        for k in range(len(slot)):
            scale, t = half * amplitude[k], slot[k]
            if len(root) == 0:
                for a in range(2 * L):
                    parts[n, t, a] += scale * fading.standard_normal()
                continue
            for a in range(2 * L):
                white[a] = scale * fading.standard_normal()
            for a in range(L):
                total = 0j
                for b in range(L):
                    total += root[k, a, b] * complex(white[2 * b], white[2 * b + 1])
                out[n, t, a] += total


@compiled
def estimate_channels(received: Complexes, slot: Integers, estimator: Complexes, diagonal: bool) -> Complexes:
    """Return (count, L, K): each user's estimator times the pilot received in its slot."""
    count, _, L = received.shape
    out = np.empty((count, L, len(slot)), np.complex128)
    for n in range(count):
        for a in range(L):
            if diagonal:
                for k in range(len(slot)):
                    out[n, a, k] = estimator[k, a, a] * received[n, slot[k], a]
                continue
            for k in range(len(slot)):
                total = 0j
                for b in range(L):
                    total += estimator[k, a, b] * received[n, slot[k], b]
                out[n, a, k] = total
    return out
