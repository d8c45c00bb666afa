"""Send pilots over random channels and estimate them. Numba draws NumPy's normals at twice its speed."""

import math

import numpy as np

from cfpipe.jit import compiled
from cfpipe.model import Complexes, Floats, Integers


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
    white = np.empty(L, np.complex128)
    for n in range(count):
        for t in range(slots):
            for a in range(L):
                out[n, t, a] = complex(half * noise.standard_normal(), half * noise.standard_normal())
        for k in range(len(slot)):
            scale = half * amplitude[k]
            for a in range(L):
                white[a] = complex(scale * fading.standard_normal(), scale * fading.standard_normal())
            for a in range(L):
                out[n, slot[k], a] += _row_times(root, k, a, white) if len(root) else white[a]


@compiled
def estimate_channels(received: Complexes, slot: Integers, estimator: Complexes, diagonal: bool) -> Complexes:
    """Return (count, L, K): each user's estimator times the pilot received in its slot."""
    count, _, L = received.shape
    out, pilot = np.empty((count, L, len(slot)), np.complex128), np.empty(L, np.complex128)
    for n in range(count):
        for k in range(len(slot)):
            for a in range(L):
                pilot[a] = received[n, slot[k], a]
            for a in range(L):
                out[n, a, k] = estimator[k, a, a] * pilot[a] if diagonal else _row_times(estimator, k, a, pilot)
    return out


@compiled
def _row_times(matrices: Complexes, k: int, row: int, vector: Complexes) -> complex:
    total = 0j
    for column in range(len(vector)):
        total += matrices[k, row, column] * vector[column]
    return total
