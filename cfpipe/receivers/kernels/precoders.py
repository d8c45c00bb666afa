"""What centralised combiners send from each AP."""

import numpy as np

from cfpipe.model import Complexes, Flags, Integers
from cfpipe.support.jit import compiled


@compiled
def add_outer_products(
    combiners: Complexes, aps: Integers, users: Integers, serves: Flags, whitening: Complexes, out: Complexes
) -> None:
    """Add v vᴴ to out[user, ap], where v = Wᴴ x undoes the whitening of the AP's part x of a combiner.

    `combiners` is (count, antennas, users). It is 0 where the AP does not serve the user.
    """
    L = whitening.shape[1]
    actual = np.empty(L, np.complex128)
    for place in range(len(aps)):
        for column in range(len(users)):
            m, k = aps[place], users[column]
            for n in range(len(combiners) if serves[m, k] else 0):
                for a in range(L):
                    total = 0j
                    for b in range(L):
                        total += whitening[m, b, a].conjugate() * combiners[n, place * L + b, column]
                    actual[a] = total
                for a in range(L):
                    for b in range(L):
                        out[k, m, a, b] += actual[a] * actual[b].conjugate()
