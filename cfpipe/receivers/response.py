"""How a receiver responds to the data powers: what power control needs to know of it."""

from collections.abc import Callable
from typing import NamedTuple

from cfpipe.model import Floats


class Response(NamedTuple):
    """A receiver at one set of data powers. The two functions do their work only when they are called.

    nats: (K,), ln(1 + SINR), or its mean over the fading.
    share(): (K, K), the part of user k's interference and noise that user j causes. The noise is the rest.
    gradient(weights): (K,), that of Σ_k w_k nats_k in log q, with the combiners following the powers.
    """

    nats: Floats
    share: Callable[[], Floats]
    gradient: Callable[[Floats], Floats]


Responder = Callable[[Floats], Response]  # of the data powers; pilots, pilot powers and APs are fixed


def gradient_at_fixed_combiners(slope: Floats, share: Floats) -> Floats:
    """Return the gradient in log q of Σ_k slope_k log SINR_k. It is the whole one if the combiners are optimal."""
    return slope - slope @ share
