"""Maximise an objective over the pilot powers, the data powers or both, in their logarithms."""

from typing import Literal

import numpy as np

from cfpipe.methods.objectives import PROPORTIONAL_FAIR, Objective, ObjectiveName, make_objective
from cfpipe.model import Allocation, Drop, Floats
from cfpipe.receivers.iid import iid_sinr
from cfpipe.receivers.network import ClosedForm, Network, kernel_inputs

SolverName = Literal["cg", "lbfgsb"]

# A logarithm cannot reach 0, so this stands for a user who is switched off.
MIN_DATA_POWER = 1e-12


def maximise(
    drop: Drop,
    start: Allocation,
    receiver: ClosedForm,
    *,
    min_pilot_power: float | None,
    vary_data_power: bool,
    objective: ObjectiveName,
    weights: list[float] | None,
    lse_lambda: float = 1.0,
    solver: SolverName,
    tolerance: float,
    max_iterations: int,
) -> Allocation:
    """Return `start` with better powers. The pilot powers stay as they are if `min_pilot_power` is None."""
    from cfpipe.methods.kernels.ascent import conjugate_ascent

    goal = make_objective(objective, weights, lse_lambda, iid_sinr(drop, start, receiver) > 0)
    if not goal.weights.any():
        return start
    network, pilot_power, data_power = kernel_inputs(drop, start, receiver)
    with np.errstate(divide="ignore"):
        point = np.log(np.concatenate([pilot_power, data_power]) if vary_data_power else pilot_power)
    point = np.maximum(point, -1e4)  # finite, yet still exactly 0 as a power
    lower, upper = np.full(len(point), np.log(MIN_DATA_POWER)), np.zeros(len(point))
    if min_pilot_power is None:
        lower[: drop.K] = upper[: drop.K] = point[: drop.K]
    else:
        lower[: drop.K] = np.log(min_pilot_power)

    solve = conjugate_ascent if solver == "cg" else _lbfgsb
    point, converged = solve(network, goal, point, lower, upper, data_power, tolerance, max_iterations)
    power = np.exp(point)
    return start.replace(
        pilot_power=pilot_power if min_pilot_power is None else np.maximum(power[: drop.K], min_pilot_power),
        data_power=power[drop.K :] if vary_data_power else data_power,
        converged=start.converged and converged,
    )


def _lbfgsb(
    network: Network,
    objective: Objective,
    start: Floats,
    lower: Floats,
    upper: Floats,
    data_power: Floats,
    tolerance: float,
    max_iterations: int,
) -> tuple[Floats, bool]:
    from scipy.optimize import Bounds, minimize

    from cfpipe.methods.kernels.ascent import is_stationary
    from cfpipe.methods.kernels.objective import evaluate_once

    # Scaled to about 1 per user: SciPy's first step and its stopping rules depend on the scale.
    first_value, _ = evaluate_once(network, objective, start, data_power)
    scale = len(data_power) / (1.0 if objective.kind == PROPORTIONAL_FAIR else abs(first_value) or 1.0)

    def cost(point: Floats) -> tuple[float, Floats]:
        value, gradient = evaluate_once(network, objective, np.array(point), data_power)
        return -scale * value, -scale * gradient

    options = {"maxiter": max_iterations, "maxfun": 20 * max_iterations, "ftol": 0, "gtol": tolerance / 10}
    point = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=Bounds(lower, upper), options=options).x
    value, gradient = evaluate_once(network, objective, point, data_power)
    return point, is_stationary(objective, value, gradient, point, lower, upper, tolerance)
