"""The norms and the beams of the centralised MMSE precoders."""

import numpy as np

from cfpipe.model import Complexes, Floats
from cfpipe.receivers.beams import Beams, user_beams
from cfpipe.receivers.centralised.combining import Cluster, Combining
from cfpipe.receivers.estimation import hermitian, traces
from cfpipe.receivers.receiver import Design
from cfpipe.receivers.samples import Samples


def mmse_norms(samples: Samples, design: Design) -> Floats:
    """Return (M, K): n_mk = E‖v_mk‖²."""
    drop, combining = samples.drop, Combining(samples, samples.allocation.data_power, design)
    outer = np.zeros((drop.K, drop.M, drop.L, drop.L), complex)
    for cluster, _, combiners in combining.blocks():
        _add_outer(combining, cluster, combiners, outer)
    return np.einsum("kmii->mk", outer).real / samples.count


def mmse_beams(samples: Samples, design: Design, scale: Floats) -> Beams:
    """Return a beam per user, for the precoders scale_mk v_mk."""
    drop, power = samples.drop, samples.allocation.data_power
    K, count = drop.K, samples.count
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
    return user_beams(np.abs(mean) / np.sqrt(np.where(power > 0, power, 1)), spread)


def _add_outer(combining: Combining, cluster: Cluster, vectors: Complexes, outer: Complexes) -> None:
    from cfpipe.receivers.kernels.precoders import add_outer_products

    vectors = np.ascontiguousarray(vectors)
    add_outer_products(vectors, cluster.aps, cluster.users, combining.serves, combining.whitening, outer)
