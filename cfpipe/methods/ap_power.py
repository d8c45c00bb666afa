"""Steps that share each AP's power among its users, in the downlink."""

from cfpipe.model import Allocation, Drop
from cfpipe.receivers.catalogue import Scoring, precoder
from cfpipe.receivers.downlink import in_proportion
from cfpipe.receivers.local_precoding import estimate_norms


def fractional(drop: Drop, allocation: Allocation, scoring: Scoring) -> Allocation:
    """The rules of Demir, Björnson and Sanguinetti 2021: one for local precoders, and one for centralised ones."""
    return allocation.replace(ap_power=precoder(drop, allocation, scoring).fractional())


def by_estimate(drop: Drop, allocation: Allocation) -> Allocation:
    """ρ_mk ∝ E‖ĝ_mk‖², which is what Ngo et al. 2017 call no power control."""
    return allocation.replace(ap_power=in_proportion(estimate_norms(drop, allocation) * allocation.serves))
