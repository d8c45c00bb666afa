"""The beams of centralised precoders: the uplink's combiners, scaled at each AP.

Such a precoder cancels interference only if all its APs scale it alike. So the norms n_mk that the score divides by
must be the very numbers from which the AP powers were chosen: a second estimate of them would bend the precoder, and
the SE would come out too low. They are part of the precoder, and come from the steps' samples.
"""

from weakref import WeakKeyDictionary

import numpy as np

from cfpipe.model import Allocation, Complexes, Drop, Floats
from cfpipe.receivers.beams import Beams
from cfpipe.receivers.clusters import Cluster, Combining, Design
from cfpipe.receivers.estimation import Samples, hermitian, traces

# A step and then the score need the same norms, which cost nearly as much as the score itself.
_last_norms: WeakKeyDictionary[Drop, tuple[object, Floats]] = WeakKeyDictionary()


def precoder_norms(drop: Drop, allocation: Allocation, design: Design, count: int, purpose: str) -> Floats:
    """Return (M, K): n_mk = E‖v_mk‖², from `count` samples of this purpose."""
    arrays = (allocation.pilot, allocation.serves, allocation.pilot_power, allocation.data_power)
    key = (design, count, purpose, *(array.tobytes() for array in arrays))
    last = _last_norms.get(drop)
    if last is not None and last[0] == key:
        return last[1]
    combining = Combining(Samples(drop, allocation, count, purpose), allocation.data_power, design)
    outer = np.zeros((drop.K, drop.M, drop.L, drop.L), complex)
    for cluster, _, combiners in combining.blocks():
        _add_outer(combining, cluster, combiners, outer)
    norms: Floats = np.einsum("kmii->mk", outer).real / count
    _last_norms[drop] = key, norms
    return norms


def centralised_beams(samples: Samples, design: Design, norms: Floats, ap_power: Floats) -> Beams:
    """Return a beam per user, which has these AP powers at amplitude 1."""
    drop, power = samples.drop, samples.allocation.data_power
    K, count = drop.K, samples.count
    scale = np.sqrt(drop.ap_power_ratio * ap_power) / np.sqrt(np.where(norms > 0, norms, np.inf))
    combining = Combining(samples, power, design)
    mean, spread = np.zeros(K, complex), np.zeros((K, K))
    outer = np.zeros((K, drop.M, drop.L, drop.L), complex)  # Σ w wᴴ at each AP
    for cluster, estimates, combiners in combining.blocks():
        precoders = combiners * scale[np.ix_(cluster.aps, cluster.users)].repeat(drop.L, axis=0)
        outputs = hermitian(precoders) @ estimates  # (count, users, K), times √q
        mean[cluster.users] += outputs[:, np.arange(len(cluster.users)), cluster.users].sum(axis=0) / count
        spread[cluster.users] += (np.abs(outputs) ** 2).sum(axis=0) / count
        _add_outer(combining, cluster, precoders, outer)
    np.fill_diagonal(spread, np.maximum(spread.diagonal() - np.abs(mean) ** 2, 0) * count / (count - 1))
    # A user with no data power has no beam, so what reaches it does not matter.
    spread /= np.where(power > 0, power, 1)
    spread += np.maximum(traces(outer, samples.statistics.error.swapaxes(0, 1)), 0) / count
    users = np.flatnonzero(mean)
    U, signal = len(users), np.abs(mean[users]) / np.sqrt(power[users])
    return Beams(users, np.ones(U, int), signal, np.zeros((0, U)), np.zeros((0, U), int), spread, users)


def _add_outer(combining: Combining, cluster: Cluster, vectors: Complexes, outer: Complexes) -> None:
    from cfpipe.receivers.kernels.precoders import add_outer_products

    vectors = np.ascontiguousarray(vectors)
    add_outer_products(vectors, cluster.aps, cluster.users, combining.serves, combining.whitening, outer)
