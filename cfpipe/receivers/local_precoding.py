"""The beams of local precoders: the uplink's combiners, each scaled to the AP's whole power.

With w = √(A / n) v and n = E‖v‖², a beam's moments are the combiner's, times √(A / n) and A / n.
"""

from typing import NamedTuple

import numpy as np

from cfpipe.model import Allocation, Complexes, Drop, Flags, Floats, Integers
from cfpipe.receivers.beams import Beams
from cfpipe.receivers.correlated import MrMoments
from cfpipe.receivers.estimation import Samples
from cfpipe.receivers.local_combining import ap_moments, serving_aps
from cfpipe.receivers.uatf import co_pilot_users
from cfpipe.scenarios.fading import is_iid_rayleigh
from cfpipe.support import limits

_MAX_MOMENTS = 100_000_000  # 800 MB


class Links(NamedTuple):
    """A beam per served link that has a precoder. Its amplitude is √ρ_mk."""

    beams: Beams
    ap: Integers  # (B,)
    user: Integers  # (B,)


def estimate_norms(drop: Drop, allocation: Allocation) -> Floats:
    """Return (M, K): E‖ĝ_mk‖²."""
    if not is_iid_rayleigh(drop):
        return np.maximum(MrMoments(drop, allocation).norm, 0)
    training = drop.tau_p * allocation.pilot_power * drop.gain
    on_pilot = np.unique(allocation.pilot, return_inverse=True)[1]
    received = training @ (on_pilot[:, None] == np.arange(on_pilot.max() + 1)) + 1
    return drop.L * drop.gain * training / received[:, on_pilot]


def mr_links(drop: Drop, allocation: Allocation) -> Links:
    if is_iid_rayleigh(drop):
        # Estimates on one pilot are parallel, and a beam's variance at a user is the gain from its AP.
        norm = estimate_norms(drop, allocation)
        ap, user, group = _layout(allocation, allocation.serves & (norm > 0), with_variances=False)
        return _links(drop, ap, user, group, np.sqrt(norm[ap[:, None], group[user]]), drop.gain, ap)
    moments = MrMoments(drop, allocation)
    ap, user, group = _layout(allocation, allocation.serves & (moments.norm > 0))
    mean, spread = np.zeros((len(ap), group.shape[1]), complex), np.empty((len(ap), drop.K))
    for k in np.unique(user):
        mean[user == k] = moments.mean(ap[user == k], group[k])
    for m in np.unique(ap):
        spread[ap == m] = moments.variance(m, user[ap == m])
    norm = moments.norm[ap, user, None]
    return _links(drop, ap, user, group, mean / np.sqrt(norm), spread / norm, np.arange(len(ap)))


def mmse_links(samples: Samples, partial: bool) -> Links:
    drop, power = samples.drop, samples.allocation.data_power
    serving, active = serving_aps(samples, power, partial), np.zeros((drop.M, drop.K), bool)
    for each in serving:
        active[each.number, each.served] = True
    ap, user, group = _layout(samples.allocation, active)
    mean, spread = np.zeros((len(ap), group.shape[1]), complex), np.empty((len(ap), drop.K))
    # The moments include q_j. A user with none has no beam, so what reaches it does not matter.
    power_or_one = np.where(power > 0, power, 1)
    for each in serving:
        at, rows = ap_moments(samples, power, each), ap == each.number
        norm = np.where(at.noise > 0, at.noise, 1)[:, None]
        mean[rows] = np.take_along_axis(at.mean / np.sqrt(power_or_one) / np.sqrt(norm), group[each.served], axis=1)
        spread[rows] = at.spread / power_or_one / norm
    return _links(drop, ap, user, group, mean, spread, np.arange(len(ap)))


def _layout(allocation: Allocation, active: Flags, with_variances: bool = True) -> tuple[Integers, Integers, Integers]:
    """Return each beam's AP and user, and per user a row of those on its pilot. It comes first and fills the row."""
    user, ap = np.nonzero(active.T)
    K, widest = len(allocation.pilot), int(np.bincount(allocation.pilot).max())
    what = "In the downlink, the served links × the users" + ("" if with_variances else " on one pilot")
    limits.check_limit(what, len(ap) * (K if with_variances else widest), _MAX_MOMENTS)
    group = np.arange(K)[:, None].repeat(widest, axis=1)
    for k in range(K):
        users = co_pilot_users(allocation, k)
        group[k, : len(users)] = users
    return ap, user, group


def _links(
    drop: Drop, ap: Integers, user: Integers, group: Integers, mean: Complexes, spread: Floats, row: Integers
) -> Links:
    """`mean` is (B, users on a pilot); it and `spread` are for precoders of unit power."""
    users, counts = np.unique(user, return_counts=True)
    mean = np.sqrt(drop.ap_power_ratio) * mean
    leak, victim = (mean[:, 1:] * (group[user, 1:] != user[:, None])).T, group[users, 1:].T
    if np.iscomplexobj(leak):
        leak, victim = np.vstack([leak.real, leak.imag]), np.vstack([victim, victim])
    signal, leak = np.array(mean[:, 0].real, float), np.ascontiguousarray(leak, float)
    return Links(Beams(users, counts, signal, leak, victim.copy(), drop.ap_power_ratio * spread, row), ap, user)
