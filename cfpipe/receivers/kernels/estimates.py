"""Send pilots over random channels and estimate them. Numba draws NumPy's normals at twice its speed."""

import math

import numpy as np

from cfpipe.jit import compiled
from cfpipe.model import Complexes, Floats, Integers


@compiled
def draw_estimates(
    fading: np.random.Generator,
    noise: np.random.Generator,
    slots: int,
    slot: Integers,
    amplitude: Floats,
    root: Complexes,
    estimator: Complexes,
    out: Complexes,
) -> None:
    """Fill `out`, (count, L, K), for one AP. `root` holds the roots of its correlation matrices, or none if i.i.d.

    A realisation takes as many numbers from each stream whatever the allocation, even for unused slots.
    """
    count, L, K = out.shape
    half = math.sqrt(0.5)
    received, white = np.empty((slots, L), np.complex128), np.empty(L, np.complex128)
    for n in range(count):
        for t in range(slots):
            for a in range(L):
                received[t, a] = complex(half * noise.standard_normal(), half * noise.standard_normal())
        for k in range(K):
            scale = half * amplitude[k]
            for a in range(L):
                white[a] = complex(scale * fading.standard_normal(), scale * fading.standard_normal())
            for a in range(L):
                received[slot[k], a] += _row_times(root, k, a, white) if len(root) else white[a]
        for k in range(K):
            for a in range(L):
                white[a] = received[slot[k], a]
            for a in range(L):
                out[n, a, k] = _row_times(estimator, k, a, white) if len(root) else estimator[k, a, a] * white[a]


@compiled
def _row_times(matrices: Complexes, k: int, row: int, vector: Complexes) -> complex:
    total = 0j
    for column in range(len(vector)):
        total += matrices[k, row, column] * vector[column]
    return total
