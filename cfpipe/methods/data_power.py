"""Steps that choose the data powers."""

from typing import Annotated

import numpy as np
from annotated_types import Interval

from cfpipe.methods.objectives import ObjectiveName
from cfpipe.methods.solvers import MIN_DATA_POWER, SolverName, maximise
from cfpipe.model import Allocation, Drop
from cfpipe.options import Count, Fraction, NonNegative, Positive
from cfpipe.receivers.network import ClosedForm, kernel_inputs
from cfpipe.receivers.uatf import neighbours


def full(drop: Drop, allocation: Allocation) -> Allocation:
    return allocation.replace(data_power=np.ones(drop.K))


def fractional(
    drop: Drop, allocation: Allocation, *, exponent: Annotated[float, Interval(ge=-10, le=10)]
) -> Allocation:
    """q_k = (Σ_{C_k} β_mk)^exponent, divided by the largest such value among users who share an AP with k.

    After Demir, Björnson and Sanguinetti 2021. A user whom none of its APs hears stays silent.
    """
    served_gain = (drop.gain * allocation.serves).sum(axis=0)
    heard = served_gain > 0
    level = exponent * np.log(served_gain[heard])
    highest = np.where(neighbours(allocation.serves[:, heard]), level, -np.inf).max(axis=1, initial=-np.inf)
    power = np.zeros(drop.K)
    power[heard] = np.exp(level - highest)
    return allocation.replace(data_power=power)


def max_min(
    drop: Drop, allocation: Allocation, receiver: ClosedForm, *, tolerance: Fraction, max_iterations: Count
) -> Allocation:
    """The global maximum of the least SINR, by the normalised fixed point q ← q / SINR.

    The optimum lies between the least and the largest SINR of every iterate, so their ratio is the
    stopping rule. Users whose SINR is 0 at any power stay silent and are left out of the minimum.
    """
    from cfpipe.receivers.kernels.sinr import network_sinr

    network, pilot_power, power = kernel_inputs(drop, full(drop, allocation), receiver)
    reachable = network_sinr(network, pilot_power, power) > 0
    power *= reachable
    for _ in range(max_iterations):
        sinr = network_sinr(network, pilot_power, power)[reachable]
        if not len(sinr) or sinr.max() <= sinr.min() * (1 + tolerance):
            return allocation.replace(data_power=power)
        needed = power[reachable] / sinr
        power[reachable] = needed / needed.max()
    return allocation.replace(data_power=power, converged=False)


def sum_se(
    drop: Drop,
    allocation: Allocation,
    receiver: ClosedForm,
    *,
    weights: list[NonNegative] | None,
    solver: SolverName,
    tolerance: Fraction,
    max_iterations: Count,
) -> Allocation:
    """A local maximum of the weighted sum SE, reached from full power."""
    return maximise(
        drop,
        full(drop, allocation),
        receiver,
        min_pilot_power=None,
        vary_data_power=True,
        objective="sum_se",
        weights=weights,
        solver=solver,
        tolerance=tolerance,
        max_iterations=max_iterations,
    )


def joint(
    drop: Drop,
    allocation: Allocation,
    receiver: ClosedForm,
    *,
    objective: ObjectiveName,
    weights: list[NonNegative] | None,
    lse_lambda: Positive,
    min_pilot_power: Fraction,
    solver: SolverName,
    tolerance: Fraction,
    max_iterations: Count,
) -> Allocation:
    """Pilot and data powers together: a local maximum, reached from the powers that the last step left."""
    start = allocation.replace(
        pilot_power=np.maximum(allocation.pilot_power, min_pilot_power),
        data_power=np.maximum(allocation.data_power, MIN_DATA_POWER),
    )
    return maximise(
        drop,
        start,
        receiver,
        min_pilot_power=min_pilot_power,
        vary_data_power=True,
        objective=objective,
        weights=weights,
        lse_lambda=lse_lambda,
        solver=solver,
        tolerance=tolerance,
        max_iterations=max_iterations,
    )
