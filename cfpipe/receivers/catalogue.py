"""The receivers by name. Each returns every user's bits per data sample."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from cfpipe.model import Allocation, Drop, Floats
from cfpipe.options import Realizations
from cfpipe.receivers.centralised import centralised_mmse
from cfpipe.receivers.correlated import correlated_mr
from cfpipe.receivers.estimation import Samples
from cfpipe.receivers.iid import iid_sinr
from cfpipe.receivers.local import local_mmse
from cfpipe.receivers.network import CLOSED_FORMS, ClosedForm
from cfpipe.receivers.response import Responder
from cfpipe.scenarios.fading import is_iid_rayleigh

_SAMPLED = {  # the combining, and whether it is partial
    "l_mmse": (local_mmse, False),
    "lp_mmse": (local_mmse, True),
    "mmse": (centralised_mmse, False),
    "p_mmse": (centralised_mmse, True),
}


class Scoring(NamedTuple):
    """How a run scores its allocations."""

    receiver: str
    options: Mapping[str, Any]


def mr(drop: Drop, allocation: Allocation) -> Floats:
    if is_iid_rayleigh(drop):
        return _bits(iid_sinr(drop, allocation, "mr"))
    return _responded_bits(drop, allocation, "mr")


def mr_lsfd(drop: Drop, allocation: Allocation) -> Floats:
    if is_iid_rayleigh(drop):
        return _bits(iid_sinr(drop, allocation, "mr_lsfd"))
    return _responded_bits(drop, allocation, "mr_lsfd")


def printed(drop: Drop, allocation: Allocation) -> Floats:
    """The paper's SINR as typeset, which is not an achievable rate and has no correlated or Rician form."""
    return _bits(iid_sinr(drop, allocation, "printed"))


def l_mmse(drop: Drop, allocation: Allocation, *, realizations: Realizations) -> Floats:
    return _responded_bits(drop, allocation, "l_mmse", realizations)


def lp_mmse(drop: Drop, allocation: Allocation, *, realizations: Realizations) -> Floats:
    return _responded_bits(drop, allocation, "lp_mmse", realizations)


def mmse(drop: Drop, allocation: Allocation, *, realizations: Realizations) -> Floats:
    return _responded_bits(drop, allocation, "mmse", realizations)


def p_mmse(drop: Drop, allocation: Allocation, *, realizations: Realizations) -> Floats:
    return _responded_bits(drop, allocation, "p_mmse", realizations)


RECEIVERS: dict[str, Callable[..., Floats]] = {
    receiver.__name__: receiver for receiver in (mr, mr_lsfd, printed, l_mmse, lp_mmse, mmse, p_mmse)
}


def score(drop: Drop, allocation: Allocation, receiver: str, options: Mapping[str, Any]) -> Floats:
    """Return the (K,) spectral efficiencies in bit/s/Hz."""
    return (1 - drop.tau_p / drop.tau_c) * RECEIVERS[receiver](drop, allocation, **options)


def responder(drop: Drop, allocation: Allocation, receiver: str, realizations: int = 0, purpose: str = "") -> Responder:
    """Return a receiver that has no i.i.d. form as a function of the data powers.

    Without a `purpose`, its samples are those that score.
    """
    if receiver not in _SAMPLED:
        return correlated_mr(drop, allocation, lsfd={"mr": False, "mr_lsfd": True}[receiver])
    combine, partial = _SAMPLED[receiver]
    samples = Samples(drop, allocation, realizations, purpose)
    return lambda power: combine(samples, power, partial)


def has_iid_form(receiver: str, *, iid_rayleigh: bool) -> bool:
    """Whether a closed form for i.i.d. Rayleigh fading is exactly what scores."""
    return receiver == "printed" or (receiver in CLOSED_FORMS and iid_rayleigh)


def stand_in(receiver: str) -> ClosedForm:
    """Return the closed form that steps optimise when the run is scored with this receiver."""
    return next((name for name in CLOSED_FORMS if name == receiver), "mr_lsfd")


def _bits(sinr: Floats) -> Floats:
    return np.log1p(sinr) / np.log(2)


def _responded_bits(drop: Drop, allocation: Allocation, receiver: str, realizations: int = 0) -> Floats:
    return responder(drop, allocation, receiver, realizations)(allocation.data_power).nats / np.log(2)
