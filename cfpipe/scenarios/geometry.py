"""Distances on a square that wraps around."""

import numpy as np

from cfpipe.model import Floats


def offsets_m(origins: Floats, targets: Floats, area_side_m: float | None) -> Floats:
    """Return the (origins, targets, 2) vectors from the nearest copy of each origin to each target."""
    offsets = targets[None, :, :] - origins[:, None, :]
    if area_side_m is not None:
        offsets -= area_side_m * np.rint(offsets / area_side_m)
    return offsets


def distances_m(origins: Floats, targets: Floats, area_side_m: float | None) -> Floats:
    """Return the (origins, targets) horizontal distances."""
    offsets = offsets_m(origins, targets, area_side_m)
    return np.sqrt(offsets[..., 0] ** 2 + offsets[..., 1] ** 2)
