"""Coarse converters at the APs, by the additive quantisation noise model.

A converter scales its input by α and adds noise. After dividing by α, that noise has δ = 1/α − 1 times the mean power
that the AP receives.
"""

import math
from typing import Annotated

from annotated_types import Interval

from cfpipe.model import Floats

AdcBits = Annotated[int, Interval(ge=1, le=32)]

_ALPHA = {1: 0.6366, 2: 0.8825, 3: 0.96546, 4: 0.990503, 5: 0.997501}  # of the best quantiser of a normal input


def distortion_of(bits: int | None) -> float:
    """Return δ, which is 0 for ideal converters."""
    if bits is None:
        return 0.0
    return 1 / _ALPHA.get(bits, 1 - math.pi * math.sqrt(3) / 2 * 4.0**-bits) - 1


def ap_noise(gain: Floats, power: Floats, distortion: float) -> Floats:
    """Return 1 + δ (Σ_j power_j β_mj + 1), for each row of `gain`."""
    return 1 + distortion * (gain @ power + 1)
