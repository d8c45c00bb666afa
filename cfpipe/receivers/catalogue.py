"""The receivers by name. Each returns every user's bits per data sample."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from cfpipe.model import Allocation, Drop, Floats
from cfpipe.options import Realizations
from cfpipe.receivers.centralised import centralised_mmse_bits
from cfpipe.receivers.correlated import correlated_mr_sinr
from cfpipe.receivers.iid import iid_sinr
from cfpipe.receivers.local import local_mmse_sinr
from cfpipe.receivers.network import CLOSED_FORMS, ClosedForm


class Scoring(NamedTuple):
    """How a run scores its allocations."""

    receiver: str
    options: Mapping[str, Any]


def mr(drop: Drop, allocation: Allocation) -> Floats:
    if drop.correlation is None:
        return _bits(iid_sinr(drop, allocation, "mr"))
    return _bits(correlated_mr_sinr(drop, allocation, lsfd=False))


def mr_lsfd(drop: Drop, allocation: Allocation) -> Floats:
    if drop.correlation is None:
        return _bits(iid_sinr(drop, allocation, "mr_lsfd"))
    return _bits(correlated_mr_sinr(drop, allocation, lsfd=True))


def printed(drop: Drop, allocation: Allocation) -> Floats:
    """The paper's SINR as typeset, which is not an achievable rate and has no correlated form."""
    return _bits(iid_sinr(drop, allocation, "printed"))


def l_mmse(drop: Drop, allocation: Allocation, *, realizations: Realizations) -> Floats:
    return _bits(local_mmse_sinr(drop, allocation, realizations, partial=False))


def lp_mmse(drop: Drop, allocation: Allocation, *, realizations: Realizations) -> Floats:
    return _bits(local_mmse_sinr(drop, allocation, realizations, partial=True))


def mmse(drop: Drop, allocation: Allocation, *, realizations: Realizations) -> Floats:
    return centralised_mmse_bits(drop, allocation, realizations, partial=False)


def p_mmse(drop: Drop, allocation: Allocation, *, realizations: Realizations) -> Floats:
    return centralised_mmse_bits(drop, allocation, realizations, partial=True)


RECEIVERS: dict[str, Callable[..., Floats]] = {
    receiver.__name__: receiver for receiver in (mr, mr_lsfd, printed, l_mmse, lp_mmse, mmse, p_mmse)
}


def score(drop: Drop, allocation: Allocation, receiver: str, options: Mapping[str, Any]) -> Floats:
    """Return the (K,) spectral efficiencies in bit/s/Hz."""
    return (1 - drop.tau_p / drop.tau_c) * RECEIVERS[receiver](drop, allocation, **options)


def has_iid_form(receiver: str, *, correlated: bool) -> bool:
    """Whether a closed form for i.i.d. fading is exactly what scores."""
    return receiver == "printed" or (receiver in CLOSED_FORMS and not correlated)


def stand_in(receiver: str) -> ClosedForm:
    """Return the closed form that steps optimise when the run is scored with this receiver."""
    return next((name for name in CLOSED_FORMS if name == receiver), "mr_lsfd")


def _bits(sinr: Floats) -> Floats:
    return np.log1p(sinr) / np.log(2)
