"""The receivers by name. Each returns every user's uplink bits per data sample; most are precoders too."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from cfpipe.model import Allocation, Drop, Floats
from cfpipe.receivers.centralised import centralised_mmse
from cfpipe.receivers.clusters import Design
from cfpipe.receivers.correlated import correlated_mr
from cfpipe.receivers.downlink import CentralisedPrecoder, LocalPrecoder
from cfpipe.receivers.estimation import Samples
from cfpipe.receivers.iid import iid_sinr
from cfpipe.receivers.local import local_mmse
from cfpipe.receivers.network import CLOSED_FORMS, ClosedForm
from cfpipe.receivers.response import Responder
from cfpipe.scenarios.fading import is_iid_rayleigh
from cfpipe.support.errors import InputError
from cfpipe.support.options import Realizations

LINKS = ("uplink", "downlink")
_LOCAL = {"l_mmse": Design(partial=False), "lp_mmse": Design(partial=True)}
CENTRALISED = {
    "mmse": Design(partial=False),
    "p_mmse": Design(partial=True),
    "p_rzf": Design(partial=True, errors=False),
}
PRECODERS = ("mr", *_LOCAL, *CENTRALISED)


class Scoring(NamedTuple):
    """How a run scores its allocations."""

    receiver: str
    options: Mapping[str, Any]
    link: str = "uplink"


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


def p_rzf(drop: Drop, allocation: Allocation, *, realizations: Realizations) -> Floats:
    return _responded_bits(drop, allocation, "p_rzf", realizations)


RECEIVERS: dict[str, Callable[..., Floats]] = {
    receiver.__name__: receiver for receiver in (mr, mr_lsfd, printed, l_mmse, lp_mmse, mmse, p_mmse, p_rzf)
}


def score(
    drop: Drop, allocation: Allocation, receiver: str, options: Mapping[str, Any], link: str = "uplink"
) -> Floats:
    """Return the (K,) spectral efficiencies in bit/s/Hz."""
    check_link(receiver, link)
    if link == "uplink":
        bits = RECEIVERS[receiver](drop, allocation, **options)
    else:
        sender = precoder(drop, allocation, Scoring(receiver, options))
        bits = _bits(sender.sinr(sender.fractional() if allocation.ap_power is None else allocation.ap_power))
    return (1 - drop.tau_p / drop.tau_c) * bits


def check_link(receiver: str, link: str) -> None:
    if link not in LINKS:
        raise InputError(f"link={link}: must be uplink or downlink.")
    if link == "downlink" and receiver not in PRECODERS:
        raise InputError(f"receiver={receiver} has no downlink. With link=downlink, choose {', '.join(PRECODERS)}.")


def precoder(drop: Drop, allocation: Allocation, scoring: Scoring) -> LocalPrecoder | CentralisedPrecoder:
    """Return the receiver's combiners, as made with the allocation's data powers, for use in the downlink."""
    check_link(scoring.receiver, "downlink")
    realizations = scoring.options.get("realizations", 0)
    if scoring.receiver in CENTRALISED:
        return CentralisedPrecoder(drop, allocation, CENTRALISED[scoring.receiver], realizations)
    return LocalPrecoder(drop, allocation, _LOCAL.get(scoring.receiver), realizations)


def responder(drop: Drop, allocation: Allocation, receiver: str, realizations: int = 0, purpose: str = "") -> Responder:
    """Return a receiver that has no i.i.d. form as a function of the data powers.

    Without a `purpose`, its samples are those that score.
    """
    if receiver in CLOSED_FORMS:
        return correlated_mr(drop, allocation, lsfd={"mr": False, "mr_lsfd": True}[receiver])
    samples = Samples(drop, allocation, realizations, purpose)
    if receiver in CENTRALISED:
        return lambda power: centralised_mmse(samples, power, CENTRALISED[receiver])
    return lambda power: local_mmse(samples, power, _LOCAL[receiver].partial)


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
