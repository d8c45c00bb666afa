"""How much memory it takes to score one drop, known from the sizes alone."""

from cfpipe.receivers.catalogue import CENTRALISED, has_iid_form
from cfpipe.receivers.clusters import DRAWN_ENTRIES, GRAM_ENTRIES
from cfpipe.receivers.estimation import LANES
from cfpipe.receivers.network import CLOSED_FORMS
from cfpipe.receivers.uatf import HELD_MEANS

_FEW_APS = 10  # per user, if not all serve
_REAL, _COMPLEX = 8, 16
_ARRAY_HEADER = 120


def peak_bytes(
    M: int, K: int, L: int, tau_p: int, receiver: str, link: str, *, with_matrices: bool, all_aps: bool
) -> int:
    """Estimate the peak of the arrays that score one drop, its own among them. The interpreter comes on top.

    `with_matrices` says that the fading is correlated or Rician. The pilots are taken to be evenly used.
    The factors count the arrays of each shape that are alive together; `python -m benchmarks memory` checks them.
    """
    aps = M if all_aps else min(M, _FEW_APS)
    links, on_pilot = aps * K, -(-K // tau_p)
    gains, matrices = _REAL * M * K, _COMPLEX * M * K * L * L
    if has_iid_form(receiver, iid_rayleigh=not with_matrices):
        if link == "downlink":
            return 6 * gains + _REAL * links * (3 * on_pilot + 4)
        group_aps = min(M, aps * on_pilot)
        solve = on_pilot * group_aps + min(on_pilot, group_aps) ** 2 if receiver == "mr_lsfd" else 0
        return 2 * gains + _REAL * (3 * K * group_aps + K * on_pilot + solve)

    held = 2 * gains + (5 if with_matrices else 4) * matrices  # the statistics of the estimates
    estimating = 3 * matrices if with_matrices else 3 * gains
    if receiver in CENTRALISED:
        users = K if all_aps else 1  # of one cluster
        drawn = 2 * max(DRAWN_ENTRIES, M * K * L)
        if not all_aps and aps * L > K:  # the clusters may be solved together
            drawn += min(LANES * K * (K * K + 4 * M * L), GRAM_ENTRIES)
        working = _COMPLEX * (drawn + 4 * aps * L * K + 3 * users * K) + 5 * K * K
        if link == "downlink":
            working += 2 * matrices + 3 * _REAL * K * K
    elif link == "downlink":
        working = links * (3 * _REAL * K + 3 * _COMPLEX * on_pilot)
    else:
        means = min(links * on_pilot, HELD_MEANS)
        if receiver in CLOSED_FORMS:
            working = 2 * _COMPLEX * means
        else:
            at_one_ap = (16 if with_matrices else 6) * _REAL * K * (links // M)
            working = (_COMPLEX if with_matrices else _REAL) * means + _ARRAY_HEADER * means // on_pilot + at_one_ap
        working += 3 * _REAL * K * on_pilot
    return held + max(estimating, working)
