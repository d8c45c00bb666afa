"""The path loss models that any geometric scenario can use. Each returns gains in dB, with the shadowing added."""

from typing import Annotated

import numpy as np
from annotated_types import Interval

from cfpipe.model import Floats
from cfpipe.scenarios import propagation
from cfpipe.support.errors import InputError
from cfpipe.support.options import Positive

LossAt1m = Annotated[float, Interval(ge=0, le=200)]
Exponent = Annotated[float, Interval(gt=0, le=10)]


def three_slope(
    distance_m: Floats,
    shadowing_db: Floats,
    heights_m: tuple[float, float],
    *,
    carrier_mhz: Positive,
    d0_m: Positive,
    d1_m: Positive,
) -> Floats:
    """Ngo et al. 2017: three slopes in the horizontal distance, and shadowing only beyond d1."""
    if d0_m > d1_m:
        raise InputError(f"path_loss.d0_m={d0_m:g} must be at most path_loss.d1_m={d1_m:g}.", "path_loss.d0_m")
    constant_db = propagation.hata_constant_db(carrier_mhz, *heights_m)
    return propagation.three_slope_gain_db(distance_m, constant_db, d0_m, d1_m) + shadowing_db * (distance_m > d1_m)


def log_distance(
    distance_m: Floats,
    shadowing_db: Floats,
    heights_m: tuple[float, float],
    *,
    loss_at_1m_db: LossAt1m,
    exponent: Exponent,
) -> Floats:
    """Demir, Björnson and Sanguinetti 2021: one slope, in a distance that includes the height."""
    slant_m = np.maximum(np.hypot(distance_m, heights_m[0] - heights_m[1]), 1)
    return -loss_at_1m_db - 10 * exponent * np.log10(slant_m) + shadowing_db
