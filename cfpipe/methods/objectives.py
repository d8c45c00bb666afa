"""What a power-control step can maximise."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from cfpipe.model import Floats

ObjectiveName = Literal["sum_se", "sum_sinr", "lse_max", "lse_min", "proportional_fair"]
SUM_SE, SUM_SINR, LSE_MAX, LSE_MIN, PROPORTIONAL_FAIR = range(5)


class Objective(NamedTuple):
    """An objective in the form that the kernels take."""

    kind: int
    weights: Floats  # (K,), with a sum of 1 or 0
    lse_lambda: float


def make_objective(
    name: ObjectiveName, weights: list[float] | None, lse_lambda: float, reachable: np.ndarray
) -> Objective:
    """Leave out the users who are not `reachable`: their SINR of 0 would pin a minimum or a logarithm."""
    counted = reachable * (1.0 if weights is None else np.array(weights, float))
    return Objective(get_args(ObjectiveName).index(name), counted / (counted.sum() or 1), float(lse_lambda))
