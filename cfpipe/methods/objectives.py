"""What a power-control step can maximise."""

import math
from typing import Literal, NamedTuple, get_args

import numpy as np

from cfpipe.model import Drop, Floats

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


def in_natural_units(drop: Drop, objective: Objective, weights: list[float] | None, values: Floats) -> Floats:
    """Turn the kernels' values into a weighted sum or geometric mean of SE, or a sum or soft extreme of SINR.

    In the sums, the weights are scaled to a mean of 1.
    """
    if not len(values):  # most drops keep no trace
        return values
    given = np.ones(drop.K) if weights is None else np.array(weights, float)
    total = given[objective.weights > 0].sum() / given.mean()
    if objective.kind == PROPORTIONAL_FAIR:
        return se_per_nat(drop) * np.exp(values)
    return values * {SUM_SE: se_per_nat(drop) * total, SUM_SINR: total}.get(objective.kind, 1.0)


def se_per_nat(drop: Drop) -> float:
    return (1 - drop.tau_p / drop.tau_c) / math.log(2)
