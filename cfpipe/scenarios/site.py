"""Put the given positions of APs and users into the square area, together, so that their distances stay."""

import math

import numpy as np

from cfpipe.model import Floats
from cfpipe.support.errors import InputError

EARTH_RADIUS_M = 6_371_008.8  # the mean
_ROUNDING_M = 1e-6
_LARGEST_SITE_M = 200_000  # beyond it, some position is far more likely to be wrong


def projected(longitude_latitude: Floats) -> Floats:
    """Return metres east and north, on the plane that touches a spherical Earth at the points' centre."""
    lon, lat = np.radians(longitude_latitude).T
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    x, y, z = points.mean(axis=0)
    lon, lat = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    east = [-math.sin(lon), math.cos(lon), 0]
    north = [-math.sin(lat) * math.cos(lon), -math.sin(lat) * math.sin(lon), math.cos(lat)]
    _check_size(EARTH_RADIUS_M * np.ptp(points, axis=0).max())  # the far side would land on the near one
    return EARTH_RADIUS_M * points @ np.transpose([east, north])


def placed(positions_m: Floats, side_m: float) -> tuple[Floats, Floats]:
    """Return the positions inside the area, and the shift. Those that lie inside already stay where they are."""
    low, high, shift = positions_m.min(axis=0), positions_m.max(axis=0), np.zeros(2)
    if low.min() < -_ROUNDING_M or high.max() > side_m + _ROUNDING_M:
        size, shift = (high - low).max(), (side_m - low - high) / 2
        if size > side_m + _ROUNDING_M:
            _check_size(size)
            raise InputError(
                f"the positions span {size:.6g} m, and do not fit into the area. Set "
                f"scenario.area_side_m={math.ceil(size)} or more."
            )
    return np.clip(positions_m + shift, 0, side_m), shift


def _check_size(size_m: float) -> None:
    if size_m > _LARGEST_SITE_M:
        raise InputError(
            f"the positions span {size_m / 1000:,.0f} km. Check that all are in the same coordinates, that none is a "
            "placeholder such as (0, 0), and that they belong to one site."
        )
