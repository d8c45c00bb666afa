"""Maximum-ratio combining in closed form under i.i.d. Rayleigh fading."""

from cfpipe.model import Allocation, Drop, Floats
from cfpipe.receivers.closed_form.network import ClosedForm, kernel_inputs


def iid_sinr(drop: Drop, allocation: Allocation, receiver: ClosedForm) -> Floats:
    """Return the closed-form SINRs under i.i.d. Rayleigh fading, whatever the drop's own."""
    from cfpipe.receivers.closed_form.kernels.sinr import network_sinr

    return network_sinr(*kernel_inputs(drop, allocation, receiver))
