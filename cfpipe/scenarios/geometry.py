"""Distances on a square that wraps around."""

import numpy as np

from cfpipe.model import Floats


def offsets_m(origins: Floats, targets: Floats, area_side_m: float | None) -> Floats:
    """Return the (origins, targets, 2) vectors from the nearest copy of each origin to each target."""
    return np.stack([_along(origins[:, axis], targets[:, axis], area_side_m) for axis in (0, 1)], axis=-1)


def distances_m(origins: Floats, targets: Floats, area_side_m: float | None) -> Floats:
    """Return the (origins, targets) horizontal distances."""
    east, north = (_along(origins[:, axis], targets[:, axis], area_side_m) for axis in (0, 1))
    return np.sqrt(east * east + north * north)


def _along(origins: Floats, targets: Floats, area_side_m: float | None) -> Floats:
    offsets = targets - origins[:, None]
    if area_side_m is not None:
        offsets -= area_side_m * np.rint(offsets / area_side_m)
    return offsets
