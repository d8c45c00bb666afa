"""Pilot powers that minimise the largest channel estimation error within a pilot group."""

import math

import numpy as np

from cfpipe.model import Floats
from cfpipe.support.jit import compiled

TOLERANCE = 1e-9
MAX_ITERATIONS = 100_000


@compiled
def balance_errors(training_gain: Floats, min_power: float) -> tuple[Floats, bool, int]:
    """Return the powers of one group, whether they settled, and the iterations taken.

    training_gain[k, m, j] is τp times user j's gain at the m-th of user k's strongest APs.

    User k's summed error falls as the odds Σ_m own/ζ ÷ Σ_m (others + 1)/ζ rise. The update
    p ← p/√odds is monotone and scalable, so with the largest power held at 1 it settles where all
    users above the floor have equal errors. Those are the least powers that reach that error, and
    one of them is at its maximum: no smaller error can be reached.
    """
    n, aps, _ = training_gain.shape
    power, wanted = np.ones(n), np.empty(n)
    for iteration in range(1, MAX_ITERATIONS + 1):
        largest = 0.0
        for k in range(n):
            captured = missed = 0.0
            for m in range(aps):
                rest = 1.0
                for j in range(n):
                    if j != k:
                        rest += power[j] * training_gain[k, m, j]
                own = power[k] * training_gain[k, m, k]
                captured += own / (own + rest)
                missed += rest / (own + rest)
            wanted[k] = power[k] * math.sqrt(missed) / math.sqrt(captured)
            largest = max(largest, wanted[k])
        change = 0.0
        for k in range(n):
            updated = max(wanted[k] / largest, min_power)
            change = max(change, abs(updated / power[k] - 1))
            power[k] = updated
        if change < TOLERANCE:
            return power, True, iteration
    return power, False, MAX_ITERATIONS
