"""From the sums over one AP's realisations to the moments of its combiners."""

import numpy as np

from cfpipe.model import Complexes, Floats, Integers
from cfpipe.support.jit import compiled


@compiled
def user_moments(
    sums: Floats,
    outer: Complexes,
    through_errors: Floats,
    count: int,
    signal: Integers,
    scale: Floats,
    power: Floats,
    pilot: Integers,
    served: Integers,
    row: Integers,
) -> tuple[Complexes, Floats, Floats]:
    """Return the fields of `Moments`, given what `add_output_sums` found and tr(outer C_j).

    User j has scale[j] times the signal signal[j], and served[s] has its scale times the combiner row[s].
    """
    S, K = len(served), len(signal)
    mean, spread, noise = np.empty((S, K), np.complex128), np.empty((S, K)), np.empty(S)
    each, unbiased = 1 / count, count / (count - 1)
    for s in range(S):
        v, own = row[s], scale[served[s]]
        norm = 0.0
        for a in range(outer.shape[1]):
            norm += outer[v, a, a].real
        noise[s] = own * own * norm * each
        for j in range(K):
            real, imaginary, variance = 0.0, 0.0, sums[2, v, signal[j]] * each
            # The mean is exactly 0 for users on other pilots: turning their pilot's phase leaves v unchanged.
            if pilot[j] == pilot[served[s]]:
                real, imaginary = sums[0, v, signal[j]] * each, sums[1, v, signal[j]] * each
                variance = unbiased * max(variance - (real * real + imaginary * imaginary), 0.0)
            mean[s, j] = complex(own * scale[j] * real, own * scale[j] * imaginary)
            missed = power[j] * max(through_errors[v, j], 0.0) * each
            spread[s, j] = own * own * (scale[j] * scale[j] * variance + missed)
    return mean, spread, noise
